"""Finds what is still in force where something has ended or fallen."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from consumer.events import Change
from consumer.routing.resolve import Resolution
from consumer.routing.router import Scope
from consumer.routing.targets import Feature, Land, Target
from consumer.settings.model import RouteArea
from consumer.situation import Situation
from consumer.state.records import CellKey, key_of
from consumer.wording.groups import Group, Move, in_order, kind_of, standing
from consumer.wording.layouts import Layouts, lasts
from consumer.wording.places import ground
from consumer.wording.present import what_followed
from handlers.model import Kind, Severity
from handlers.places import municipality_of
from handlers.registry import is_forecast, traits


class Left(NamedTuple):
    """What stands beside a group, the gravest first."""

    here: list[Group]
    """In its own municipalities, each taken whole."""
    elsewhere: list[Group]
    """In the rest of the places that the user named, such as a prefecture."""
    nothing: bool
    """Not even a forecast stands in either."""


class Remains:
    """Only a route's areas apply here, not its other filters: "lifted" must not read as "all is over"."""

    def __init__(
        self, scope: Scope, situation: Situation, layouts: Layouts, told_at: Mapping[CellKey, datetime]
    ) -> None:
        """`told_at` has the time of the last event about each cell."""
        self._scope = scope
        self._situation = situation
        self._layouts = layouts
        self._told_at = told_at
        # A digest asks about each place many times.
        self._places: dict[Target, dict[CellKey, Change]] = {}
        self._since: dict[int, tuple[Group, dict[Kind | None, list[Change]]]] = {}
        self._left: dict[int, tuple[Group, Left]] = {}

    def beside(self, group: Group) -> Left:
        if id(group) not in self._left:
            here = self._others(group, _ground(group))
            around = {} if group.move is Move.FELL else self._others(group, self._named(group))
            elsewhere = (change for cell, change in around.items() if cell not in here)
            # Nothing is looked up for a place that has left the route, so it gets no all-clear.
            nothing = not (here or around) and all(map(self._scope.covers, group.changes))
            left = Left(self._named_groups(here.values()), self._named_groups(elsewhere), nothing)
            self._left[id(group)] = group, left
        return self._left[id(group)][1]

    def is_sure(self, group: Group) -> bool:
        """Whether nothing more can be in force in its places than is known."""
        sites = (found.targets for found in self._sites(group))
        return not any(map(self._situation.doubts_at, {tuple(_ground(group)), *sites}))

    def in_the_same_places(self, group: Group) -> Iterable[Change]:
        """What stands in the very places that the user named, for a town's other coast."""
        return self._others(group, self._named(group)).values()

    def since(self, group: Group) -> dict[Kind | None, list[Change]]:
        """The changes that later telegrams have overtaken, by the kind now in force."""
        if id(group) in self._since:
            return self._since[id(group)][1]
        found: dict[Kind | None, list[Change]] = {}
        self._since[id(group)] = group, found
        for change in group.changes if group.move is not Move.PEAKED else ():
            told_at = self._told_at.get(key_of(change))
            if told_at and (later := what_followed(change, told_at, self._situation, self._scope)):
                found.setdefault(later.after, []).append(change)
        return found

    def _others(self, group: Group, targets: Iterable[Target]) -> dict[CellKey, Change]:
        found: dict[CellKey, Change] = {}
        for target in dict.fromkeys(targets):
            if target not in self._places:
                self._places[target] = self._find(target)
            found |= self._places[target]
        overtaken = {key_of(change) for changes in self.since(group).values() for change in changes}
        for cell in {key_of(change) for change in group.changes} - overtaken:
            # A state that could not be refreshed may still hold what the change has ended.
            found.pop(cell, None)
        # Beside a tsunami, the weather would only be in the way.
        alone = traits(group.product).sudden
        return {cell: change for cell, change in found.items() if not alone or cell[0] is group.product}

    def _named(self, group: Group) -> Iterator[Target]:
        """The places of the group's sites. A split city counts whole."""
        for target in (target for found in self._sites(group) for target in found.targets):
            if isinstance(target, Land | Feature):
                yield _whole(target.code) if isinstance(target, Land) else target

    def _sites(self, group: Group) -> Iterable[Resolution]:
        """The route's areas that the group concerns, and those that share their labels."""
        distinct = {(change.area, change.concerns): change for change in group.changes}.values()
        reached = {area: found for change in distinct for area, found in self._scope.reached(change)}
        for label in {area.label for area in reached if area.label}:
            reached |= self._by_label[label]
        return reached.values()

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
            if kind_of(change).severity is not Severity.NOTICE and not is_forecast(change)
        )
        groups = in_order(self._layouts.grouped(named))
        return sorted(groups, key=lambda group: self._layouts[group.product].is_background(group.first))

    def _find(self, target: Target) -> dict[CellKey, Change]:
        entries = filter(self._scope.covers, self._situation.at([target]).in_force)
        return {key_of(change): change for change in map(standing, entries) if lasts(change)}


def _ground(group: Group) -> Iterator[Land]:
    return (_whole(code) for change in group.changes for code in ground(change))


def _whole(code: str) -> Land:
    return Land(municipality_of(code) if len(code) == 7 else code)
