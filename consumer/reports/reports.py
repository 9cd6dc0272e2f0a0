"""Decides which reports and corrections to send, and when."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from consumer import machine
from consumer.clock import Clock
from consumer.events import (
    REPORT_LATE_AFTER,
    Change,
    Doubt,
    Event,
    InForce,
    ScheduledReport,
    SnapshotEvent,
    event_id,
)
from consumer.reports import history
from consumer.reports.schedule import is_due
from consumer.routing.router import Router, Scope
from consumer.settings.model import ReportTime
from consumer.situation import UNCONFIRMED, Situation, by_filter
from consumer.state.records import Answer, Delta, Moment, key_of
from consumer.state.state import State
from consumer.store.journal import Commit
from consumer.wording.present import same_kinds
from consumer.wording.snapshot import graver_than_shown, is_grave
from handlers.model import JST
from handlers.registry import Parsed

_WAIT_FOR_CATCH_UP = 30
_WAIT_TO_BE_SURE = 5
"""One failed poll is no reason to say that keiho cannot be sure."""
_KEPT_AT_MOST = timedelta(days=1)
_MOST_AHEAD = timedelta(minutes=15)
_IN_A_LONG_STOP = Doubt(UNCONFIRMED, "That time lies in a stop longer than the feeds reach back.")


class Question(NamedTuple):
    """All that is needed to answer for a moment, in copies that another thread can read."""

    moment: Moment
    then: Situation
    now: Situation
    revisions: Sequence[Change]
    """What late telegrams have changed about the moment since it was last answered."""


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
        self._answered: dict[datetime, frozenset[Doubt]] = {}
        """The moments unchanged since they were last answered, each with the doubts that there were."""
        self._revisions: dict[datetime, list[Change]] = {}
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
            kept, changes = history.keeping(state, at, step, parsed)
            delta |= kept
            if parsed and parsed.origin.issued_at <= at:
                self._revisions.setdefault(at, []).extend(changes)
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
                done = moment.answers is None or self._was_sure(at) or now - at > _KEPT_AT_MOST
                if (done and now - at >= history.SENT_WITHIN) or at - now > _KEPT_AT_MOST:
                    delta |= history.closing(state, moment)
                    self._answered.pop(at, None)
                    self._revisions.pop(at, None)
                    self._waiting_since.pop(at, None)
                    self._missed.discard(at)
        return delta

    def take_due(self, doubts: Sequence[Doubt], *, caught_up: bool) -> list[Question]:
        """The moments to answer now."""
        state, now, table = self._state(), self._clock.now(), self._router().table
        due = []
        for at, moment in sorted(state.moments.items()):
            if at > now or self._was_sure(at) or self._is_no_surer(at, doubts):
                continue
            if not caught_up:
                self._missed.add(at)
            patience = _WAIT_TO_BE_SURE if moment.answers is None and doubts else 0
            waited = machine.monotonic() - self._waiting_since.setdefault(at, machine.monotonic())
            if waited >= (patience if caught_up else _WAIT_FOR_CATCH_UP):
                del self._waiting_since[at]
                self._answered[at] = frozenset(doubts)
                of_then = (*doubts, _IN_A_LONG_STOP) if moment.unconfirmed else doubts
                then = Situation(history.state_at(state, moment), of_then, table)
                present = Situation(state.frozen(), doubts, table)
                due.append(Question(moment, then, present, self._revisions.pop(at, ())))
        return due

    def _was_sure(self, at: datetime) -> bool:
        return self._answered.get(at) == frozenset()

    def _is_no_surer(self, at: datetime, doubts: Sequence[Doubt]) -> bool:
        return at in self._answered and self._answered[at].issubset(doubts)

    async def answer(self, question: Question) -> Commit | None:
        # For thousands of routes this takes longer than deliveries should wait.
        return await asyncio.to_thread(self._answer, question)

    def _answer(self, question: Question) -> Commit | None:
        """The first reports of a moment, or corrections for the routes whose answer has changed."""
        moment, scopes = question.moment, self._router().scopes
        now, first = self._clock.now().replace(microsecond=0), moment.answers is None
        late = first and (moment.at in self._missed or now - moment.at > REPORT_LATE_AFTER)
        report = ScheduledReport(at=moment.at.astimezone(JST), late=late, correction=not first)
        told = _told(moment, scopes)
        answers = dict(moment.answers or {})
        queued: list[tuple[Event, tuple[str, ...]]] = []
        for alike in by_filter(scopes[name] for name in told):
            standing = question.then.of(alike[0])
            data, news = standing.snapshot(alike[0]), {}
            for scope in alike:
                # People are also told of graver kinds that their filters hide.
                hidden = graver_than_shown(standing, data.in_force) if scope.route.is_for_people else ()
                answer = Answer(scope.fingerprint, _kinds((*data.in_force, *hidden)), data.complete)
                if _is_news(answer, told[scope.route.name], scope, question.revisions):
                    news[scope.route.name] = answer
            if news:
                answers |= news
                present = tuple(alike[0].wanted(question.now.of(alike[0]).in_force))
                data = replace(data, drill=self._rehearsal, report=report, filter=alike[0].fingerprint)
                data = data if same_kinds(present, data.in_force) else replace(data, now=present)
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


def _kinds(entries: Iterable[InForce]) -> str:
    return event_id([(key_of(entry), entry.kind) for entry in sorted(entries, key=key_of)])[:16]


def _told(moment: Moment, scopes: Mapping[str, Scope]) -> dict[str, Answer | None]:
    """The routes that are owed an answer or a correction, each with what it was last told."""
    due = [name for name, s in scopes.items() if any(is_due(time, moment.at) for time in s.route.reports)]
    if moment.answers is None:
        return dict.fromkeys(due)
    told: dict[str, Answer | None] = {name: each for name, each in moment.answers.items() if name in scopes}
    # A route that was told is gone, and another has come: it may be the same under a new name.
    if gone := {each.filter: each for name, each in moment.answers.items() if name not in scopes}:
        unknown = Answer("", "", complete=all(each.complete for each in gone.values()))
        told |= {name: gone.get(scopes[name].fingerprint, unknown) for name in due if name not in told}
    return told


def _is_news(answer: Answer, told: Answer | None, scope: Scope, revisions: Sequence[Change]) -> bool:
    if told is None or answer.complete > told.complete:
        return True
    if answer.kinds == told.kinds:
        return False
    # Another filter gives another answer. That is no correction, unless a late telegram has a part in it.
    return answer.filter == told.filter or any(
        scope.covers(change) and (scope.rules.passes(change, change.before, change.after) or is_grave(change))
        for change in revisions
    )
