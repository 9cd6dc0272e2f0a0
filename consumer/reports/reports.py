"""Decides which reports and corrections to send, and when."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, time, timedelta

from msgspec.structs import replace

from consumer import machine
from consumer.clock import Clock
from consumer.events import (
    REPORT_LATE_AFTER,
    Change,
    ChangeEvent,
    Doubt,
    Event,
    InForce,
    ScheduledReport,
    SnapshotEvent,
    event_id,
)
from consumer.reports import history, spells
from consumer.reports.decisions import Decisions, after_decisions
from consumer.reports.question import Question, report_data
from consumer.reports.schedule import is_due, on_day_of
from consumer.routing.router import Router, Scope
from consumer.routing.rules import Rules
from consumer.settings.model import ReportTime
from consumer.situation import MISSED, UNCONFIRMED, Situation, by_filter
from consumer.state.draft import Outcome
from consumer.state.records import Answer, Delta, Moment, Reached, RuleDay, SpellsKept, key_of
from consumer.state.state import State
from consumer.store.journal import Commit
from consumer.wording.groups import standing
from consumer.wording.layouts import lasts
from consumer.wording.snapshot import graver_than_shown
from handlers.model import JST
from handlers.registry import Parsed

_WAIT_FOR_CATCH_UP = 30
_WAIT_TO_BE_SURE = 5
"""One failed poll is no reason to say that keiho cannot be sure."""
_KEPT_AT_MOST = timedelta(days=1)
_MOST_AHEAD = timedelta(minutes=15)
_IN_A_LONG_STOP = Doubt(UNCONFIRMED, "That time lies in a stop longer than the feeds reach back.")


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
        self._conditions: frozenset[Rules] = frozenset()
        """The filters of the routes that have a rule."""
        self._decided: object = None
        self._looked_at: datetime | None = None
        self._answered: dict[datetime, frozenset[Doubt]] = {}
        """The moments unchanged since they were last answered, each with the doubts that there were."""
        self._revisions: dict[datetime, list[Change]] = {}
        self._waiting_since: dict[datetime, float] = {}
        self._missed: set[datetime] = set()

    @property
    def has_work(self) -> bool:
        return bool(self._state().moments or self._state().rule_days)

    def accompany(self, step: Outcome, parsed: Parsed | None, *, quiet: bool) -> Delta:
        """The records to write together with a step of the state."""
        state, now = self._state(), self._clock.at_least()
        delta = self._open(max(now, parsed.origin.issued_at) if parsed else now)
        delta |= spells.ended_by(state, step.events, parsed, self._conditions)
        if self._conditions and quiet and parsed and not parsed.stamp.direct:
            # A state that is built from the summary lacks what ended before it.
            delta[SpellsKept.name] = SpellsKept(now)
        for at in (*state.moments, *(new.at for new in delta.values() if isinstance(new, Moment))):
            kept, changes = history.keeping(state, at, step.delta, parsed)
            delta |= kept
            if parsed and parsed.origin.issued_at <= at:
                self._revisions.setdefault(at, []).extend(changes)
                self._answered.pop(at, None)
        return delta

    def after_decisions(
        self, queued: list[tuple[ChangeEvent, tuple[str, ...]]], router: Router, *, drill: bool
    ) -> list[tuple[ChangeEvent, tuple[str, ...]]]:
        if not (queued and router.has_rules):
            return queued
        return list(after_decisions(queued, State() if drill else self._state(), router, self._clock.now()))

    def upkeep(self) -> Delta:
        """Open the moments that have come, and close those that can no longer need a correction."""
        if not self._clock.sure and machine.monotonic() - self._began < _WAIT_FOR_CATCH_UP:
            return {}
        state, now = self._state(), self._clock.now()
        delta = self._open(now)
        if delta.keys() == {Reached.name} and state.reached and self._times:
            # Time alone is not worth a write: no step has been taken that a later opening would miss.
            delta = {}
        self._looked_at = now
        if self._clock.sure:
            delta |= {name: None for name, each in state.spells.items() if now - each.until > _KEPT_AT_MOST}
            delta |= {
                name: None for name, day in state.rule_days.items() if abs(now - day.first) > _KEPT_AT_MOST
            }
            for at, moment in state.moments.items():
                done = self._was_sure(at) and history.is_past_correcting(self._times, at, now)
                if done or abs(now - at) > _KEPT_AT_MOST:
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
                if moment.answers is None and now - at >= history.SENT_WITHIN:
                    moment = replace(moment, missed=True)
                of_then = (*doubts, _IN_A_LONG_STOP) if moment.unconfirmed else doubts
                of_then = (MISSED, *of_then) if moment.missed else of_then
                then = Situation(history.state_at(state, moment), of_then, table)
                present = Situation(state.frozen(), doubts, table)
                late = moment.answers is None and (at in self._missed or now - at > REPORT_LATE_AFTER)
                due.append(Question(moment, then, present, self._revisions.pop(at, ()), late))
        return due

    def _was_sure(self, at: datetime) -> bool:
        return self._answered.get(at) == frozenset()

    def _is_no_surer(self, at: datetime, doubts: Sequence[Doubt]) -> bool:
        return at in self._answered and self._answered[at].issubset(doubts)

    async def decide(self, due: Sequence[Question], present: Situation, version: str) -> Commit | None:
        """The decisions of the routes' rules. It goes before `answer`, which marks a moment as answered."""
        router, now = self._router(), self._clock.now().replace(microsecond=0)
        # A correction of one of the times goes before a lifting.
        lifting = all(at in self._answered for at in present.state.moments if at <= now)
        known = version, present.doubts, router, lifting
        if not router.has_rules or (known == self._decided and not due):
            return None
        decisions = Decisions(present, router, now, self._rehearsal)
        commit = await asyncio.to_thread(decisions.make, due, lifting=lifting)
        self._decided = None if commit else known
        return commit

    async def answer(self, question: Question) -> Commit | None:
        # For thousands of routes this takes longer than deliveries should wait.
        return await asyncio.to_thread(self._answer, question)

    def _answer(self, question: Question) -> Commit | None:
        """The first reports of a moment, or corrections for the routes whose answer has changed."""
        moment, scopes = question.moment, self._router().scopes
        now, first = self._clock.now().replace(microsecond=0), moment.answers is None
        report = ScheduledReport(at=moment.at.astimezone(JST), late=question.late, correction=not first)
        told = _told(moment, scopes)
        answers, delta = dict(moment.answers or {}), Delta()
        queued: list[tuple[Event, tuple[str, ...]]] = []
        for alike in by_filter(scopes[name] for name in told):
            then, news = question.then.of(alike[0]), []
            shown = alike[0].wanted(then.in_force)
            hidden = graver_than_shown(then, shown)
            calm = then.sure and not (hidden or any(lasts(standing(entry)) for entry in shown))
            for scope in alike:
                name = scope.route.name
                # People are also told of graver kinds that their filters hide.
                only_if = all(each.only_if_in_force for each in _reports_at(scope, moment))
                kinds = _kinds((*shown, *(hidden if scope.route.is_for_people or only_if else ())))
                answer = Answer(scope.fingerprint, kinds, then.sure)
                if not _is_news(answer, told[name], scope, question):
                    continue
                answers[name], spoken = answer, RuleDay(name, on_day_of(moment.at, time.min))
                if not (
                    only_if and calm and told[name] is None and spoken.name not in self._state().rule_days
                ):
                    news.append(name)
                    delta |= {spoken.name: spoken} if only_if and not calm else {}
            if news:
                data = report_data(report, then, question.now.of(alike[0]), alike[0], self._rehearsal)
                event = SnapshotEvent(id=event_id(moment.edition, data), time=now, data=data)
                queued.append((event, tuple(news)))
        if not (first or queued):
            return None
        answered = replace(moment, answers=answers, edition=moment.edition + 1)
        return Commit(delta=delta | {moment.name: answered}, queued=queued)

    @property
    def _times(self) -> frozenset[ReportTime]:
        if self._schedule[0] is not (router := self._router()):
            times = frozenset(each for scope in router.scopes.values() for each in scope.route.reports)
            self._schedule = router, times
            self._conditions = frozenset(s.rules for s in router.scopes.values() if s.route.has_rule)
        return self._schedule[1]

    def _open(self, until: datetime) -> Delta:
        state = self._state()
        marks = [mark for mark in (state.reached, self._looked_at) if mark]
        if self._clock.sure:
            # A clock that was far ahead must not cancel the reports until then.
            marks = [mark for mark in marks if mark - until < _MOST_AHEAD]
        delta = history.opening(state, self._times, max(marks, default=until), until)
        return delta | spells.beginning(state, self._conditions, until)


def _kinds(entries: Iterable[InForce]) -> str:
    return event_id([(key_of(entry), entry.kind) for entry in sorted(entries, key=key_of)])[:16]


def _reports_at(scope: Scope, moment: Moment) -> list[ReportTime]:
    """Those without a rule. Of a missed moment, those whose silence would say that nothing is in force."""
    due = (each for each in scope.route.reports if not each.rule and is_due(each, moment.at))
    return [each for each in due if each.only_if_in_force or not moment.missed]


def _told(moment: Moment, scopes: Mapping[str, Scope]) -> dict[str, Answer | None]:
    """The routes that are owed an answer or a correction, each with what it was last told."""
    due = [name for name, scope in scopes.items() if _reports_at(scope, moment)]
    if moment.answers is None:
        return dict.fromkeys(due)
    told: dict[str, Answer | None] = {name: each for name, each in moment.answers.items() if name in scopes}
    # A route that was told is gone, and another has come: it may be the same under a new name.
    if gone := {each.filter: each for name, each in moment.answers.items() if name not in scopes}:
        unknown = Answer("", "", complete=all(each.complete for each in gone.values()))
        told |= {name: gone.get(scopes[name].fingerprint, unknown) for name in due if name not in told}
    return told


def _is_news(answer: Answer, told: Answer | None, scope: Scope, question: Question) -> bool:
    if told is None or answer.complete > told.complete:
        return True
    if answer.kinds == told.kinds:
        return False
    # Another filter gives another answer. That is no correction, unless a late telegram has a part in it.
    return answer.filter == told.filter or question.is_revised_for(scope)
