"""VPWW54 gives its figures apart from its kinds, as time series."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from msgspec.structs import replace

from handlers.elements import Element, children, moment, text
from handlers.warnings.details import WarningDetails, WarningFigure, WarningRisk
from handlers.warnings.properties import Slots

Series: TypeAlias = dict[str, list[tuple[Element, Slots]]]
"""One area's Kind elements by code, each with the times that its figures refer to."""

_Entry = TypeVar("_Entry", WarningFigure, WarningRisk)


def series_by_area(body: Element | None) -> dict[str, Series]:
    found: dict[str, Series] = {}
    for infos in children(body, "MeteorologicalInfos"):
        for series in children(infos, "TimeSeriesInfo"):
            slots = {
                define.get("timeId", ""): moment(define, "DateTime")
                for defines in children(series, "TimeDefines")
                for define in children(defines, "TimeDefine")
            }
            for item in children(series, "Item"):
                kinds = found.setdefault(text(item, "Area", "Code"), {})
                for kind in children(item, "Kind"):
                    kinds.setdefault(text(kind, "Code"), []).append((kind, slots))
    return found


def at_their_worst(details: WarningDetails) -> WarningDetails:
    """Each series cut down to the first time that it is at its worst."""
    speeds = _worst(details.wind_speed, _high)
    windiest = {speed.at for speed in speeds}
    return replace(
        details,
        risks=_worst(details.risks, lambda risk: int(risk.code[:2]) if risk.code.isdecimal() else 0),
        wind_direction=tuple(wind for wind in details.wind_direction if wind.at in windiest),
        wind_speed=speeds,
        wave_height=_worst(details.wave_height, _high),
        tide=_worst(details.tide, _high),
        snowfall=_worst(details.snowfall, _high),
        rainfall=_worst(details.rainfall, _high),
        humidity=_worst(details.humidity, _low),
        visibility=_worst(details.visibility, _low),
    )


def _high(figure: WarningFigure) -> float:
    return float("-inf") if figure.value is None else figure.value


def _low(figure: WarningFigure) -> float:
    return float("-inf") if figure.value is None else -figure.value


def _worst(entries: Sequence[_Entry], badness: Callable[[_Entry], float]) -> tuple[_Entry, ...]:
    groups: dict[tuple[str, str | None], list[_Entry]] = {}
    for entry in entries:
        groups.setdefault((entry.type, entry.local), []).append(entry)
    return tuple(max(group, key=badness) for group in groups.values())
