"""The messages that a drill's storm would bring if it were real, for `keiho setup`. Nothing is sent."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import NamedTuple

from msgspec import structs

from consumer import machine
from consumer.acknowledgements import life
from consumer.acknowledgements.draft import Draft
from consumer.demo.decisions import outcomes
from consumer.demo.drill import INVENTED_RIVER, drill_areas
from consumer.demo.replayed_routes import ReplayedRoutes
from consumer.demo.scenarios import Cue, Scenario
from consumer.events import ChangeEvent, Event, SnapshotEvent, report_of, request_of
from consumer.reports.decisions import meeting
from consumer.reports.schedule import on_day_of
from consumer.routing.router import Router
from consumer.settings.model import Ladder
from consumer.situation import Situation
from consumer.state.replay import Replay
from consumer.wording.acknowledgement import asking
from consumer.wording.compose import Occasion, compose
from consumer.wording.view import Ask, Message
from consumer.wording.voice import Voice
from handlers.registry import Parsed, read
from keiho.model import Outcome

_BEGINS = time(3)
_PACE = timedelta(minutes=20)


class Shown(NamedTuple):
    at: datetime
    route: str
    message: Message


class Preview:
    """It shows the first route, and those that its ladder asks."""

    def __init__(self, router: Router, answered_by: Mapping[str, str]) -> None:
        self._router, self._answered_by, self._replay = router, answered_by, Replay()
        self._scope = next(iter(router.scopes.values()))
        self._route, self._began = self._scope.route, on_day_of(machine.now(), _BEGINS)

    def play(self, scenario: Scenario) -> Iterator[Shown]:
        return (self._mornings if self._route.has_rule else self._changes)(self._steps(scenario))

    def _steps(self, scenario: Scenario) -> Iterator[list[Parsed]]:
        areas = drill_areas(set(self._scope.filter.targets), self._router.table)
        areas = replace(areas, rivers=[river for river in areas.rivers if river != INVENTED_RIVER])
        for step in range(scenario.steps):
            cue = Cue(areas, step, self._began + step * _PACE, self._began, drill=False)
            yield [read(each.data, each.name) for each in scenario.telegrams(cue)]

    def _changes(self, steps: Iterator[list[Parsed]]) -> Iterator[Shown]:
        """Nobody answers the first alert, so that the ladder shows."""
        ladder, telegrams = self._route.acknowledge, (each for step in steps for each in step)
        for scope, events, at, held in ReplayedRoutes(self._router, self._replay).play(telegrams):
            yield from self._said(events, scope.route.name, at, held=held)
            if ladder and request_of(events[-1]):
                yield from self._unanswered(events[-1], ladder, at)
                ladder = None

    def _unanswered(self, event: ChangeEvent, ladder: Ladder, at: datetime) -> Iterator[Shown]:
        scopes, situation = self._router.scopes, Situation(self._replay.states[False], (), self._router.table)
        draft = Draft({}, scopes, situation, at)
        _, request = draft.rise(event, self._route.name, life.risen_in(event, ladder), "")
        for later in dict.fromkeys(at + timedelta(seconds=step.after) for step in ladder.steps):
            draft = Draft(draft.requests, scopes, situation, later)
            draft.escalate(draft.requests[request], is_due=True)
            for told, routes in draft.queued:
                for route in routes:
                    yield from self._said([told], route, later)

    def _mornings(self, steps: Iterator[list[Parsed]]) -> Iterator[Shown]:
        """As they are once the rule's condition is first met, and as they are after the storm."""
        is_met = False
        for step in steps:
            for telegram in step:
                self._replay.take(telegram)
            if not is_met and (is_met := bool(meeting(self._scope, self._replay.in_force()))):
                yield from self._decisions(over=False)
        yield from self._decisions(over=True)

    def _decisions(self, *, over: bool) -> Iterator[Shown]:
        first, in_force = self._route.reports[0], self._scope.in_force(self._replay.in_force())
        for event in outcomes(self._scope, in_force, self._began, over=over):
            if isinstance(event, SnapshotEvent) and (report := report_of(event)) and report.decision:
                is_ordinary = report.decision.outcome is Outcome.CLEAR and report.at.time() == first.at
                real = structs.replace(event, time=report.at, data=structs.replace(event.data, drill=False))
                if not (is_ordinary and first.only_if_in_force):
                    yield from self._said([real], self._route.name, report.at)

    def _said(
        self, events: Sequence[Event], route: str, at: datetime, *, held: bool = False
    ) -> Iterator[Shown]:
        occasion = Occasion(held=held, hears_no_more=route != self._route.name)
        if message := compose(events, self._scope, self._replay.states[False], at, occasion=occasion):
            if request_of(events[-1]):
                voice = Voice(self._route.language, at)
                message = asking(message, Ask("…", "", ""), self._answered_by[route], voice, joins=False)
            yield Shown(at, route, message)
