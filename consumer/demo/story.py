"""One hazard at one place, moved from level to level, as a webhook's route would hear of it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

from msgspec import structs

from consumer.acknowledgements import life
from consumer.areas.table import AreaTable
from consumer.demo import scenarios
from consumer.demo.builder.envelope import Built
from consumer.demo.drill import drill_areas
from consumer.demo.scenarios import NONE, Cue
from consumer.events import ChangeEvent, SnapshotEvent, snapshot_event
from consumer.routing.resolve import resolve
from consumer.routing.router import Router
from consumer.settings.model import Route, RouteArea, SinkName
from consumer.situation import Situation, is_known
from consumer.state.replay import Replay
from consumer.store.requests import Request
from handlers.model import Severity
from handlers.registry import read
from handlers.unknown import severity_from_name
from handlers.warnings.kinds import FAMILIES, KINDS

ROUTE = Route(name="webhook", sink=SinkName.WEBHOOK, min_severity=Severity.NOTICE, drills=True)

# For each hazard its builder, and JMA's codes by the rank of their severity. 0 is for its end.
_HAZARDS: dict[str, tuple[Callable[[str, Cue], Iterator[Built]], dict[int, str]]] = {
    hazard: (
        partial(scenarios.warnings, telegram),
        # Reversed, so that the first kind of a rank wins: 暴風, not 暴風雪.
        {severity_from_name(k.name).rank: code for code, k in reversed(KINDS.items()) if k.hazard == hazard}
        | {0: NONE},
    )
    for telegram, family in FAMILIES.items()
    if telegram.startswith("VPWW") and not family.transitional
    for hazard in family.hazards
} | {
    "flood": (scenarios.floods, {0: "10", 2: "20", 3: "30", 4: "40", 5: "51"}),
    "tsunami": (scenarios.tsunami, {0: "60", 3: "62", 4: "51", 5: "53"}),
    "earthquake": (scenarios.quake, {1: "3", 2: "4", 3: "5-", 4: "5+", 5: "6-"}),
}


class Story:
    """Raises ValueError for a place, hazard or level that does not exist."""

    def __init__(self, place: str, hazard: str, *, drill: bool) -> None:
        if hazard not in _HAZARDS:
            raise ValueError(f"hazard cannot be {hazard}; use one of: {', '.join(_HAZARDS)}")
        self._place, self._hazard, self._drill = place, hazard, drill
        found = resolve(place, table := AreaTable.builtin())
        if found.problem or not is_known(found.targets):
            raise ValueError(found.problem or f"{place} is no known place; search with `keiho areas NAME`")
        self._areas = drill_areas(set(found.targets), table)
        self._router = Router([replace(ROUTE, areas=(RouteArea(place),))], table, strict=False)
        self.scope = self._router.scopes[ROUTE.name]
        self._replay = Replay()
        self._kind = NONE
        self._began: datetime | None = None

    def move(self, level: int | str | None, at: datetime) -> list[ChangeEvent]:
        build, kinds = _HAZARDS[self._hazard]
        if level is None and self._kind == NONE:
            return []
        ranks: dict[object, int] = {n: s.rank for s in Severity for n in (s.rank, s) if s.rank in kinds}
        if (kind := kinds.get(0 if level is None else ranks.get(level, -1))) is None:
            raise ValueError(f"{self._hazard} has no level {level}; use one of: {', '.join(map(str, ranks))}")
        self._began = self._began or at
        telegrams = build(f"{self._kind} {kind}", Cue(self._areas, 1, at, self._began, self._drill))
        parsed = (read(each.data, f"https://example.invalid/{each.name}") for each in telegrams)
        news = (item for each in parsed for item in self._replay.take(each))
        events = [event for item in news for event, _ in self._router.select(item)]
        if not events and self._kind == NONE:
            raise ValueError(f"{self._place} would never be told of {self._hazard} at level {level}")
        self._kind = kind
        return events

    def situation(self) -> Situation:
        return Situation(self._replay.states[self._drill], (), self._router.table)

    def snapshot(self, at: datetime) -> SnapshotEvent:
        data = self.situation().of(self.scope).snapshot(self.scope)
        return snapshot_event(self._place, at, structs.replace(data, drill=self._drill))

    def request(self, request_id: str, at: datetime) -> Request:
        """For an answer to all that is in force."""
        risen = self.situation().of(self.scope).in_force
        return structs.replace(life.opened(request_id, "", ROUTE.name, risen, at), drill=self._drill)
