"""Applies the routes' rules: gathers the facts, records each ruling, and makes its event."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from msgspec import UNSET
from msgspec.structs import replace

from consumer.events import (
    REPORT_LATE_AFTER,
    ChangeEvent,
    Event,
    InForce,
    Reason,
    ScheduledReport,
    SnapshotEvent,
    event_id,
    with_changes,
)
from consumer.reports import spells
from consumer.reports.days import Days
from consumer.reports.question import Question, report_data
from consumer.reports.rule import (
    ON_THEIR_WAY,
    Facts,
    are_on_their_way,
    at_its_time,
    between_times,
    with_ruling,
)
from consumer.reports.schedule import is_due, on_day_of
from consumer.routing.router import Router, Scope
from consumer.settings.model import ReportTime, Rule
from consumer.situation import MISSED, Situation, Standing
from consumer.state.records import Delta, Moment, RuleDay, Ruling, key_of
from consumer.state.state import State
from consumer.store.journal import Commit
from consumer.wording.groups import standing
from consumer.wording.layouts import stands
from consumer.wording.snapshot import is_grave
from handlers.model import JST, rank
from keiho.model import Outcome

_MOST_REASONS = 20


class Decisions:
    """One round of them. The state must not move meanwhile, or a `clear` could miss a new warning."""

    def __init__(self, present: Situation, router: Router, now: datetime, rehearsal: bool) -> None:
        self._present, self._state, self._now, self._rehearsal = present, present.state, now, rehearsal
        self._days = Days(present.state, router)
        self._rules = [(s, r, r.rule) for s in router.scopes.values() for r in s.route.reports if r.rule]
        self._delta: Delta = {}
        self._queued: dict[str, tuple[Event, list[str]]] = {}

    def make(self, questions: Sequence[Question], *, lifting: bool) -> Commit | None:
        for scope, report, rule in self._rules:
            for question in questions:
                if is_due(report, question.moment.at):
                    self._at_its_time(scope, report, rule, question)
            if lifting and rule.on_lifting:
                self._between_times(scope, report, rule)
        queued = [(event, tuple(names)) for event, names in self._queued.values()]
        return Commit(delta=self._delta, queued=queued) if self._delta else None

    def _at_its_time(self, scope: Scope, report: ReportTime, rule: Rule, question: Question) -> None:
        at = question.moment.at
        day = self._days.of_rule(scope, report, at)
        if day is None and question.moment.answers is not None:
            return  # The rule was set up after that time.
        step = next(each for each in rule.times if on_day_of(at, each.at) == at)
        then = question.then.of(scope)
        if step.since and not spells.reach_back_to(self._state, on_day_of(at, step.since)):
            then = Standing(then.in_force, (MISSED, *then.doubts))
        facts = self._facts(scope, rule, question, then)
        if ruling := at_its_time(rule, step, day.rulings if day else (), facts):
            reasons = facts.counted(step) or (facts.ended if day and step != rule.times[0] else ())
            if ruling.decision.outcome is Outcome.CLEAR:
                reasons = (*reasons, *self._come_and_gone(scope, after=at))
            self._tell(scope, report, day, ruling, then, reasons, late=question.late)

    def _come_and_gone(self, scope: Scope, *, after: datetime) -> list[Reason]:
        """Before a late `clear` was made, nothing marked these as news for those who are on their way."""
        return [
            reason_of(entry, spell.entry.as_of, spell.until)
            for spell in self._state.spells.values()
            if spell.entry.as_of > after
            for entry in scope.in_force([spell.entry])
        ]

    def _between_times(self, scope: Scope, report: ReportTime, rule: Rule) -> None:
        day = self._days.of_rule(scope, report, self._now)
        if day is None or ((last := day.rulings[-1]).decision.final and not last.starts):
            return
        here = self._present.of(scope)
        facts = self._facts(scope, rule, Question(Moment(self._now), self._present, self._present), here)
        if ruling := between_times(rule, last, facts):
            self._tell(scope, report, day, ruling, here, facts.standing or facts.ended, late=False)

    def _facts(self, scope: Scope, rule: Rule, question: Question, then: Standing) -> Facts:
        at, cells = question.moment.at, question.then.state.cells
        known = [entry for entry in meeting(scope, then.in_force) if not entry.unconfirmed]
        began = on_day_of(at, min(each.since or each.at for each in rule.times))
        ended = [
            reason_of(entry, spell.entry.as_of, min(spell.until, at))
            for spell in self._state.spells.values()
            if spell.entry.as_of <= at and spell.until > began
            for entry in scope.in_force([spell.entry])
            # What ended later stands in `known`, unless its own telegram was overtaken.
            if spell.until <= at or key_of(entry) not in map(key_of, known)
        ]
        return Facts(
            at=at,
            now=self._now,
            standing=[reason_of(e, cells[key_of(e)].since if key_of(e) in cells else e.as_of) for e in known],
            ended=ended,
            sure=then.sure,
            condition=event_id(scope.fingerprint, [each.since for each in rule.times if each.since])[:16],
            missed=question.moment.missed,
            revised=question.is_revised_for(scope),
        )

    def _tell(
        self,
        scope: Scope,
        report: ReportTime,
        old: RuleDay | None,
        ruling: Ruling,
        then: Standing,
        reasons: Sequence[Reason],
        *,
        late: bool,
    ) -> None:
        name, before, edition = scope.route.name, old.rulings if old else (), old.edition + 1 if old else 0
        day = RuleDay(name, on_day_of(ruling.at, report.at), with_ruling(before, ruling), edition)
        self._delta |= {old.name: None} if old else {}
        self._delta[day.name] = self._days.put(scope, old, day)

        here, is_clear = self._present.of(scope), ruling.decision.outcome is Outcome.CLEAR
        is_ordinary = is_clear and not (old or reasons) and ruling.at == day.first
        if report.only_if_in_force and is_ordinary and _is_calm(scope, then, here):
            return
        correction = any(each.at == ruling.at for each in before)
        later = (on_day_of(ruling.at, at) for at in report.times if not ruling.decision.final)
        marks = ScheduledReport(
            at=ruling.at.astimezone(JST),
            late=not correction and (late or self._now - ruling.at > REPORT_LATE_AFTER),
            correction=correction,
            decision=ruling.decision,
            reasons=tuple(sorted(reasons, key=lambda each: (-rank(each.kind), each.since))[:_MOST_REASONS]),
            next_at=next((at for at in later if at > self._now), UNSET),
        )
        data = report_data(marks, then, here, scope, self._rehearsal)
        event = SnapshotEvent(id=event_id(edition, data), time=self._now, data=data)
        self._queued.setdefault(event.id, (event, []))[1].append(name)


def after_decisions(
    queued: Iterable[tuple[ChangeEvent, tuple[str, ...]]], state: State, router: Router, now: datetime
) -> Iterator[tuple[ChangeEvent, tuple[str, ...]]]:
    """Marks what rises soon after a `clear`, which is all that a route for reports only gets of changes."""
    days = Days(state, router)
    for event, names in queued:
        unmarked = []
        for scope in (router.scopes[name] for name in names):
            if scope.route.has_rule and (marked := _marked(event, scope, days, now)):
                yield marked, (scope.route.name,)
            elif scope.route.changes:
                unmarked.append(scope.route.name)
        if unmarked:
            yield event, tuple(unmarked)


def _marked(event: ChangeEvent, scope: Scope, days: Days, now: datetime) -> ChangeEvent | None:
    rises = [
        change
        for change in event.data.changes
        if scope.rules.passes(change, change.after)
        and rank(change.after) >= rank(change.before)
        and stands(change)
    ]
    for last in (day.rulings[-1] for day in days.of(scope) if rises):
        is_corrected = event.time <= last.at and now - last.at < ON_THEIR_WAY
        if are_on_their_way(last, event.time) and not is_corrected:
            own = event if scope.route.changes else with_changes(event, rises)
            at = last.at.astimezone(JST)
            return replace(own, id=event_id(own.id, at), data=replace(own.data, after_decision=at))
    return None


def meeting(scope: Scope, entries: Iterable[InForce]) -> list[InForce]:
    """Forecasts and past earthquakes never meet a condition."""
    return [entry for entry in scope.wanted(entries) if stands(standing(entry))]


def _is_calm(scope: Scope, then: Standing, now: Standing) -> bool:
    entries = (*then.in_force, *now.in_force)
    return not (meeting(scope, entries) or any(is_grave(standing(entry)) for entry in entries))


def reason_of(entry: InForce, since: datetime, until: datetime | None = None) -> Reason:
    since, until = since.astimezone(JST), until and until.astimezone(JST)
    return Reason(
        product=entry.product, hazard=entry.hazard, area=entry.area, kind=entry.kind, since=since, until=until
    )
