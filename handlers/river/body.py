"""Reads the Body of a river telegram. JMA may leave out any part of it."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import Literal, TypeVar

from msgspec.structs import replace

from handlers.elements import (
    Element,
    TelegramError,
    child,
    children,
    descendants,
    duration,
    moment,
    number,
    text,
)
from handlers.model import Area
from handlers.river.details import (
    BasinRainfall,
    FloodDistricts,
    Floodwater,
    Gauge,
    GaugeReach,
    GaugeRisk,
    GaugeThreshold,
    GaugeValue,
    Overflow,
    RiverOffice,
    RunoffIndex,
)
from handlers.river.kinds import read_kind

_T = TypeVar("_T")

_AT_RISK = "浸水想定地区"
_OVERFLOW = "浸水想定地区（氾濫発生情報）"
_MAIN_TEXTS = ("主文", "概況")
_RAIN = "雨量情報"
_WATER = "水位・流量情報"
_FLOODWATER = "氾濫水の予報"
_UNITS: dict[str, Literal["m", "m3/s"]] = {"WaterLevel": "m", "Discharge": "m3/s"}
_THRESHOLD_LEVELS = {
    "水防団待機": 1,
    "氾濫注意": 2,
    "避難判断": 3,
    "氾濫危険": 4,
    "計画高水": 4,
    "氾濫発生": 5,
}
_CITY_CODE = re.compile(r"(?!00)[0-9]{7}")


class RiverBody:
    """What cannot be read is left out, with a line in `problems`: no figure is worth losing the level for."""

    def __init__(self, body: Element | None) -> None:
        self._body = body
        self._items = [item for block in children(body, "Warning") for item in children(block, "Item")]
        self.problems: list[str] = []

    def at_risk(self) -> tuple[FloodDistricts, ...]:
        return tuple(place for item in self._items if _is(item, _AT_RISK) for place in _districts(item))

    def subdivisions(self) -> tuple[Area, ...]:
        """The parts of divided municipalities that are at risk."""
        areas = (area for item in self._items for area in descendants(item, "Area"))
        found = (
            Area(code, text(area, "Name"))
            for area in areas
            if _CITY_CODE.fullmatch(code := text(area, "Code")) and text(area, "CityCode") not in ("", code)
        )
        return tuple(dict.fromkeys(found))

    def risks(self) -> tuple[GaugeRisk, ...]:
        return tuple(
            GaugeRisk(text(item, "Stations", "Station", "Name"), text(risk, "Code"), text(risk, "Name"))
            for item in self._items
            for risk in descendants(item, "Significancy")
        )

    def overflows(self) -> tuple[Overflow, ...]:
        return tuple(
            Overflow(text(item, "Kind", "Property", "Text"), tuple(_districts(item)))
            for item in self._items
            if _is(item, _OVERFLOW)
        )

    def main_text(self) -> str:
        """What is said of the whole river; the rest goes with its gauge."""
        texts = (_main_text(item) for item in self._items if child(item, "Stations", "Station") is None)
        return "\n".join(filter(None, texts))

    def gauges(self) -> tuple[Gauge, ...]:
        gauges: dict[tuple[str, str], Gauge] = {}

        def gauge_at(station: Element | None) -> tuple[tuple[str, str], Gauge]:
            # JMA's own samples give several gauges one code.
            key = text(station, "Code"), text(station, "Name")
            return key, gauges.get(key) or Gauge(*key, text(station, "Location"))

        for series, item in self._series(_WATER):
            key, gauge = gauge_at(child(item, "Station"))
            for tag, unit in _UNITS.items():
                if values := self._values(series, descendants(item, tag)):
                    observed = values.pop(_first_time_id(series), None)
                    gauges[key] = replace(gauge, unit=unit, observed=observed, forecast=(*values.values(),))
        for part in descendants(self._body, "HydrometricStationPart"):
            key, gauge = gauge_at(child(part, "Area"))
            for tag, unit in _UNITS.items():
                if gauge.unit in (None, unit) and (thresholds := tuple(_thresholds(part, tag))):
                    gauge = replace(gauge, unit=unit, thresholds=thresholds)
            gauges[key] = gauge
        for item in self._items:
            if said := _main_text(item):
                for station in descendants(item, "Station"):
                    key, gauge = gauge_at(station)
                    said_in_all = f"{gauge.text}\n{said}".strip()
                    gauges[key] = replace(gauge, text=said_in_all, kind=read_kind(child(item, "Kind")))
        return tuple(gauges.values())

    def rainfall(self) -> tuple[BasinRainfall, ...]:
        found = []
        for series, item in self._series(_RAIN):
            for amount in descendants(item, "Precipitation"):
                period = _time_define(series, amount.get("refID", ""))
                if start := self._time(period, "DateTime"):
                    length = self._lenient(duration, period, "Duration")
                    until = start + length if length else None
                    expected = "見込" in text(period, "Name")
                    basin = text(item, "Area", "Name")
                    found.append(BasinRainfall(basin, start, until, number(amount), expected))
        return tuple(found)

    def rainfall_text(self) -> str:
        return self._texts(_RAIN)

    def runoff_trend(self) -> str:
        indexes = descendants(self._body, "PrecipitationBasedIndex")
        return next((i.get("condition", "") for i in indexes if i.get("type") == "流域雨量指数変化傾向"), "")

    def runoff_indexes(self) -> tuple[RunoffIndex, ...]:
        return tuple(
            RunoffIndex(text(item, "Station", "Name"), tuple(values.values()))
            for series, item in self._series(_RAIN)
            if (values := self._values(series, descendants(item, "PrecipitationBasedIndex")))
        )

    def floodwater(self) -> tuple[Floodwater, ...]:
        found = []
        for table in descendants(self._body, "FloodAssumptionTable"):
            for part in children(table, "FloodAssumptionPart"):
                depths = {depth.get("bound"): number(depth) for depth in children(part, "FloodDepth")}
                found.append(
                    Floodwater(
                        place=text(part, "FloodAssumptionArea"),
                        river=text(table, "Area", "Name"),
                        arrives_at=self._time(part, "AttainmentTime"),
                        deepest_at=self._time(part, "AttainmentDeepestTime"),
                        min_depth_m=depths.get("以上"),
                        max_depth_m=depths.get("未満"),
                    )
                )
        return tuple(found)

    def floodwater_text(self) -> str:
        return self._texts(_FLOODWATER)

    def reaches(self) -> tuple[GaugeReach, ...]:
        return tuple(
            GaugeReach(
                text(part, "Area", "Name"),
                tuple(text(section) for section in children(part, "ChargeSection")),
                _names(child(part, "Area")),
            )
            for part in descendants(self._body, "HydrometricStationPart")
        )

    def offices(self) -> tuple[RiverOffice, ...]:
        return tuple(
            RiverOffice(
                office.get("type", ""), *(text(office, n) for n in ("Code", "Name", "ContactInfo", "URI"))
            )
            for office in descendants(self._body, "Office")
        )

    def _blocks(self, kind: str, name: str) -> Iterator[Element]:
        for block in children(self._body, "MeteorologicalInfos"):
            if block.get("type") == kind:
                yield from descendants(block, name)

    def _texts(self, kind: str) -> str:
        return "\n".join(filter(None, map(text, self._blocks(kind, "Text"))))

    def _series(self, kind: str) -> Iterator[tuple[Element, Element]]:
        for series in self._blocks(kind, "TimeSeriesInfo"):
            yield from ((series, item) for item in children(series, "Item"))

    def _values(self, series: Element, elements: Iterable[Element]) -> dict[str, GaugeValue]:
        values: dict[str, GaugeValue] = {}
        for element in elements:
            ref, figure = element.get("refID", ""), number(element)
            at = self._time(_time_define(series, ref), "DateTime")
            if at is None:
                continue
            value = values.get(ref) or GaugeValue(at)
            if element.get("type") != "レベル":
                values[ref] = replace(value, value=figure, condition=element.get("condition", ""))
            elif figure is not None and 0 <= figure <= 5:
                values[ref] = replace(value, level=int(figure))
        return values

    def _time(self, element: Element | None, name: str) -> datetime | None:
        return self._lenient(moment, element, name)

    def _lenient(
        self, read: Callable[[Element | None, str], _T | None], element: Element | None, name: str
    ) -> _T | None:
        try:
            return read(element, name)
        except TelegramError as error:
            if str(error) not in self.problems:
                self.problems.append(str(error))
            return None


def _is(item: Element, kind: str) -> bool:
    return kind in (text(item, "Kind", "Name"), text(item, "Kind", "Property", "Type"))


def _main_text(item: Element) -> str:
    properties = descendants(item, "Property")
    return "\n".join(text(found, "Text") for found in properties if text(found, "Type") in _MAIN_TEXTS)


def _districts(item: Element) -> Iterator[FloodDistricts]:
    """A municipality whose code is missing or a placeholder has an empty one."""
    for area in descendants(item, "Area"):
        codes = (text(area, "CityCode"), text(area, "Code"))
        code = next(filter(_CITY_CODE.fullmatch, codes), "")
        gauge = text(area, "Name") if area.get("codeType") == "水位観測所" else ""
        gauge = gauge or text(item, "Stations", "Station", "Name")
        yield FloodDistricts(code, text(area, "City") or text(area, "Name"), _names(area), gauge)


def _names(area: Element | None) -> tuple[str, ...]:
    return tuple(name for name in text(area, "SubCityList").split() if name not in ("-", "－"))


def _thresholds(part: Element, tag: str) -> Iterator[GaugeThreshold]:
    for element in children(child(part, "Criteria"), tag):
        name, value = element.get("type", ""), number(element)
        if value is not None and element.get("condition") != "無効":
            level = next((level for word, level in _THRESHOLD_LEVELS.items() if word in name), None)
            yield GaugeThreshold(name, value, level)


def _time_define(series: Element, time_id: str) -> Element | None:
    defines = children(child(series, "TimeDefines"), "TimeDefine")
    return next((define for define in defines if define.get("timeId") == time_id), None)


def _first_time_id(series: Element) -> str:
    first = child(series, "TimeDefines", "TimeDefine")
    return "" if first is None else first.get("timeId", "")
