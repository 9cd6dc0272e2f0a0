"""Finds what is still in force where something has ended or fallen."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property

from consumer.delivery.messages.groups import ACTIVE, Group, Move, grouped, standing, urgency
from consumer.delivery.messages.places import on_land
from consumer.events import Change, InForce
from consumer.state.records import CellKey
from consumer.state.state import State
from handlers.japan import forecast_area_of
from handlers.model import Kind, Product

_OVERTAKEN = (Product.WARNING, Product.RIVER, Product.TSUNAMI, Product.VOLCANO)


def cell_of(item: Change | InForce) -> CellKey:
    return item.product, item.hazard, item.area.code, item.story


class Remains:
    """A route's filters do not apply here: nobody should hear "lifted" and think that all is over."""

    def __init__(self, state: State, told_at: datetime) -> None:
        self._state = state
        self._told_at = told_at

    def beside(self, group: Group) -> list[Group]:
        """The warnings and rivers in force in the group's places, the gravest first."""
        found = [
            standing(entry)
            for change in group.changes
            for entry in self._at(change)
            if cell_of(entry) != cell_of(change) or self._is_newer(entry, change)
        ]
        distinct = {cell_of(change): change for change in found}
        return sorted(grouped(distinct.values(), lambda _: None), key=urgency)

    def since(self, group: Group) -> dict[Kind | None, list[Change]]:
        """The changes that later telegrams have overtaken, by the kind now in force."""
        found: dict[Kind | None, list[Change]] = {}
        if group.product in _OVERTAKEN and group.move in (*ACTIVE, Move.FELL):
            for change in group.changes:
                stamp, cell = self._state.stamp_of(cell_of(change)), self._state.cells.get(cell_of(change))
                kind = cell.reading.kind if cell else None
                if stamp and stamp.at > self._told_at and kind != change.after:
                    found.setdefault(kind, []).append(change)
        return found

    def _is_newer(self, entry: InForce, change: Change) -> bool:
        """A state that could not be refreshed may still hold what the change has ended."""
        return entry.as_of > self._told_at and entry.kind != change.after

    def _at(self, change: Change) -> Iterator[InForce]:
        towns = (change.area.code,) if on_land(change) else change.concerns or ()
        for code in dict.fromkeys((change.area.code, *towns)):
            yield from (entry for entry in self._state.in_force_at(code) if entry.product is Product.WARNING)
        if on_land(change):
            code = change.area.code
            around = {code, f"{code[:5]}00", forecast_area_of(code), code[:2]}
            yield from (river for river in self._rivers if around.intersection(river.concerns or ()))

    @cached_property
    def _rivers(self) -> list[InForce]:
        cells = self._state.cells.items()
        return self._state.entries(cell for key, cell in cells if key[0] is Product.RIVER)
