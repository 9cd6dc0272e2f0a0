"""Each outcome of a route's rules, for `keiho drill`."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from msgspec import UNSET

from consumer.demo.scenarios import Cue, DrillAreas, Scenario
from consumer.events import Decision, Doubt, Event, InForce, ScheduledReport, SnapshotData, snapshot_event
from consumer.reports.decisions import meeting, reason_of
from consumer.reports.rule import decision, lifting_decision
from consumer.reports.schedule import on_day_of
from consumer.routing.router import Scope
from consumer.state.replay import Replay
from handlers.model import Product
from handlers.registry import read
from handlers.warnings.kinds import FAMILIES, KINDS, kind_of
from keiho.model import Outcome

_EARLIER = timedelta(minutes=40)
_DOUBT = Doubt("feed_unread", "In this drill, JMA's feeds cannot be read.")


def meeting_the_rule(scenario: Scenario, scope: Scope, areas: DrillAreas, now: datetime) -> Scenario:
    """The scenario, with a weather warning added if it would never meet the route's condition."""
    replay = Replay()
    for step in range(scenario.decisive + 1):
        for telegram in scenario.telegrams(Cue(areas, step, now + timedelta(seconds=step), now)):
            replay.take(read(telegram.data, telegram.name))
    if meeting(scope, scope.in_force(replay.in_force(drill=True))):
        return scenario
    for code, family in FAMILIES.items():
        for kind, row in KINDS.items():
            least = scope.rules.threshold(Product.WARNING, row.hazard)
            is_its_type = row.hazard in family.hazards and family.lists_upgrades and not family.transitional
            if is_its_type and least and least.admits(kind_of(family, kind)):
                return scenario.with_warning(code, kind)
    return scenario


def outcomes(scope: Scope, in_force: Sequence[InForce], now: datetime, *, over: bool) -> Iterator[Event]:
    """While the condition is met, each `in_force`. Once the scenario is `over`, all the others."""
    met = meeting(scope, in_force)
    for rule in (report.rule for report in scope.route.reports if report.rule):
        times = {on_day_of(now, time.at): time for time in rule.times}
        first, last = min(times), max(times)
        told: list[tuple[datetime, Decision]] = []
        if met:
            told += ((at, decision(rule, time, Outcome.IN_FORCE)) for at, time in times.items())
        elif over:
            if rule.on_lifting:
                lifted = first + (last - first) / 4
                told.append((lifted, lifting_decision(rule, lifted + timedelta(seconds=rule.after_lifting))))
            told += ((at, decision(rule, time, Outcome.CLEAR)) for at, time in reversed(times.items()))
            told.append((first, decision(rule, rule.times[0], Outcome.UNSURE)))
        for at, said in told:
            next_at = next((later for later in times if later > at and not said.final), UNSET)
            reasons = tuple(reason_of(entry, first - _EARLIER) for entry in met)
            sure = said.outcome is not Outcome.UNSURE
            data = SnapshotData(
                in_force=tuple(in_force),
                complete=sure,
                doubts=UNSET if sure else (_DOUBT,),
                drill=True,
                report=ScheduledReport(at=at, decision=said, reasons=reasons, next_at=next_at),
            )
            yield snapshot_event("drill", now, data)
