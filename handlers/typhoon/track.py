"""Reads VPTW60–65, 台風解析・予報情報: where a typhoon is, and where it is forecast to go."""

from datetime import datetime, timedelta

from msgspec import Struct

from handlers.elements import Element, TelegramError, child, descendants, moment, number, required, text
from handlers.marine import geojson
from handlers.marine.items import attribute, noting
from handlers.marine.shapes import positions
from handlers.model import Part, Report, pack
from handlers.telegram import Telegram
from handlers.typhoon.details import TyphoonCentre, TyphoonName, TyphoonTrack

ANALYSIS, TRACK = "analysis", "track"
_KEPT_FOR = timedelta(days=5)
_LAST_REMARKS = ("台風消滅", "台風発生の可能性が小さくなった")


class Analysis(Struct, frozen=True, omit_defaults=True):
    """Empty after a 取消."""

    typhoon: TyphoonName = TyphoonName()
    centre: TyphoonCentre | None = None
    track: TyphoonTrack | None = None


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    infos = list(descendants(telegram.body, "MeteorologicalInfo"))
    contents = {ANALYSIS: Analysis(), TRACK: Analysis()}
    if not telegram.cancelled:
        if not infos:
            raise TelegramError("MeteorologicalInfo is missing")
        centre = _centre(infos[0], problems)
        contents = {ANALYSIS: Analysis(name_in(infos[0]), centre)}
        ahead = [info for info in infos if attribute(child(info, "DateTime"), "type").startswith("予報")]
        # An hourly telegram has no forecast, and leaves the last one standing.
        if ahead or centre.remark.startswith(_LAST_REMARKS):
            with noting(problems):
                contents[TRACK] = Analysis(track=_track([infos[0], *ahead]) if ahead else None)
    typhoon, until = required(telegram.head, "EventID"), telegram.issued_at + _KEPT_FOR
    parts = tuple(Part(typhoon, slot, pack(content), until) for slot, content in contents.items())
    return Report(parts=parts, problems=tuple(problems))


def name_in(element: Element | None) -> TyphoonName:
    part = _first(element, "TyphoonNamePart")
    return TyphoonName(text(part, "Number"), text(part, "Name"), text(part, "NameKana"))


def _centre(info: Element, problems: list[str]) -> TyphoonCentre:
    centre, position = _first(info, "CenterPart"), None
    with noting(problems):
        position = geojson.point(_position(info))
    speed, direction = _first(centre, "Speed", unit="km/h"), child(centre, "Direction")
    return TyphoonCentre(
        at=_time(info),
        position=position,
        location=text(centre, "Location"),
        type=text(_first(info, "TyphoonClass")),
        size=text(_first(info, "AreaClass")),
        intensity=text(_first(info, "IntensityClass")),
        pressure_hpa=number(centre, "Pressure"),
        max_wind_ms=number(_first(info, "WindSpeed", type="最大風速", unit="m/s")),
        max_gust_ms=number(_first(info, "WindSpeed", type="最大瞬間風速", unit="m/s")),
        direction=text(direction),
        speed_kmh=number(speed),
        movement=attribute(speed, "condition"),
        remark=text(_first(info, "TyphoonNamePart"), "Remark"),
    )


def _track(infos: list[Element]) -> TyphoonTrack:
    start = _time(infos[0])
    return TyphoonTrack(
        geojson.line([_position(info) for info in infos]),
        start,
        tuple((_time(info) - start) // timedelta(hours=1) for info in infos),
        tuple(number(_first(_first(info, "ProbabilityCircle"), "Radius", unit="km")) for info in infos),
    )


def _position(info: Element) -> geojson.Position:
    if found := positions(_first(_first(info, "CenterPart"), "*", type="中心位置（度）")):
        return found[0]
    raise TelegramError("a position of the centre is missing")


def _time(info: Element) -> datetime:
    if time := moment(info, "DateTime"):
        return time
    raise TelegramError("MeteorologicalInfo/DateTime is missing")


def _first(element: Element | None, name: str, **attributes: str) -> Element | None:
    found = descendants(element, name)
    return next((each for each in found if attributes.items() <= set(each.items())), None)
