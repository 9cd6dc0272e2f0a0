"""The retained messages of an MQTT route: each area's state, and Home Assistant's discovery."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import msgspec
from msgspec.structs import replace as changed

from consumer.delivery.state_sink import Freshness
from consumer.events import CREDIT, InForce, encode
from consumer.routing.gaps import live_cells
from consumer.routing.scope import Scope
from consumer.routing.targets import AT_SEA
from consumer.scheduler import paced
from consumer.settings.model import RouteArea
from consumer.state.state import State
from consumer.wording.voice import clean
from handlers.japan import PREFECTURES
from handlers.marine import SEAS
from handlers.registry import hazard_name, hazards, traits

ONLINE, OFFLINE = b"online", b"offline"
BIRTH = "homeassistant/status"
REPEAT_SECONDS = 300
_NAMES_SHOWN = 30


@dataclass(frozen=True)
class _Area:
    key: str
    name: str
    scope: Scope


class Topics:
    def __init__(self, root: str) -> None:
        self._root = root
        self.node = f"keiho_{_digest(root)}"
        self.event = f"{root}/event"
        self.status = f"{root}/status"
        self.filters = (f"{root}/state/+", f"{root}/attributes/+", f"homeassistant/+/{self.node}/+/config")
        self.retained: dict[str, bytes] = {}
        """In the order in which to publish them: nothing is online before it is current."""
        self._scope: Scope | None = None
        self._areas: list[_Area] = []
        self._hazards: list[str] = []
        self._discovery: dict[str, bytes] = {}
        self._known_while_sure: set[object] | None = None

    @property
    def built(self) -> bool:
        return len(self.retained) > 1

    async def update(self, scope: Scope, state: State, freshness: Freshness) -> None:
        if freshness.version is None:
            self.retained = {self.status: OFFLINE}
            return
        if scope is not self._scope:
            await self._prepare(scope)
        entries = [entry for entry in state.in_force() if scope.covers(entry)]
        known: set[object] = set()
        states: dict[str, bytes] = {}
        async for area in paced(self._areas):
            own = area.scope.in_force(entries)
            known.update((area.key, e.hazard, e.kind) for e in own if not traits(e.product).forecast)
            states |= self._state(area, own, sure=not freshness.blind and not any(e.unconfirmed for e in own))
        if not freshness.blind or self._known_while_sure is None:
            self._known_while_sure = known
        # A warning that gets through to a half-blind keiho must still be able to sound an alarm.
        if not freshness.blind or known - self._known_while_sure:
            self.retained = self._discovery | states | {self.status: ONLINE}
        else:
            self.retained = {self.status: OFFLINE} | self._discovery | states

    async def _prepare(self, scope: Scope) -> None:
        self._hazards, self._areas, self._discovery = _hazards(scope), list(_areas(scope)), {}
        async for area in paced(self._areas if scope.route.home_assistant else ()):
            self._discovery.update(self._entities(area, english=scope.route.language == "en"))
        self._scope = scope

    def _state(self, area: _Area, entries: Sequence[InForce], *, sure: bool) -> dict[str, bytes]:
        actual = sorted(
            (e for e in entries if not traits(e.product).forecast), key=lambda e: -e.severity.rank
        )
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
            # A prefecture's figures and shapes would be more than a broker takes.
            "in_force": [changed(entry, details={}, concerns=None) for entry in entries],
        }
        topics = {f"{self._root}/state/{area.key}": encode(whole)}
        return topics | {f"{self._root}/attributes/{area.key}": encode(brief)} if self._discovery else topics

    def _entities(self, area: _Area, *, english: bool) -> Iterator[tuple[str, bytes]]:
        def entity(component: str, part: str, name: str, **more: str) -> tuple[str, bytes]:
            config = {
                "name": name,
                "unique_id": f"{self.node}_{area.key}_{part}",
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
            "Highest level" if english else "最高レベル",
            value_template="{{ value_json.level }}",
            json_attributes_topic=f"{self._root}/attributes/{area.key}",
        )
        for hazard in self._hazards:
            template, name = f"{{{{ value_json.hazards.{hazard} }}}}", hazard_name(hazard)[english]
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
        if found.targets:
            name = area.label or (found.english if route.language == "en" else found.japanese)
            by_key.setdefault(key, []).append((area, name))
    for key, named in by_key.items():
        yield _Area(key, clean(", ".join(dict.fromkeys(name for _, name in named)), 100), only(named[0][0]))
    for point in route.near:
        own = only(near=(point,))
        yield _Area(f"near-{_digest(str(point))}", own.names(route.language)[0], own)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
