"""Collects the writes and the changes of one telegram or sweep, leaving the state untouched."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from msgspec.structs import replace

from consumer.events import LATE_AFTER, Change, ChangeEvent, InForce, change_event
from consumer.state import actions
from consumer.state.records import Cell, CellKey, Delta, end_of, key_of, warning_key
from consumer.state.state import State
from handlers.model import NO_DETAILS, Action, Kind, Origin, Reading, Stamp
from handlers.registry import traits


@dataclass(frozen=True)
class News:
    """An event, with what routing needs in order to judge it for one place.

    For a product drawn from a ledger, `before` and `after` hold all that is in force in the stories
    touched. The event may then have no changes: a typhoon that only moves is still news where it arrives.
    """

    event: ChangeEvent
    before: tuple[InForce, ...] = ()
    after: tuple[InForce, ...] = ()


@dataclass(frozen=True)
class Outcome:
    delta: Delta
    news: tuple[News, ...]

    @property
    def events(self) -> list[ChangeEvent]:
        return [news.event for news in self.news if news.event.data.changes]


@dataclass
class _Subject:
    origin: Origin
    newest: datetime | None = None
    changes: list[Change] = field(default_factory=list)
    before: list[InForce] = field(default_factory=list)
    after: list[InForce] = field(default_factory=list)


def ended(reading: Reading, ending: Action | None = None) -> Reading:
    """The reading that says "none" for the same cell."""
    return Reading(
        product=reading.product,
        hazard=reading.hazard,
        area=reading.area,
        subject=reading.subject,
        story=reading.story,
        kind=None,
        ending=ending,
    )


def run_out(reading: Reading) -> Reading:
    return ended(reading, None if traits(reading.product).forecast else Action.EXPIRED)


class Draft:
    def __init__(
        self, state: State, cause: str, time: datetime, now: datetime, *, cancelled: bool = False
    ) -> None:
        self.state = state
        self.now = now
        self.cancelled = cancelled
        self.delta: Delta = {}
        self.moved: dict[CellKey, Kind | None] = {}
        self._cause = cause
        self._time = time
        self._subjects: dict[str, _Subject] = {}

    def move(
        self,
        old: Cell | None,
        reading: Reading,
        stamp: Stamp,
        origin: Origin,
        *,
        seen: bool = True,
        ledger: str | None = None,
    ) -> Cell:
        """Record the change, if the reading is one, and return the cell as it would now stand."""
        if seen:
            action, before = actions.between(old, reading, self.now), old.reading.kind if old else None
        else:
            action, before = actions.on_first_sight(reading, direct=stamp.direct)
        if action:
            self.moved[key_of(reading)] = reading.kind
            subject = self._subject(reading.subject, origin)
            subject.changes.append(self._change(action, before, old.reading if old else reading, reading))
            if not stamp.direct:
                happened = reading.as_of or self._time
                subject.newest = max(subject.newest or happened, happened)
        told = old.told_start if old and not action else None
        if told is None or told <= self.now:
            told = reading.forecast.start if reading.forecast else None
        can_end = ledger is None and reading.kind is not None and end_of(reading) is not None
        cell = Cell(reading, stamp, ledger, told, replace(origin, headline="") if can_end else None)
        if reading.kind is None or reading.forecast:
            return cell
        return replace(cell, began=(old if old and old.reading.kind == reading.kind else cell).since)

    def surround(self, before: Iterable[Cell], after: Iterable[Cell], origin: Origin) -> None:
        for cell in before:
            self._subject(cell.reading.subject, origin).before += self.state.entries((cell,))
        for cell in after:
            self._subject(cell.reading.subject, origin).after += self.state.entries((cell,))

    def finish(self) -> Outcome:
        news = []
        for name, subject in self._subjects.items():
            if not subject.changes and subject.before == subject.after:
                continue
            changes = [
                self._with_warning(change) if change.forecast else change for change in subject.changes
            ]
            late = self.now - (subject.newest or self._time) > LATE_AFTER
            time = self._time.astimezone(UTC)
            event = change_event(self._cause, time, name, subject.origin, changes, late=late)
            news.append(News(event, tuple(subject.before), tuple(subject.after)))
        return Outcome(self.delta, tuple(news))

    def _subject(self, name: str, origin: Origin) -> _Subject:
        if name not in self._subjects:
            self._subjects[name] = _Subject(origin)
        return self._subjects[name]

    def _change(self, action: Action, before: Kind | None, old: Reading, new: Reading) -> Change:
        # An ending goes to whoever heard of the beginning, and says what it is that ended.
        told = new if new.kind else old
        concerns = told.concerns if new.concerns is None else new.concerns
        if (
            concerns
            and old.concerns
            and old.kind
            and concerns != old.concerns
            and action is not Action.UPGRADED
        ):
            concerns = tuple(sorted({*concerns, *old.concerns}))
        keeps_details = new.details == NO_DETAILS and told.concerns is not None
        return Change(
            action=Action.WITHDRAWN if self.cancelled else action,
            product=new.product,
            hazard=new.hazard,
            area=new.area,
            before=before,
            after=new.kind,
            forecast=told.forecast,
            details=told.details if keeps_details else new.details,
            story=new.story,
            concerns=concerns,
            overview=told.overview,
        )

    def _with_warning(self, change: Change) -> Change:
        key = warning_key(change.hazard, change.area.code)
        kind = self.moved.get(key, self.state.warning_at(change.hazard, change.area.code))
        return replace(change, forecast=change.forecast and replace(change.forecast, in_force=kind))
