"""The retained messages of an MQTT route: each area's state, and Home Assistant's discovery."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import msgspec
from msgspec.structs import replace as changed

from consumer.events import CREDIT, Doubt, encode
from consumer.i18n.catalogue import catalogue
from consumer.routing.gaps import live_cells
from consumer.routing.index import TargetIndex
from consumer.routing.scope import Scope
from consumer.routing.targets import AT_SEA, Target
from consumer.scheduler import paced
from consumer.settings.model import RouteArea
from consumer.situation import Situation, Standing
from consumer.state.records import Cell, CellKey, Floor
from consumer.state.state import State
from consumer.wording.voice import clean
from handlers.japan import PREFECTURES
from handlers.marine import SEAS
from handlers.registry import hazard_name, hazards, is_forecast, traits

ONLINE, OFFLINE = b"online", b"offline"
BIRTH = "homeassistant/status"
REPEAT_SECONDS = 300
_NAMES_SHOWN = 30

_Key = TypeVar("_Key")
_Record = TypeVar("_Record")


@dataclass(frozen=True, eq=False)
class _Area:
    key: str
    name: str
    scope: Scope
    targets: frozenset[Target]
    """Empty for a site that could not be placed."""

    def standing(self, situation: Situation) -> Standing:
        # A route's seas are judged together. On land, `at` shares its work among the sites.
        return situation.of(self.scope) if self.scope.at_sea else situation.at(self.targets)


class _Changes:
    """Finds the areas whose answer may differ from the last, without working out those of the others."""

    def __init__(self, areas: list[_Area], scope: Scope) -> None:
        self._areas, self._table = areas, scope.table
        self._by_target: dict[Target, list[_Area]] = {}
        for area in areas:
            for target in area.targets:
                self._by_target.setdefault(target, []).append(area)
        self._index = TargetIndex(self._by_target, scope.table)
        self._last: tuple[dict[CellKey, Cell], dict[str, Floor], set[Doubt]] | None = None

    def note(self, situation: Situation) -> None:
        self._last = situation.state.cells.copy(), situation.state.floors.copy(), set(situation.doubts)

    async def areas(self, situation: Situation) -> list[_Area]:
        if self._last is None:
            return self._areas
        state, (cells, floors, doubts) = situation.state, self._last
        moved = _differing(cells, state.cells)
        # A floor dates the cells under it, which is their `as_of`.
        for code in {code for floor in _differing(floors, state.floors) for code in floor.cover.areas}:
            moved += state.cells_at(code).values()
        targets: set[Target] = set()
        async for cell in paced(moved):
            for entry in state.entries((cell,)):
                targets.update(self._index.reached_by(entry))
        if news := doubts.symmetric_difference(situation.doubts):
            in_doubt = Situation(State(), news, self._table)
            return [a for a in self._areas if in_doubt.doubts_at(a.targets) or a.targets & targets]
        found = {area for target in targets for area in self._by_target[target]}
        return sorted(found, key=lambda area: area.key)


def _differing(old: Mapping[_Key, _Record], new: Mapping[_Key, _Record]) -> list[_Record]:
    """Both sides of each record that has been written or deleted."""
    return [
        record
        for ours, theirs in ((old, new), (new, old))
        for key, record in ours.items()
        if theirs.get(key) is not record
    ]


class Topics:
    def __init__(self, root: str) -> None:
        self._root = root
        self.node = f"keiho_{_digest(root)}"
        self.event = f"{root}/event"
        self.status = f"{root}/status"
        self.filters = (f"{root}/state/+", f"{root}/attributes/+", f"homeassistant/+/{self.node}/+/config")
        self.retained: dict[str, bytes] = {}
        """All but the status, in the order in which to publish them."""
        self._scope: Scope | None = None
        self._changes: _Changes
        self._hazards: list[str] = []
        self._telling: set[_Area] = set()
        """The areas that are sure, or where something is known to be in force."""

    @property
    def availability(self) -> bytes:
        """What the status says. A warning that a half-blind keiho knows of must still sound an alarm."""
        return ONLINE if self._telling else OFFLINE

    async def update(self, scope: Scope, situation: Situation) -> list[str]:
        """Returns the topics that may have changed or gone. The state must not move meanwhile."""
        topics = []
        if scope is not self._scope:
            earlier = self.retained
            await self._prepare(scope)
            topics = list(earlier | self.retained)
        async for area in paced(await self._changes.areas(situation)):
            self.retained |= (messages := self._state(area, area.standing(situation)))
            topics += messages
        self._changes.note(situation)
        return topics

    async def _prepare(self, scope: Scope) -> None:
        self._scope, self._hazards, self._telling, self.retained = None, _hazards(scope), set(), {}
        areas = [area async for area in paced(_areas(scope))]
        async for area in paced(areas if scope.route.home_assistant else ()):
            self.retained.update(self._entities(area, scope.route.language))
        self._scope, self._changes = scope, _Changes(areas, scope)

    def _state(self, area: _Area, standing: Standing) -> dict[str, bytes]:
        entries, sure = area.scope.wanted(standing.in_force), standing.sure
        # An imminent rainband has no `forecast` in its events. It counts here, as automations rely on it.
        actual = [entry for entry in entries if not (is_forecast(entry) and entry.forecast)]
        actual.sort(key=lambda entry: -entry.severity.rank)
        if sure or actual:
            self._telling.add(area)
        else:
            self._telling.discard(area)
        sensors = dict.fromkeys(self._hazards, "OFF" if sure else None) | {e.hazard: "ON" for e in actual}
        brief = {
            "severity": actual[0].severity if actual else None,
            "names": list(dict.fromkeys(entry.kind.name for entry in actual))[:_NAMES_SHOWN],
            "complete": sure,
            "credit": CREDIT,
        }
        whole = {
            "area": {"code": area.key, "name": area.name},
            "level": actual[0].severity.rank if actual else 0 if sure else None,
            "hazards": sensors,
            **brief,
            "doubts": list(dict.fromkeys(doubt.code for doubt in standing.doubts)),
            # A prefecture's figures and shapes would be more than a broker takes.
            "in_force": [changed(entry, details={}, concerns=None) for entry in entries],
        }
        # The attributes go first: an automation that the level triggers reads them at once.
        topics = (
            {f"{self._root}/attributes/{area.key}": encode(brief)} if area.scope.route.home_assistant else {}
        )
        return topics | {f"{self._root}/state/{area.key}": encode(whole)}

    def _entities(self, area: _Area, language: str) -> Iterator[tuple[str, bytes]]:
        # Without an id, Home Assistant makes one of the names, and reads kanji as Chinese.
        device = f"{self._root if self._root.isascii() else self.node} {area.key}"

        def entity(component: str, part: str, name: str, **more: str) -> tuple[str, bytes]:
            config = {
                "name": name,
                "unique_id": f"{self.node}_{area.key}_{part}",
                "default_entity_id": f"{component}.{_slug(f'{device} {part}')}",
                "state_topic": f"{self._root}/state/{area.key}",
                "availability_topic": self.status,
                # A broker that crashes and keeps its messages sends no will.
                "expire_after": 3 * REPEAT_SECONDS,
                "device": {"identifiers": [f"{self.node}_{area.key}"], "name": area.name, "model": "keiho"},
                **more,
            }
            return f"homeassistant/{component}/{self.node}/{area.key}_{part}/config", msgspec.json.encode(
                config
            )

        yield entity(
            "sensor",
            "level",
            catalogue(language).say("Highest level"),
            value_template="{{ value_json.level }}",
            json_attributes_topic=f"{self._root}/attributes/{area.key}",
        )
        for hazard in self._hazards:
            template = f"{{{{ value_json.hazards.{hazard} }}}}"
            name = hazard_name(hazard)[not catalogue(language).japanese_names]
            yield entity("binary_sensor", hazard, name, device_class="safety", value_template=template)


def _hazards(scope: Scope) -> list[str]:
    """Those that can pass the route's filters: a sensor that can never be on would be a false all-clear."""
    live = {hazard for product, hazard in live_cells(scope.rules) if not traits(product).forecast}
    return [hazard for hazard in hazards() if hazard in live]


def _areas(scope: Scope) -> Iterator[_Area]:
    """One for each place, named by its labels. All Japan is its prefectures."""
    route = scope.route

    def only(*areas: RouteArea, near: tuple[tuple[float, float], ...] = ()) -> Scope:
        return Scope(replace(route, areas=areas, near=near), scope.table)

    if not route.areas and not route.near:
        whole = map(RouteArea, PREFECTURES if scope.rules.products - AT_SEA else ())
        scope = only(*whole, *map(RouteArea, SEAS if scope.rules.products & AT_SEA else ()))
    by_key: dict[str, list[tuple[RouteArea, str]]] = {}
    for area, found in scope.areas:
        codes = "-".join(sorted(getattr(target, "code", "?") for target in found.targets))
        key = codes if re.fullmatch("[0-9a-z-]{1,48}", codes) else _digest(found.japanese)
        name = area.label or (found.english if route.language == "en" else found.japanese) or area.row
        by_key.setdefault(key if found.targets else f"unknown-{_digest(name)}", []).append((area, name))
    for key, named in by_key.items():
        own, name = only(named[0][0]), clean(", ".join(dict.fromkeys(name for _, name in named)), 100)
        yield _Area(key, name, own, own.filter.targets if own.areas[0][1].targets else frozenset())
    for point in route.near:
        own = only(near=(point,))
        yield _Area(f"near-{_digest(str(point))}", own.names(route.language)[0], own, own.filter.targets)


def _slug(text: str) -> str:
    return "_".join(re.findall("[a-z0-9]+", text.lower()))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
