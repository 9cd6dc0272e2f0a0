"""Decides which reports and corrections to send, and when."""

import asyncio
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from consumer import machine
from consumer.clock import Clock
from consumer.events import (
    REPORT_LATE_AFTER,
    Event,
    InForce,
    ScheduledReport,
    SnapshotData,
    SnapshotEvent,
    event_id,
)
from consumer.reports import history
from consumer.reports.schedule import is_due
from consumer.routing.router import Router, Scope
from consumer.routing.snapshots import snapshots
from consumer.settings.model import ReportTime
from consumer.state.records import Answer, Delta, Moment, key_of
from consumer.state.state import State
from consumer.store.journal import Commit
from handlers.model import JST
from handlers.registry import Parsed

_WAIT_FOR_CATCH_UP = 30
_WAIT_TO_BE_SURE = 5
"""One failed poll is no reason to say that keiho cannot be sure."""
_KEPT_AT_MOST = timedelta(days=1)
_MOST_AHEAD = timedelta(minutes=15)


class Trust(NamedTuple):
    """How far the state can be trusted just now."""

    caught_up: bool
    sure: bool


class Reports:
    def __init__(
        self, *, state: Callable[[], State], router: Callable[[], Router], clock: Clock, rehearsal: bool
    ) -> None:
        self._state = state
        self._router = router
        self._clock = clock
        self._rehearsal = rehearsal
        self._began = machine.monotonic()
        self._schedule: tuple[Router | None, frozenset[ReportTime]] = None, frozenset()
        self._looked_at: datetime | None = None
        self._answered: dict[datetime, bool] = {}
        """The moments unchanged since they were last answered, each with whether that was sure."""
        self._waiting_since: dict[datetime, float] = {}
        self._missed: set[datetime] = set()

    @property
    def has_moments(self) -> bool:
        return bool(self._state().moments)

    def accompany(self, step: Delta, parsed: Parsed | None) -> Delta:
        """The records to write together with a step of the state."""
        state, now = self._state(), self._clock.at_least()
        delta = self._open(max(now, parsed.origin.issued_at) if parsed else now)
        for at in (*state.moments, *(new.at for new in delta.values() if isinstance(new, Moment))):
            delta |= history.keeping(state, at, step, parsed)
            if parsed and parsed.origin.issued_at <= at:
                self._answered.pop(at, None)
        return delta

    def upkeep(self) -> Delta:
        """Open the moments that have come, and close those that can no longer need a correction."""
        if not self._clock.sure and machine.monotonic() - self._began < _WAIT_FOR_CATCH_UP:
            return {}
        state, now = self._state(), self._clock.now()
        delta = self._open(now)
        if len(delta) == 1 and state.reached and self._times:
            # Time alone is not worth a write: no step has been taken that a later opening would miss.
            delta = {}
        self._looked_at = now
        if self._clock.sure:
            for at, moment in state.moments.items():
                done = moment.answers is None or self._answered.get(at) or now - at > _KEPT_AT_MOST
                if (done and now - at >= history.SENT_WITHIN) or at - now > _KEPT_AT_MOST:
                    delta |= history.closing(state, moment)
                    self._answered.pop(at, None)
                    self._waiting_since.pop(at, None)
                    self._missed.discard(at)
        return delta

    def take_due(self, trust: Trust) -> list[tuple[Moment, list[InForce]]]:
        """The moments to answer now, each with what was in force then."""
        state, now = self._state(), self._clock.now()
        due = []
        for at, moment in sorted(state.moments.items()):
            if at > now or self._answered.get(at) in (True, trust.sure):
                continue
            if not trust.caught_up:
                self._missed.add(at)
            patience = _WAIT_TO_BE_SURE if moment.answers is None and not trust.sure else 0
            waited = machine.monotonic() - self._waiting_since.setdefault(at, machine.monotonic())
            if waited >= (patience if trust.caught_up else _WAIT_FOR_CATCH_UP):
                del self._waiting_since[at]
                self._answered[at] = trust.sure
                due.append((moment, history.in_force_at(state, moment)))
        return due

    async def answer(self, moment: Moment, in_force: list[InForce], *, sure: bool) -> Commit | None:
        # For thousands of routes this takes longer than deliveries should wait.
        return await asyncio.to_thread(self._answer, moment, in_force, sure)

    def _answer(self, moment: Moment, in_force: list[InForce], sure: bool) -> Commit | None:
        """The first reports of a moment, or corrections for the routes whose answer has changed."""
        now, first = self._clock.now().replace(microsecond=0), moment.answers is None
        late = first and (moment.at in self._missed or now - moment.at > REPORT_LATE_AFTER)
        report = ScheduledReport(at=moment.at.astimezone(JST), late=late, correction=not first)
        answers = dict(moment.answers or {})
        owed = [scope for scope in self._router().scopes.values() if _is_owed(scope, moment)]
        queued: list[tuple[Event, tuple[str, ...]]] = []
        for entries, alike in snapshots(owed, in_force):
            complete = sure and not moment.unconfirmed and not any(entry.unconfirmed for entry in entries)
            kinds = event_id([(key_of(entry), entry.kind) for entry in sorted(entries, key=key_of)])[:16]
            news = {
                scope.route.name: Answer(scope.fingerprint, kinds, complete)
                for scope in alike
                if not (told := answers.get(scope.route.name))
                or told.kinds != kinds
                or complete > told.complete
            }
            if news:
                answers |= news
                data = SnapshotData(
                    in_force=tuple(entries), complete=complete, drill=self._rehearsal, report=report
                )
                event = SnapshotEvent(id=event_id(moment.edition, data), time=now, data=data)
                queued.append((event, tuple(news)))
        if not (first or queued):
            return None
        answered = replace(moment, answers=answers, edition=moment.edition + 1)
        return Commit(delta={moment.name: answered}, queued=queued)

    @property
    def _times(self) -> frozenset[ReportTime]:
        if self._schedule[0] is not (router := self._router()):
            times = frozenset(time for scope in router.scopes.values() for time in scope.route.reports)
            self._schedule = router, times
        return self._schedule[1]

    def _open(self, until: datetime) -> Delta:
        state = self._state()
        marks = [mark for mark in (state.reached, self._looked_at) if mark]
        if self._clock.sure:
            # A clock that was far ahead must not cancel the reports until then.
            marks = [mark for mark in marks if mark - until < _MOST_AHEAD]
        return history.opening(state, self._times, max(marks, default=until), until)


def _is_owed(scope: Scope, moment: Moment) -> bool:
    if moment.answers is None:
        return any(is_due(time, moment.at) for time in scope.route.reports)
    told = moment.answers.get(scope.route.name)
    # Another filter would give another answer, which is no correction.
    return told is not None and told.filter == scope.fingerprint
