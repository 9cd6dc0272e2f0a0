"""Plays a scenario to real receivers. Its state lives in memory, and only `--wake` uses the store."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from consumer.areas.features import matching
from consumer.areas.table import AreaTable
from consumer.codes import text_of
from consumer.delivery import trial
from consumer.delivery.sink import DeliveryError, Sink, Surroundings
from consumer.delivery.sinks import make_sink
from consumer.demo.decisions import meeting_the_rule, outcomes
from consumer.demo.scenarios import Cue, DrillAreas, Scenario
from consumer.demo.wake import Waking
from consumer.events import Event, ScheduledReport, SnapshotData, report_of, snapshot_event
from consumer.routing.router import Router, Scope
from consumer.routing.targets import Everywhere, Feature, Land, Named, Point, Sea, Target
from consumer.settings.model import Route, Settings
from consumer.state.replay import Replay
from consumer.state.state import State
from consumer.store.history import Written
from handlers import places
from handlers.model import Area, Product
from handlers.registry import read

_FOR_ALL_JAPAN = "1820100"
_FOR_ALL_SEAS = (30.0, 135.0)
# No table says which rivers pass a town.
INVENTED_RIVER = Area("999999999900", "訓練川")


@dataclass
class Result:
    sent: int = 0
    failure: str = ""
    trouble: str = ""
    """A fault that did not stop the sending, such as one refused recipient."""


class _RouteGroup:
    """The routes that have the same areas, and so hear the same story."""

    def __init__(self, router: Router, scenario: Scenario, surroundings: Surroundings) -> None:
        self._router = router
        self._areas = drill_areas(
            {t for scope in router.scopes.values() for t in scope.filter.targets}, router.table
        )
        if (first := next(iter(router.scopes.values()))).route.has_rule:
            scenario = meeting_the_rule(scenario, first, self._areas, surroundings.now())
        self._scenario, self._replay = scenario, Replay()
        own = replace(surroundings, state=self._state)
        self._sinks = {name: make_sink(scope.route, scope, own) for name, scope in router.scopes.items()}

    async def _state(self, drill: bool) -> State:
        return self._replay.states[drill]

    def play(self, step: int, at: datetime, began: datetime) -> dict[Sink, list[Event]]:
        scenario = self._scenario
        events: dict[str, list[Event]] = {name: [] for name in self._sinks}
        for telegram in scenario.telegrams(Cue(self._areas, step, at, began)):
            for news in self._replay.take(read(telegram.data, telegram.name)):
                for event, names in self._router.select(news):
                    for name in names:
                        events[name].append(event)
        for name, scope in self._router.scopes.items():
            if not scope.route.changes:
                events[name] = (
                    [self._report(scope, at)] if step in (scenario.peak, scenario.steps - 1) else []
                )
            if scope.route.has_rule and step in (scenario.decisive, scenario.steps - 1):
                in_force = scope.in_force(self._replay.in_force(drill=True))
                events[name] = events[name] if scope.route.changes else []
                events[name] += outcomes(scope, in_force, at, over=step == scenario.steps - 1)
        return {self._sinks[name]: own for name, own in events.items() if own}

    def _report(self, scope: Scope, at: datetime) -> Event:
        in_force = tuple(scope.in_force(self._replay.in_force(drill=True)))
        data = SnapshotData(in_force=in_force, drill=True, report=ScheduledReport(at=at))
        return snapshot_event("drill", at, data)


async def play(
    scenario: Scenario,
    settings: Settings,
    table: AreaTable,
    pause: float,
    records: list[Written],
    waking: Waking | None = None,
) -> dict[str, Result]:
    """To all of the settings' routes. One whose receiver fails is sent no more. Raises ConfigError.

    With `waking`, the scenario stays at its peak until every request has ended.
    """
    results = {route.name: Result() for route in settings.routes}

    async def send(sink: Sink, events: Sequence[Event]) -> None:
        result = results[sink.route.name]
        events = await waking.marked(sink.route, events) if waking else events
        try:
            changes = [event for event in events if not report_of(event)]
            for batch in filter(None, (changes, *([event] for event in events if report_of(event)))):
                result.sent += await trial.deliver(sink, batch, records)
        except DeliveryError as error:
            result.failure = text_of(error) or type(error).__name__

    def report(check: str, route: str, trouble: str) -> None:
        results[route].trouble = trouble or results[route].trouble

    async with trial.surroundings_of(settings) as plain:
        surroundings = replace(
            plain, report=report, wakes=bool(waking), store=waking.store if waking else None
        )
        routers = (Router(routes, table) for routes in _grouped(settings.routes, table))
        groups = [_RouteGroup(router, scenario, surroundings) for router in routers]
        began = surroundings.now().replace(microsecond=0)
        at, told = began - timedelta(seconds=1), False
        for step in range(scenario.steps):
            if all(result.failure for result in results.values()):
                break
            if waking and step > scenario.peak:
                await waking.wait()
            await asyncio.sleep(pause if told else 0)
            if waking and await waking.gave_way():
                break
            # Never two in one second: a tie would be settled by hash.
            at = max(surroundings.now().replace(microsecond=0), at + timedelta(seconds=1))
            due = [pair for group in groups for pair in group.play(step, at, began).items()]
            due = [(sink, events) for sink, events in due if not results[sink.route.name].failure]
            await asyncio.gather(*(send(sink, events) for sink, events in due))
            told = bool(due)
    if waking:
        # The ladder goes on where the first receiver has failed.
        await waking.wait()
    return results


def _grouped(routes: Iterable[Route], table: AreaTable) -> Iterable[list[Route]]:
    """A river or coast that one route names must not be played to another's towns, nor a rule's warning."""
    groups: dict[object, list[Route]] = {}
    for scope in Router((replace(route, drills=True) for route in routes), table).scopes.values():
        named = frozenset(target for target in scope.filter.targets if isinstance(target, Feature))
        groups.setdefault((named, scope.route.has_rule and scope.rules), []).append(scope.route)
    return groups.values()


def drill_areas(targets: set[Target], table: AreaTable) -> DrillAreas:
    ground = {code for each in targets for code in _ground(each, table)}
    codes = {code for code in ground if places.towns()[code].group}
    towns = [Area(code, table.name(code, "ja") or code) for code in sorted(codes)]
    features = sorted((each for each in targets if isinstance(each, Feature)), key=lambda each: each.name)
    rivers = [_river(each.name, n) for n, each in enumerate(features) if Product.RIVER in each.products]
    coasts = {each.name for each in features} | {coast for code in codes for coast in _coasts_near(code)}
    seas = sorted(each.code for each in targets if isinstance(each, Sea))
    points = sorted((each.latitude, each.longitude) for each in targets if isinstance(each, Point))
    return DrillAreas(
        towns=towns,
        rivers=list(dict.fromkeys(rivers)) or ([INVENTED_RIVER] if towns else []),
        coasts=[Area(code, coast.name) for code, coast in places.coasts().items() if code in coasts],
        seas=seas,
        points=points or ([] if seas else [_FOR_ALL_SEAS]),
    )


def _ground(target: Target, table: AreaTable) -> frozenset[str]:
    if isinstance(target, Land):
        return table.ground(target.code)
    if isinstance(target, Named) and not target.only_own:
        return table.ground(target.prefecture or _FOR_ALL_JAPAN)
    return table.ground(_FOR_ALL_JAPAN) if target == Everywhere(at_sea=False) else frozenset()


def _river(name: str, number: int) -> Area:
    nearest = sorted(matching(name, Product.RIVER), key=lambda each: len(each.name))
    listed = (Area(each.code, each.name) for each in nearest)
    return next(listed, Area(name if name.isdigit() else f"9999{number:06}00", name))


def _coasts_near(town: str) -> Iterator[str]:
    """For a town that has none, those of its prefecture. The router knows which of them it hears of."""
    yield from places.coasts_of(town) or (
        code for code, coast in places.coasts().items() if any(each[:2] == town[:2] for each in coast.towns)
    )
