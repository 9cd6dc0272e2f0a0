"""Decides which routes get which changes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from consumer.areas.table import AreaTable
from consumer.events import Change, ChangeEvent, InForce, change_of, with_changes
from consumer.routing import gaps
from consumer.routing.index import TargetIndex
from consumer.routing.quakes import View, is_shaking
from consumer.routing.resolve import resolve
from consumer.routing.scope import Filter, Scope
from consumer.routing.targets import Everywhere, Item, Land, Named, Point, Sea, Target
from consumer.routing.waters import kind_over, local_change
from consumer.settings.model import ConfigError, Route
from consumer.state.draft import News
from consumer.state.records import key_of
from handlers.model import Action, Kind, Product

__all__ = ["Router", "Scope", "area_filter"]

_PROBLEMS_SHOWN = 10


@dataclass(eq=False)
class _Group:
    """The routes that share a filter."""

    filter: Filter
    routes: list[str] = field(default_factory=list)


class Router:
    def __init__(self, routes: Iterable[Route], table: AreaTable, *, strict: bool = True) -> None:
        """Raises ConfigError if `strict`. Otherwise it delivers when in doubt, and lists its `doubts`."""
        self.table = table
        self.scopes: dict[str, Scope] = {}
        self.doubts: list[str] = []
        problems: list[str] = []
        groups: dict[Filter, _Group] = {}
        for route in routes:
            scope = self.scopes[route.name] = Scope(route, table)
            problems += gaps.problems(scope)
            self.doubts += gaps.doubts(scope)
            if strict and len(problems) >= _PROBLEMS_SHOWN:
                break
            groups.setdefault(scope.filter, _Group(scope.filter)).routes.append(route.name)
        if strict and problems:
            raise ConfigError("\n".join(problems))
        self.doubts = problems + self.doubts
        self._order = {name: position for position, name in enumerate(self.scopes)}
        self._groups: dict[Target, list[_Group]] = defaultdict(list)
        for group in groups.values():
            for target in group.filter.targets:
                self._groups[target].append(group)
        self._index = TargetIndex(self._groups, table)

    def select(self, news: News) -> list[tuple[ChangeEvent, tuple[str, ...]]]:
        """Each distinct event once, with the names of the routes that get it."""
        drill = news.event.data.telegram.drill
        # A change is known by its number, so that equal selections are found without comparing changes.
        numbers: dict[tuple[object, ...], int] = {}
        chosen: dict[_Group, set[int]] = defaultdict(set)
        changes: list[Change] = []
        for change, groups in (*self._of_cells(news), *self._of_shaking(news)):
            number = numbers.setdefault(
                (key_of(change), change.action, change.before, change.after, change.overview), len(changes)
            )
            if number == len(changes):
                changes.append(change)
            severity = change.severity
            for group in groups:
                if group.filter.passes(change, severity) and (group.filter.drills or not drill):
                    chosen[group].add(number)
        selections: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for group, selection in chosen.items():
            selections[tuple(sorted(selection))] += group.routes
        events = [
            (
                with_changes(news.event, [changes[n] for n in selection]),
                tuple(sorted(names, key=self._order.__getitem__)),
            )
            for selection, names in selections.items()
        ]
        return sorted(events, key=lambda pair: self._order[pair[1][0]])

    def _of_cells(self, news: News) -> Iterator[tuple[Change, Iterable[_Group]]]:
        """The event's own changes, and those of cells that have come to a route or left it."""
        before = {key_of(entry): entry for entry in news.before if not is_shaking(entry)}
        after = {key_of(entry): entry for entry in news.after if not is_shaking(entry)}
        for change in news.event.data.changes:
            old, new = before.pop(key_of(change), None), after.pop(key_of(change), None)
            if is_shaking(change):
                yield change, self._reached(change, but=(Land, Named))
            elif change.product is Product.MARINE and (old or new):
                yield change, self._reached(change, but=(Point, Sea))
                yield from self._at_sea(change, old, new)
            else:
                # Whoever was told of it is told what became of it.
                yield change, self._reached(change) | self._reached(old)
        for cell, new in after.items():
            old = before.get(cell)
            if old and new.product is Product.MARINE and old.details != new.details:
                yield from self._at_sea(None, old, new)
            elif old and old.concerns != new.concerns:
                yield change_of(new, Action.IN_FORCE, None, new.kind), self._reached(new) - self._reached(old)

    def _at_sea(
        self, change: Change | None, old: InForce | None, new: InForce | None
    ) -> Iterator[tuple[Change, list[_Group]]]:
        """A marine cell as seen by the routes that name points or seas."""
        was, now = (self._reached(entry, but=(Everywhere,)) for entry in (old, new))
        views: dict[tuple[Kind | None, Kind | None], list[_Group]] = defaultdict(list)
        for group in sorted(was | now, key=lambda group: self._order[group.routes[0]]):
            before = kind_over(old, group.filter.targets) if old and group in was else None
            after = kind_over(new, group.filter.targets) if new and group in now else None
            views[before, after].append(group)
        for (before, after), groups in views.items():
            entry = new if after else old
            if entry and (local := local_change(entry, change, before, after)):
                yield local, groups

    def _of_shaking(self, news: News) -> Iterator[tuple[Change, list[_Group]]]:
        """Each place's own view of a quake."""
        views: dict[tuple[Target, str], View] = defaultdict(View)
        for entry in filter(is_shaking, news.before):
            for target in self._places(entry):
                views[target, entry.story].before.append(entry)
        for entry in filter(is_shaking, news.after):
            for target in self._places(entry):
                views[target, entry.story].after.append(entry)
        for change in news.event.data.changes:
            if is_shaking(change) and change.action is Action.WITHDRAWN:
                for target in self._places(replace(change, overview=False)):
                    views[target, change.story].withdrawn.append(change)
        for (target, _), view in views.items():
            for change in view.changes(target):
                yield change, self._groups[target]

    def _places(self, item: Item) -> list[Target]:
        return [target for target in self._index.reached_by(item) if isinstance(target, Land | Named)]

    def _reached(self, item: Item | None, but: tuple[type, ...] = ()) -> set[_Group]:
        targets = self._index.reached_by(item) if item else ()
        return {group for target in targets if not isinstance(target, but) for group in self._groups[target]}


def area_filter(queries: Sequence[str], table: AreaTable) -> Callable[[Change | InForce], bool]:
    """Whether an item concerns any of the areas; with none, everything does. Raises ConfigError."""
    found = [resolve(query, table) for query in queries]
    if problems := [resolution.problem for resolution in found if resolution.problem]:
        raise ConfigError("\n".join(problems))
    targets = {target for resolution in found for target in resolution.targets}
    return lambda item: not targets or any(target.reaches(item, table) for target in targets)
