"""Draws what is in force on each coast by playing the ledger's telegrams oldest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import msgspec

from handlers.model import Action, Kind, Part, Picture, Product, Reading, Severity, pack, rank
from handlers.tsunami import tables
from handlers.tsunami.details import TsunamiDetails, TsunamiHeight
from handlers.tsunami.reach import prefectures_on
from handlers.tsunami.reader import CoastForecast, TsunamiStatement

_WARNING_LIFE = timedelta(days=10)
"""Only for a lifting that was missed for good. The warnings of March 2011 lasted just over two days."""
_FORECAST_LIFE = timedelta(days=1)
"""For a telegram with nothing but 津波予報 that fails to give its `ValidDateTime`."""

_decode = msgspec.json.Decoder(TsunamiStatement).decode


@dataclass(frozen=True)
class _Standing:
    """The last word on one coast."""

    forecast: CoastForecast
    source: TsunamiStatement
    ending: Action | None = None
    lifts: bool = False
    """It took the place of a warning or an advisory, and is neither."""


_Coasts = dict[str, _Standing]


@dataclass
class _Event:
    ids: set[str]
    coasts: _Coasts = field(default_factory=dict)
    before_all_clear: _Coasts | None = None
    information: dict[tuple[str, str], TsunamiStatement] = field(default_factory=dict)

    def absorb(self, other: "_Event") -> None:
        self.ids |= other.ids
        self.before_all_clear = self.before_all_clear or other.before_all_clear
        for code, theirs in other.coasts.items():
            self.coasts[code] = max(theirs, self.coasts.get(code, theirs), key=_weight)
        for key, statement in other.information.items():
            self.information[key] = max(statement, self.information.get(key, statement), key=_time)

    def take(self, statement: TsunamiStatement) -> None:
        if statement.code != tables.WARNINGS:
            self.information[statement.code, statement.title] = statement
        elif statement.cancelled:
            self._withdraw(statement)
        else:
            self._set(statement)

    def _set(self, statement: TsunamiStatement) -> None:
        before = self.coasts
        kept = {code: old for code, old in before.items() if statement.partial or code in statement.unread}
        self.coasts = _ended(before, statement, None) | kept
        for forecast in statement.coasts:
            old = before.get(forecast.area.code)
            unknown = forecast.kind is not None and forecast.kind.code not in tables.SEVERITIES
            if old and unknown and rank(forecast.kind) < rank(old.forecast.kind):
                self.coasts[forecast.area.code] = old
            else:
                was = old.forecast.kind if old else forecast.last
                lifts = rank(was) > Severity.NOTICE.rank >= rank(forecast.kind)
                self.coasts[forecast.area.code] = _Standing(forecast, statement, lifts=lifts)
        self.before_all_clear = None if _warns(statement) else before

    def _withdraw(self, statement: TsunamiStatement) -> None:
        restored = self.before_all_clear if statement.title == tables.ALL_CLEAR_TITLE else None
        # If it is the all-clear that was wrong, the warnings that it ended stand again.
        self.coasts = _ended(self.coasts, statement, Action.WITHDRAWN) | (restored or {})
        self.before_all_clear = None


def draw(parts: Sequence[Part], at: datetime, added: Sequence[Part]) -> Picture:
    events = _events(parts)
    ends = (_end(standing) for event in events for standing in event.coasts.values())
    fresh = [_decode(part.content) for part in added]
    return Picture(
        tuple(reading for event in events for reading in _readings(event, at, fresh)),
        due=min((end for end in ends if end and end > at), default=None),
        aliases={name: min(event.ids) for event in events for name in event.ids},
    )


def _events(parts: Sequence[Part]) -> list[_Event]:
    events: list[_Event] = []
    for part in parts:
        statement = _decode(part.content)
        event = _Event(set(statement.ids))
        for other in [other for other in events if other.ids & event.ids]:
            events.remove(other)
            event.absorb(other)
        event.take(statement)
        events.append(event)
    return events


def _ended(coasts: _Coasts, statement: TsunamiStatement, ending: Action | None) -> _Coasts:
    return {
        code: _Standing(CoastForecast(area=old.forecast.area), statement, ending)
        if old.forecast.kind
        else old
        for code, old in coasts.items()
    }


def _time(statement: TsunamiStatement) -> datetime:
    return statement.at


def _weight(standing: _Standing) -> tuple[int, int, datetime]:
    kind = standing.forecast.kind
    return rank(kind), len(_marks(kind, standing.forecast.height)), standing.source.at


def _warns(statement: TsunamiStatement) -> bool:
    return any(rank(coast.kind) > Severity.NOTICE.rank for coast in statement.coasts)


def _end(standing: _Standing) -> datetime | None:
    kind, source = standing.forecast.kind, standing.source
    if kind is None:
        return None
    longest = source.at + _WARNING_LIFE
    if kind.severity is not Severity.NOTICE:
        return longest
    if source.valid_until:
        return min(source.valid_until, longest)
    return longest if _warns(source) else source.at + _FORECAST_LIFE


def _readings(event: _Event, at: datetime, fresh: Sequence[TsunamiStatement]) -> Iterator[Reading]:
    information = sorted((said for said in event.information.values() if not said.cancelled), key=_time)
    for code, standing in event.coasts.items():
        end = _end(standing)
        if end and end <= at:
            # A 津波予報 that is already over when it comes still brings the news of the lifting.
            ending = None if standing.lifts and standing.source in fresh else Action.EXPIRED
            standing = replace(standing, forecast=CoastForecast(area=standing.forecast.area), ending=ending)
        kind, last = standing.forecast.kind, standing.forecast.last
        yield Reading(
            product=Product.TSUNAMI,
            hazard=tables.HAZARD,
            area=standing.forecast.area,
            subject=Product.TSUNAMI.value,
            kind=kind,
            story=min(event.ids),
            details=pack(_details(standing, information)),
            concerns=prefectures_on(code),
            variant=kind.code if kind and kind.code not in tables.SEVERITIES else "",
            marks=_marks(kind, standing.forecast.height),
            last=last,
            continuing=kind is not None and rank(kind) == rank(last),
            as_of=standing.source.at,
            ending=standing.ending,
        )


def _marks(kind: Kind | None, height: TsunamiHeight | None) -> tuple[str, ...]:
    """Every rung that the expected height reaches, so that only a higher one adds a mark."""
    if kind is None or kind.severity is Severity.NOTICE:
        return ()
    metres = (height.metres if height else None) or tables.GRADES[kind.severity].least_metres
    marks = [f"{rung}" for rung in tables.HEIGHTS if rung <= metres]
    if metres > tables.HEIGHTS[-1] or (height and height.over and metres == tables.HEIGHTS[-1]):
        marks.append("over")
    if height and height.text == tables.HUGE:
        marks.append("huge")
    return tuple(marks)


def _details(standing: _Standing, information: Sequence[TsunamiStatement]) -> TsunamiDetails:
    forecast, source = standing.forecast, standing.source
    code, kind = forecast.area.code, forecast.kind
    arrival, quakes = forecast.arrival, source.quakes
    for said in information:
        if said.at >= source.at:
            quakes = said.quakes or quakes
            arrival = (
                next((coast.arrival for coast in said.coasts if coast.area.code == code), None) or arrival
            )
    # The newest of each type that has observations, since each restates those before it.
    observing = {said.code: said for said in information if said.stations or said.estimates}
    coastal, offshore = observing.get(tables.COASTAL), observing.get(tables.OFFSHORE)
    return TsunamiDetails(
        instruction=source.instructions.get(kind.severity) if kind else None,
        height=forecast.height if kind else None,
        arrival=arrival if kind else None,
        observed=coastal.stations.get(code, ()) if coastal else (),
        offshore=offshore.stations.get(code, ()) if offshore else (),
        estimated=offshore.estimates.get(code) if offshore else None,
        quakes=quakes,
        valid_until=source.valid_until if kind and kind.severity is Severity.NOTICE else None,
    )
