"""Finds what is still in force where something has ended or fallen."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from consumer.events import Change
from consumer.routing.resolve import Resolution
from consumer.routing.router import Scope
from consumer.routing.targets import AT_SEA, Land
from consumer.settings.model import RouteArea
from consumer.state.records import Cell, CellKey, key_of
from consumer.state.state import State
from consumer.wording.groups import ACTIVE, Group, Move, in_order, kind_of, standing
from consumer.wording.layouts import Layouts
from consumer.wording.places import ground
from handlers.model import Kind, Severity
from handlers.places import municipality_of
from handlers.registry import traits


class Left(NamedTuple):
    """What stands beside a group, the gravest first."""

    here: list[Group]
    """In its own municipalities, each taken whole."""
    elsewhere: list[Group]
    """In the rest of the places that the user named, such as a prefecture."""
    nothing: bool
    """Not even a forecast stands in either."""


class _Held(NamedTuple):
    change: Change
    as_of: datetime


class Remains:
    """Only a route's areas apply here, not its other filters: "lifted" must not read as "all is over"."""

    def __init__(
        self, scope: Scope, state: State, layouts: Layouts, told_at: datetime, *, whole: bool
    ) -> None:
        self.whole = whole
        """Whether the state is known to lack nothing."""
        self._scope = scope
        self._state = state
        self._layouts = layouts
        self._told_at = told_at
        # A digest asks about each place many times.
        self._places: dict[str, dict[CellKey, _Held]] = {}
        self._larger: dict[str, list[_Held]] = {}
        self._left: dict[int, tuple[Group, Left]] = {}

    def beside(self, group: Group) -> Left:
        if id(group) not in self._left:
            here = self._others(group, (code for change in group.changes for code in ground(change)))
            around = {} if group.move is Move.FELL else self._others(group, self._named(group))
            elsewhere = (change for cell, change in around.items() if cell not in here)
            left = Left(
                self._named_groups(here.values()), self._named_groups(elsewhere), not (here or around)
            )
            self._left[id(group)] = group, left
        return self._left[id(group)][1]

    def in_the_same_places(self, group: Group) -> Iterable[Change]:
        """What stands in the very places that the user named, for a town's other coast."""
        return self._others(group, self._named(group)).values()

    def since(self, group: Group) -> dict[Kind | None, list[Change]]:
        """The changes that later telegrams have overtaken, by the kind now in force."""
        found: dict[Kind | None, list[Change]] = {}
        if self._layouts[group.product].tells_what_followed and group.move in (*ACTIVE, Move.FELL):
            for change in group.changes:
                key = key_of(change)
                cell = self._state.cells.get(key)
                kind = cell.reading.kind if cell else None
                if kind != change.after and (stamp := self._state.stamp_of(key)) and stamp.at > self._told_at:
                    found.setdefault(kind, []).append(change)
        return found

    def _others(self, group: Group, codes: Iterable[str]) -> dict[CellKey, Change]:
        found: dict[CellKey, _Held] = {}
        for code in dict.fromkeys(codes):
            if code not in self._places:
                self._places[code] = self._find(code)
            found |= self._places[code]
        for change in group.changes:
            # A state that could not be refreshed may still hold what the change has ended.
            held = found.get(key_of(change))
            if held and (held.as_of <= self._told_at or held.change.after == change.after):
                del found[key_of(change)]
        # Beside a tsunami, the weather would only be in the way.
        alone = traits(group.product).sudden
        return {cell: held.change for cell, held in found.items() if not alone or cell[0] is group.product}

    def _named(self, group: Group) -> Iterator[str]:
        """The codes of the route's areas that the group concerns, and of those that share their labels."""
        distinct = {(change.area, change.concerns): change for change in group.changes}.values()
        reached = {area: found for change in distinct for area, found in self._scope.reached(change)}
        for label in {area.label for area in reached if area.label}:
            reached |= self._by_label[label]
        return (t.code for found in reached.values() for t in found.targets if isinstance(t, Land))

    @cached_property
    def _by_label(self) -> dict[str | None, dict[RouteArea, Resolution]]:
        labelled: dict[str | None, dict[RouteArea, Resolution]] = {}
        for area, found in self._scope.areas:
            labelled.setdefault(area.label, {})[area] = found
        return labelled

    def _named_groups(self, changes: Iterable[Change]) -> list[Group]:
        """Forecasts and notices rule out an all-clear, but are not named as being in force."""
        named = (
            change
            for change in changes
            if kind_of(change).severity is not Severity.NOTICE
            and not (traits(change.product).forecast or self._layouts[change.product].restless)
        )
        groups = in_order(self._layouts.grouped(named))
        return sorted(groups, key=lambda group: self._layouts[group.product].is_background(group.first))

    def _find(self, code: str) -> dict[CellKey, _Held]:
        """All that stands in a place, with the whole of a split city."""
        state, prefecture = self._state, code[:2]
        if prefecture not in self._larger:
            cells = state.wider_cells_in(prefecture).values()
            self._larger[prefecture] = self._held((*state.cells_in("").values(), *cells))
        if len(code) == 7:
            land, unsure = Land(municipality_of(code)), self._larger[prefecture]
            own = state.cells_in(land.code).values()
            found = self._held(sorted(own, key=lambda cell: cell.reading.area.code))
        else:
            land, found = Land(code), []
            unsure = self._held((*state.cells_in("").values(), *state.cells_in(prefecture).values()))
        found += (held for held in unsure if land.reaches(held.change, self._scope.table))
        return {key_of(held.change): held for held in found}

    def _held(self, cells: Iterable[Cell]) -> list[_Held]:
        entries = self._state.entries(cell for cell in cells if cell.reading.product not in AT_SEA)
        found = (_Held(standing(entry), entry.as_of) for entry in entries if self._scope.covers(entry))
        return [held for held in found if self._layouts[held.change.product].lasts(held.change)]
