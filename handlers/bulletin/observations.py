"""Reads the figures in the body of a VPBS50 (the manual's 観測データ形式)."""

from collections.abc import Iterator

from handlers.bulletin.details import BulletinObservation
from handlers.elements import Element, TelegramError, child, descendants, local_name, moment, number, text
from handlers.model import Area

_FIGURES = frozenset({"Precipitation", "SnowfallDepth", "SnowDepth", "WindDirection", "WindSpeed", "Event"})


def read_observations(body: Element | None, problems: list[str]) -> tuple[BulletinObservation, ...]:
    found: list[BulletinObservation] = []
    for item in descendants(body, "Item"):
        try:
            found += _in_item(item)
        except TelegramError as error:
            problems.append(f"an observation is unreadable: {error}")
    return tuple(found)


def _in_item(item: Element) -> Iterator[BulletinObservation]:
    for figure in descendants(item, "*"):
        if local_name(figure) in _FIGURES:
            yield BulletinObservation(
                type=figure.get("type", ""),
                text=figure.get("description") or text(figure, "EventName"),
                time=moment(_nearest(figure, "Time")),
                area=_place(child(item, "Area")),
                station=_place(child(item, "Station")),
                value=number(figure),
                unit=figure.get("unit", ""),
                condition=figure.get("condition", ""),
                remark=text(_nearest(figure, "Remark")),
            )


def _nearest(figure: Element, name: str) -> Element | None:
    """An Event holds its own time; a measurement's is beside it, or above it if given by district."""
    candidates = (child(holder, name) for holder in (figure, *figure.iterancestors()))
    return next((element for element in candidates if element is not None), None)


def _place(element: Element | None) -> Area | None:
    return None if element is None else Area(text(element, "Code"), text(element, "Name"))
