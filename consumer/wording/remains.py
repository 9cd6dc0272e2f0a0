"""Finds what is still in force where something has ended or fallen."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime
from functools import cached_property

from consumer.events import Change, InForce
from consumer.routing.router import Scope
from consumer.state.records import key_of
from consumer.state.state import State
from consumer.wording.groups import ACTIVE, Group, Move, grouped, in_order, standing
from consumer.wording.places import on_land
from handlers.model import Kind, Product, Severity

_WATERS = (Product.RIVER, Product.TSUNAMI)
_OVERTAKEN = (Product.WARNING, Product.RIVER, Product.TSUNAMI, Product.VOLCANO)


class Remains:
    """Only a route's areas apply here, not its other filters: "lifted" must not read as "all is over"."""

    def __init__(self, scope: Scope, state: State, told_at: datetime) -> None:
        self._scope = scope
        self._state = state
        self._told_at = told_at
        self._known: dict[Hashable, list[InForce]] = {}

    def beside(self, group: Group) -> list[Group]:
        """The warnings, rivers and tsunami in force in the group's places, the gravest first."""
        found = {
            cell: entry
            for change in group.changes
            for entry in self._at(change)
            if (cell := key_of(entry)) != key_of(change) or self._is_newer(entry, change)
        }
        return in_order(grouped(map(standing, found.values()), lambda _: None))

    def since(self, group: Group) -> dict[Kind | None, list[Change]]:
        """The changes that later telegrams have overtaken, by the kind now in force."""
        found: dict[Kind | None, list[Change]] = {}
        if group.product in _OVERTAKEN and group.move in (*ACTIVE, Move.FELL):
            for change in group.changes:
                stamp, cell = self._state.stamp_of(key_of(change)), self._state.cells.get(key_of(change))
                kind = cell.reading.kind if cell else None
                if stamp and stamp.at > self._told_at and kind != change.after:
                    found.setdefault(kind, []).append(change)
        return found

    def _is_newer(self, entry: InForce, change: Change) -> bool:
        """A state that could not be refreshed may still hold what the change has ended."""
        return entry.as_of > self._told_at and entry.kind != change.after

    def _at(self, change: Change) -> list[InForce]:
        key = change.area, change.concerns, change.product is Product.TSUNAMI
        if key not in self._known:
            self._known[key] = list(self._find(change))
        return self._known[key]

    def _find(self, change: Change) -> Iterator[InForce]:
        ground = (change.area.code,) if on_land(change) else change.concerns or ()
        if change.product is Product.TSUNAMI:
            coasts = (entry for entry in self._waters if entry.product is Product.TSUNAMI)
            yield from (c for c in coasts if c.area == change.area or self._touches(c, ground))
            return
        table = self._scope.table
        towns = [
            part
            for code in ground
            for part in (table.parts(code) if change.concerns and len(code) == 7 else ()) or (code,)
        ]
        for code in dict.fromkeys((change.area.code, *towns)):
            entries = self._state.in_force_at(code)
            yield from (e for e in entries if e.product is Product.WARNING and self._scope.covers(e))
        yield from (entry for entry in self._waters if self._touches(entry, ground))

    def _touches(self, entry: InForce, ground: Sequence[str]) -> bool:
        overlap = self._scope.table.overlap
        return any(overlap(one, other) for one in entry.concerns or () for other in ground)

    @cached_property
    def _waters(self) -> list[InForce]:
        """The rivers and coasts in the route's areas that are under a warning or advisory."""
        cells = (cell for key, cell in self._state.cells.items() if key[0] in _WATERS)
        entries = self._state.entries(cells)
        return [e for e in entries if e.kind.severity is not Severity.NOTICE and self._scope.covers(e)]
