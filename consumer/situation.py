"""What stands at a place, and whether that is sure.

Messages, reports, snapshots, MQTT, the API and the page all ask here, and work out no answer of their own.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeGuard

from msgspec import UNSET

from consumer.areas.spelling import spelling
from consumer.areas.table import AreaTable
from consumer.events import Doubt, InForce, SnapshotData
from consumer.routing.scope import Scope, gravest, seen_from
from consumer.routing.targets import Feature, Land, Named, Target, products_of
from consumer.state.records import Cell, CellKey, key_of
from consumer.state.state import State
from consumer.store.doubts import STORE_DOWN
from handlers.places import municipality_of

UNKNOWN_PLACE = "unknown_place"
UNCONFIRMED = "unconfirmed"
MISSED = Doubt("missed", "keiho was not watching at that time.")
_SITES_NAMED = 20
_DOUBTS_LISTED = 5


class Standing(NamedTuple):
    in_force: Sequence[InForce]
    """Of every product, whatever any route's filters, as the place sees it."""
    doubts: tuple[Doubt, ...]
    """Why more may be in force. With any of them, nobody may be told that nothing is."""

    @property
    def sure(self) -> bool:
        return not self.doubts

    def snapshot(self, scope: Scope | None = None) -> SnapshotData:
        """As an event's data, with only what passes the route's filters."""
        in_force = scope.wanted(self.in_force) if scope else self.in_force
        return SnapshotData(
            in_force=tuple(in_force), complete=self.sure, doubts=self.doubts[:_DOUBTS_LISTED] or UNSET
        )


class Situation:
    """What keiho knows at one time. It remembers its answers, so make a new one when the state has moved."""

    def __init__(self, state: State, doubts: Iterable[Doubt], table: AreaTable) -> None:
        self.state = state
        self.doubts = tuple(doubts)
        self._table = table
        self._seen: dict[Target, list[InForce]] = {}
        self._entries: dict[CellKey, InForce] = {}

    @property
    def is_current(self) -> bool:
        """False for a state that is empty, or only the last known. Events then say more than it does."""
        return bool(self.state.cells or self.state.floors) and STORE_DOWN not in self.doubts

    def at(self, targets: Collection[Target]) -> Standing:
        """At one place, which may be made up of several: a town with its rivers, say."""
        in_force = gravest(entry for target in targets for entry in self._seen_from(target))
        return Standing(in_force, (*self.doubts_at(targets), *_unconfirmed(in_force)))

    def of(self, scope: Scope) -> Standing:
        """At all the places that a route names."""
        in_force = gravest(scope.seen(self._near(scope.filter.targets)))
        return Standing(in_force, (*self.passing_doubts(scope), *_unconfirmed(in_force), *_unknown(scope)))

    def passing_doubts(self, scope: Scope) -> list[Doubt]:
        """Those of a route's doubts that end when keiho or JMA recovers."""
        return [doubt for doubt in self.doubts if self._concerns(doubt, scope.filter.targets)]

    def everywhere(self) -> Standing:
        in_force = self.state.in_force()
        return Standing(in_force, (*self.doubts, *_unconfirmed(in_force)))

    def doubts_at(self, targets: Collection[Target]) -> tuple[Doubt, ...]:
        """Those that need no look at the state, which is all but `unconfirmed`."""
        doubts = tuple(doubt for doubt in self.doubts if self._concerns(doubt, targets))
        return doubts if is_known(targets) else (*doubts, Doubt(UNKNOWN_PLACE, "The place is not known."))

    def _concerns(self, doubt: Doubt, targets: Collection[Target]) -> bool:
        if not (doubt.areas or doubt.products):
            return True
        return any(self._may_concern(doubt, target) for target in targets)

    def _may_concern(self, doubt: Doubt, target: Target) -> bool:
        if doubt.products and products_of(target).isdisjoint(doubt.products):
            return False
        if doubt.areas and isinstance(target, Land):
            return any(self._table.overlap(target.code, area) for area in doubt.areas)
        if doubt.areas and isinstance(target, Named):
            # A bare name is a doubt by itself, unless it is a river's, which has a target of its own.
            return not target.only_own and any(area.startswith(target.prefecture) for area in doubt.areas)
        return True

    def _seen_from(self, target: Target) -> list[InForce]:
        if target not in self._seen:
            reaching = (entry for entry in self._near([target]) if target.reaches(entry, self._table))
            self._seen[target] = [own for entry in reaching for own in seen_from(entry, target, self._table)]
        return self._seen[target]

    def _near(self, targets: Collection[Target]) -> list[InForce]:
        """All that could reach them, found without going through all Japan for each town."""
        state, cells = self.state, dict[CellKey, Cell]()
        codes = {target.code for target in targets if isinstance(target, Land)}
        names = tuple(target.name for target in targets if _is_bare_name(target))
        if not all(isinstance(target, Land | Feature) or _is_bare_name(target) for target in targets):
            return self._entries_of({key: cell for key, cell in state.cells.items() if cell.reading.kind})
        for product in {p for target in targets if isinstance(target, Feature) for p in target.products}:
            cells |= state.cells_in(product)
        for spelled, own in self._by_spelling.items() if names else ():
            cells |= own if spelled.startswith(names) else {}
        for prefecture in {code[:2] for code in codes}:
            cells |= state.wider_cells_in(prefecture)
        for place in {municipality_of(code) if len(code) == 7 else code[:2] for code in codes}:
            cells |= state.cells_in(place)
        return self._entries_of(cells | dict(state.cells_in("")))

    @cached_property
    def _by_spelling(self) -> dict[str, dict[CellKey, Cell]]:
        found: dict[str, dict[CellKey, Cell]] = {}
        for key, cell in self.state.cells.items():
            if cell.reading.kind:
                found.setdefault(spelling(cell.reading.area.name), {})[key] = cell
        return found

    def _entries_of(self, cells: dict[CellKey, Cell]) -> list[InForce]:
        new = self.state.entries(cell for key, cell in cells.items() if key not in self._entries)
        self._entries.update((key_of(entry), entry) for entry in new)
        return [self._entries[key] for key in cells]


def _is_bare_name(target: Target) -> TypeGuard[Named]:
    return isinstance(target, Named) and target.only_own


def by_filter(scopes: Iterable[Scope]) -> list[list[Scope]]:
    """The routes that would get the same answer, so that it is worked out once."""
    alike: dict[object, list[Scope]] = {}
    for scope in scopes:
        alike.setdefault((scope.filter, scope.fingerprint), []).append(scope)
    return list(alike.values())


def is_known(targets: Collection[Target]) -> bool:
    """Whether a table has the place. A name that none has may be a typo, which no news would reach."""
    # A river's name is also looked for among the towns.
    features = {target.name for target in targets if isinstance(target, Feature)}
    return bool(targets) and all(target.name in features for target in targets if isinstance(target, Named))


def unknown_sites(scope: Scope) -> list[str]:
    """Each by its label, or else as it was written."""
    areas = (area for area, found in scope.areas if not is_known(found.targets))
    return list(dict.fromkeys(area.label or area.query or area.postal or area.row for area in areas))


def _unknown(scope: Scope) -> list[Doubt]:
    if not (sites := unknown_sites(scope)):
        return []
    more = f" and {len(sites) - _SITES_NAMED} more" if len(sites) > _SITES_NAMED else ""
    return [Doubt(UNKNOWN_PLACE, f"The place is not known: {', '.join(sites[:_SITES_NAMED])}{more}.")]


def _unconfirmed(in_force: Iterable[InForce]) -> list[Doubt]:
    if not (count := sum(entry.unconfirmed for entry in in_force)):
        return []
    return [Doubt(UNCONFIRMED, f"Not confirmed since a long stop: {count} of what is in force.")]
