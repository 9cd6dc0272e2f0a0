"""Reads the `Property` elements of a Kind: its risk classes, figures and periods."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Literal, TypeAlias

from handlers.elements import (
    Element,
    TelegramError,
    child,
    children,
    duration,
    local_name,
    moment,
    number,
    text,
)
from handlers.warnings.details import (
    Stage,
    WarningCriterion,
    WarningDetails,
    WarningDirection,
    WarningFigure,
    WarningIncident,
    WarningPeriod,
    WarningRisk,
)

Slots: TypeAlias = Mapping[str, datetime | None]
"""When each `refID` of a time series begins."""

_STAGES: dict[str, Stage] = {"高潮基準超過": "criterion", "高潮ピーク": "peak", "観測": "observed"}
_PERIODS: dict[str, Literal["warning", "advisory", "peak"]] = {
    "WarningPeriod": "warning",
    "AdvisoryPeriod": "advisory",
    "PeakTime": "peak",
}
_LATER = frozenset({"Becoming", "SubsequentSignificancyPart"})
_QUANTITIES = frozenset(
    {"WindSpeed", "WaveHeight", "TidalLevel", "SnowfallDepth", "Precipitation", "Humidity", "Visibility"}
)


class Fields(dict[str, list[Element]]):
    """An element's children by name, from one walk: several times faster than a search for each."""

    def __init__(self, element: Element) -> None:
        for inner in element:
            self.setdefault(local_name(inner), []).append(inner)

    def all(self, name: str) -> Iterable[Element]:
        return self.get(name, ())

    def one(self, name: str) -> Element | None:
        return self[name][0] if name in self else None

    def text(self, name: str) -> str:
        return (self[name][0].text or "").strip() if name in self else ""

    def notes(self, name: str) -> tuple[str, ...]:
        if name not in self:
            return ()
        return tuple(said for group in self[name] for note in group if (said := text(note)))


def wording(element: Element | None) -> str | None:
    """A `Date` and a `Term` as one phrase."""
    return text(element, "Date") + text(element, "Term") or None


def read_figure(
    element: Element, local: str | None = None, at: datetime | None = None, stage: Stage | None = None
) -> WarningFigure:
    return WarningFigure(
        type=element.get("type", ""),
        value=number(element),
        unit=element.get("unit", ""),
        text=element.get("description"),
        condition=element.get("condition"),
        local=local,
        at=at,
        stage=stage,
    )


class Properties:
    """Gathers the figures of one kind, which VPWW54 spreads over several time series."""

    def __init__(self) -> None:
        self._risks: list[WarningRisk] = []
        self._criteria: list[WarningCriterion] = []
        self._directions: list[WarningDirection] = []
        self._figures: defaultdict[str, list[WarningFigure]] = defaultdict(list)
        self._incidents: list[WarningIncident] = []
        self._periods: list[WarningPeriod] = []

    def add(self, properties: Iterable[Element], slots: Slots) -> None:
        for element in properties:
            parts = Fields(element)
            if not parts:
                raise TelegramError("a Property is empty")
            topic = parts.text("Type")
            for name, found in parts.items():
                for part in found:
                    if name in _PERIODS:
                        self._periods.append(_period(topic, name, part))
                        continue
                    known = len(self._criteria)
                    for span in part:
                        later = name in _LATER or local_name(span) in _LATER
                        self._add_division(Fields(span), _STAGES.get(topic), slots, later=later)
                    if name == "CriteriaPeriod" and len(self._criteria) == known:
                        raise TelegramError("a CriteriaPeriod has no CriteriaClass")

    def details(self, kind: Fields) -> WarningDetails:
        figures = self._figures
        return WarningDetails(
            attentions=kind.notes("Attention"),
            additions=kind.notes("Addition"),
            risks=tuple(self._risks),
            criteria=tuple(self._criteria),
            wind_direction=tuple(self._directions),
            wind_speed=tuple(figures.get("WindSpeed", ())),
            wave_height=tuple(figures.get("WaveHeight", ())),
            tide=tuple(figures.get("TidalLevel", ())),
            snowfall=tuple(figures.get("SnowfallDepth", ())),
            rainfall=tuple(figures.get("Precipitation", ())),
            humidity=tuple(figures.get("Humidity", ())),
            visibility=tuple(figures.get("Visibility", ())),
            incidents=tuple(self._incidents),
            periods=tuple(self._periods),
        )

    def _add_division(self, fields: Fields, stage: Stage | None, slots: Slots, *, later: bool) -> None:
        local = fields.text("AreaName") or None
        time = moment(fields.one("Time"))
        for name, found in fields.items():
            for element in found:
                at = slots.get(element.get("refID", ""), time) if slots else time
                if name == "Local":
                    self._add_division(Fields(element), stage, slots, later=later)
                elif name == "Significancy":
                    self._risks.append(_risk(element, fields, local, at, later=later))
                elif name in _QUANTITIES:
                    self._figures[name].append(read_figure(element, local, at, stage))
                elif name == "WindDirection":
                    self._directions.append(_direction(element, local, at, later=later))
                elif name == "CriteriaClass":
                    self._criteria.append(_criterion(element, fields, local, at))
                elif name == "Event":
                    self._incidents.append(_incident(element, fields, local))


def _risk(
    element: Element, beside: Fields, local: str | None, at: datetime | None, *, later: bool
) -> WarningRisk:
    fields = Fields(element)
    return WarningRisk(
        type=element.get("type", ""),
        code=fields.text("Code"),
        name=fields.text("Name"),
        local=local,
        at=at,
        later=later,
        peak="、".join(filter(None, map(wording, beside.all("PeakTime")))) or None,
        attentions=beside.notes("Attention"),
        additions=beside.notes("Addition"),
    )


def _direction(element: Element, local: str | None, at: datetime | None, *, later: bool) -> WarningDirection:
    return WarningDirection(
        direction=text(element) or None, condition=element.get("condition"), local=local, at=at, later=later
    )


def _criterion(element: Element, beside: Fields, local: str | None, at: datetime | None) -> WarningCriterion:
    length = duration(beside.one("Duration"))
    return WarningCriterion(
        code=text(element, "Code"),
        name=text(element, "Name"),
        start=at,
        until=at + length if at and length else None,
        text=beside.text("Sentence") or None,
        local=local,
    )


def _incident(element: Element, beside: Fields, local: str | None) -> WarningIncident:
    return WarningIncident(
        name=text(element, "EventName"),
        text=beside.text("Sentence") or None,
        location=beside.text("Location") or None,
        local=local,
        at=moment(element, "Time"),
    )


def _period(topic: str, name: str, element: Element) -> WarningPeriod:
    return WarningPeriod(
        type=topic,
        period=_PERIODS[name],
        start=wording(child(element, "StartTime")),
        until=wording(child(element, "EndTime")),
        during="、".join(filter(None, map(wording, (element, *children(element, "ZoneTime"))))) or None,
        continues=child(element, "OverTime") is not None,
    )
