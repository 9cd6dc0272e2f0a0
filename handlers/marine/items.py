"""Reads one Item of a marine telegram."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from handlers.elements import Element, TelegramError, child, children, descendants, moment, number, text
from handlers.marine import geojson, seas
from handlers.marine.details import (
    FrontType,
    MarineCentre,
    MarineCircle,
    MarineFront,
    MarineRadius,
    MarineSystem,
    MarineWarning,
    MarineWind,
    SystemType,
)
from handlers.marine.geojson import Position, Surface
from handlers.marine.kinds import UNNAMED, read_kind
from handlers.marine.shapes import enclosed, positions, radii, swept
from handlers.model import Area
from handlers.places.seas import SEA_CODES, SEAS

_FRONTS: dict[str, FrontType] = {
    "温暖前線": "warm",
    "寒冷前線": "cold",
    "停滞前線": "stationary",
    "閉塞前線": "occluded",
}
_TYPES: dict[str, SystemType] = {"熱帯低気圧": "tropical_depression", "低気圧": "low"}
_OTHER_LOW = "別の低気圧"
_FOUR_DIGITS = re.compile(r"[0-9]{4}")
_NOMINAL_EXTENT = (MarineRadius(180),)
"""For a depression that JMA warns of by its position alone."""


@contextmanager
def noting(problems: list[str]) -> Iterator[None]:
    """What cannot be read within is left out, with a line in `problems`."""
    try:
        yield
    except TelegramError as error:
        problems.append(str(error))


def read_warning(item: Element, area: Element | None, problems: list[str]) -> MarineWarning:
    """An unreadable figure costs that figure. Raises TelegramError if the kind or the cell is in doubt."""
    hazard, kind = read_kind(child(item, "Kind"))
    naming = next(descendants(item, "TyphoonNamePart"), None)
    system_type, cell = _cell(item, area, naming)
    geometry: Surface = seas.EVERYWHERE
    approximate = True
    with noting(problems):
        geometry, approximate = _warned_area(area, cell.code if system_type == "sea" else "")
    found = centres(item, problems)
    own = [(centre, expected) for centre, expected in found if centre.name != _OTHER_LOW]
    centre = next((centre for centre, expected in own if not expected), None)
    winds = []
    for part in children(item, "Kind"):
        for wind in children(part, "Property"):
            if child(wind, "WindPart") is not None and not _is_forecast(part):
                with noting(problems):
                    winds.append(_wind(wind, centre))
    system = MarineSystem(
        type=system_type,
        kind=kind,
        number=text(naming, "Number"),
        name=text(naming, "Name"),
        name_kana=text(naming, "NameKana"),
        geometry=geometry,
        approximate=approximate,
        centre=centre,
        winds=tuple(winds),
        forecasts=tuple(centre for centre, expected in own if expected),
        fronts=fronts(item, problems),
        other_lows=tuple(centre for centre, _ in found if centre.name == _OTHER_LOW),
        text="\n".join(filter(None, map(text, descendants(item, "Text")))),
    )
    return MarineWarning(hazard, cell, system)


def centres(item: Element, problems: list[str]) -> list[tuple[MarineCentre, bool]]:
    """Each centre, and whether it is a forecast."""
    found = []
    for kind in children(item, "Kind"):
        for described in children(kind, "Property"):
            if child(described, "CenterPart") is not None:
                with noting(problems):
                    found.append((_centre(kind, described), _is_forecast(kind)))
    return found


def fronts(item: Element, problems: list[str]) -> tuple[MarineFront, ...]:
    found = []
    for described in descendants(item, "Property"):
        if front := _FRONTS.get(text(described, "Type")):
            for line in [*descendants(described, "Line")] or children(child(item, "Area"), "Line"):
                with noting(problems):
                    if len(set(points := positions(line))) > 1:
                        found.append(MarineFront(front, geojson.line(points)))
    return tuple(found)


def attribute(element: Element | None, name: str) -> str:
    return "" if element is None else element.get(name, "")


def _cell(item: Element, area: Element | None, naming: Element | None) -> tuple[SystemType, Area]:
    typhoon, called = text(naming, "Number"), text(naming, "NameKana") or text(naming, "Name")
    if _FOUR_DIGITS.fullmatch(typhoon):
        return "typhoon", Area(typhoon, f"台風第{int(typhoon[2:])}号" + (called and f"（{called}）"))
    classes = {text(found) for found in descendants(item, "TyphoonClass")}
    lost_name = naming is None and not classes and text(item, "Kind", "ClassName") == "熱帯じょう乱"
    if typhoon or called or lost_name or "台風" in classes:
        raise TelegramError(f"a typhoon has no readable number: {typhoon[:20]!r}")
    name, code = text(area, "Name"), text(area, "Code")
    if sea := code if _FOUR_DIGITS.fullmatch(code) else SEA_CODES.get(name):
        return "sea", Area(sea, name or (SEAS[sea].name if sea in SEAS else sea))
    if code or not name or text(item, "Kind", "ClassName") == "領域":
        raise TelegramError(f"an Item has no readable area: {name[:20]!r}")
    return _TYPES.get(name, "area"), UNNAMED


def _warned_area(area: Element | None, sea: str) -> tuple[Surface, bool]:
    """The area, and whether it is our own guess."""
    outlines = [positions(polygon) for polygon in children(area, "Polygon")]
    if outlines:
        corners = [corner for outline in outlines for corner in outline]
        return enclosed(corners if len(outlines) == 1 else geojson.hull(corners)), False
    marks = (*descendants(area, "BasePoint"), *children(area, "Coordinate"))
    track = [position for mark in marks for position in positions(mark)]
    extents = [extent for circle in children(area, "Circle") if (extent := radii(circle))]
    if track:
        return swept(track, extents or [_NOMINAL_EXTENT]), not extents
    if not sea:
        raise TelegramError(f"no position is given for {text(area, 'Name')[:20]!r}")
    return seas.outline(sea), True


def _is_forecast(kind: Element) -> bool:
    return "予報" in attribute(child(kind, "DateTime"), "type")


def _centre(kind: Element, described: Element) -> MarineCentre:
    part = child(described, "CenterPart")
    circle, coordinate = child(part, "ProbabilityCircle"), child(part, "Coordinate")
    where = (positions(coordinate) or positions(child(circle, "BasePoint")))[:1]
    notes = (attribute(child(part, name), "condition") for name in ("Direction", "Speed"))
    own = text(described, "Type") != _OTHER_LOW
    return MarineCentre(
        name=text(described, "ClassPart", "TyphoonClass") or text(described, "Type"),
        at=moment(kind, "DateTime"),
        position=geojson.point(where[0]) if where else None,
        accuracy=attribute(coordinate, "condition"),
        location=text(part, "Location"),
        pressure_hpa=number(part, "Pressure"),
        direction=text(part, "Direction"),
        speed_kt=number(part, "Speed"),
        movement=tuple(filter(None, notes)),
        condition=text(kind, "Condition") if own else "",
        # JMA writes 0 for a system that will no longer call for a warning.
        max_wind_kt=number(_speed(kind, "最大風速")) or None if own else None,
        circle=_circle(attribute(circle, "type"), circle, where),
        text=text(described, "Text"),
    )


def _wind(described: Element, centre: MarineCentre | None) -> MarineWind:
    part = child(described, "WindPart")
    when = text(part, "Becoming", "TimeModifier")
    # An expected area moves with its system, so it has radii but no place of its own.
    where = []
    if centre and centre.position and not when:
        longitude, latitude = centre.position.coordinates
        where = [(longitude % 360, latitude)]
    areas = (_circle(area.get("type", ""), area, where) for area in children(described, "WarningAreaPart"))
    peak = _speed(part, "最大風速")
    return MarineWind(
        when=when,
        directions=tuple(filter(None, map(text, descendants(part, "WindDirection")))),
        min_kt=number(_speed(part, "風速")),
        max_kt=number(peak),
        max_condition=attribute(peak, "condition"),
        areas=tuple(filter(None, areas)),
    )


def _speed(parent: Element | None, kind: str) -> Element | None:
    speeds = descendants(parent, "WindSpeed")
    return next((s for s in speeds if s.get("type") == kind and s.get("unit") == "ノット"), None)


def _circle(name: str, element: Element | None, where: Sequence[Position]) -> MarineCircle | None:
    extent = radii(element)
    if not extent:
        return None
    return MarineCircle(name, extent, number(element, "WindSpeed"), swept(where, [extent]) if where else None)
