"""Decides which routes get which changes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from consumer.areas.table import AreaTable
from consumer.events import Change, ChangeEvent, InForce, change_of, with_changes
from consumer.i18n import joined
from consumer.routing import gaps
from consumer.routing.index import TargetIndex
from consumer.routing.resolve import resolve
from consumer.routing.scope import Filter, Scope, place_of
from consumer.routing.targets import Point, Sea, Target
from consumer.settings.model import ConfigError, Route, SiteFault
from consumer.state.draft import News
from consumer.state.records import key_of
from handlers.model import Action
from handlers.reach import Item, Place
from handlers.registry import traits

__all__ = ["Router", "Scope", "area_filter"]

_PROBLEMS_SHOWN = 10


@dataclass(eq=False)
class _Group:
    """The routes that share a filter."""

    scope: Scope
    routes: list[str] = field(default_factory=list)


class Router:
    def __init__(self, routes: Iterable[Route], table: AreaTable, *, strict: bool = True) -> None:
        """Raises ConfigError if `strict`. Otherwise it delivers when in doubt, and lists its `doubts`."""
        self.table = table
        self.has_rules = False
        self.scopes: dict[str, Scope] = {}
        self.doubts: list[str] = []
        self.site_faults: list[SiteFault] = []
        problems: list[str] = []
        groups: dict[Filter, _Group] = {}
        for route in routes:
            scope = self.scopes[route.name] = Scope(route, table)
            problems += gaps.problems(scope)
            self.doubts += gaps.doubts(scope)
            self.site_faults += gaps.site_faults(scope)
            if strict and len(problems) >= _PROBLEMS_SHOWN:
                break
            self.has_rules |= route.has_rule
            # A rule passes some changes on, even to a route for reports only.
            if route.changes or route.has_rule:
                groups.setdefault(scope.filter, _Group(scope)).routes.append(route.name)
        if strict and problems:
            raise ConfigError(joined(problems, "\n"))
        self.doubts = problems + self.doubts
        self.site_faults = list(dict.fromkeys(self.site_faults))
        self.ladders = {name: s.route.acknowledge for name, s in self.scopes.items() if s.route.acknowledge}
        self._order = {name: position for position, name in enumerate(self.scopes)}
        self._groups: dict[Target, list[_Group]] = defaultdict(list)
        self._places: dict[Target, list[Place]] = defaultdict(list)
        self._groups_at: dict[Place, list[_Group]] = {}
        for group in groups.values():
            if group.scope.at_sea:
                self._groups_at[group.scope.waters] = [group]
            for target in group.scope.filter.targets:
                self._groups[target].append(group)
                if isinstance(target, Sea | Point):
                    self._places[target].append(group.scope.waters)
        for target in self._groups.keys() - self._places.keys():
            place = place_of(target, table)
            self._places[target], self._groups_at[place] = [place], self._groups[target]
        self._index = TargetIndex(self._groups, table)

    def select(self, news: News) -> Iterator[tuple[ChangeEvent, tuple[str, ...]]]:
        """The events, each with the names of the routes that get it. Each is made when it is asked for."""
        drill = news.event.data.telegram.drill
        # A change is known by its number, so that equal selections are found without comparing changes.
        numbers: dict[tuple[object, ...], int] = {}
        chosen: dict[_Group, set[int]] = defaultdict(set)
        changes: list[Change] = []
        for change, groups in self._told(news):
            number = numbers.setdefault(
                (key_of(change), change.action, change.before, change.after, change.overview), len(changes)
            )
            if number == len(changes):
                changes.append(change)
            judged, passes = None, False
            for group in groups:
                # Thousands of routes share their rules.
                if (rules := group.scope.rules) is not judged:
                    judged = rules
                    passes = rules.passes(change, change.before, change.after) and (rules.drills or not drill)
                if passes:
                    chosen[group].add(number)
        alike: dict[tuple[tuple[int, ...], Scope | None], list[str]] = defaultdict(list)
        for group in sorted(chosen, key=lambda group: self._order[group.routes[0]]):
            labelled = group.scope if group.scope.filter.labels else None
            alike[tuple(sorted(chosen[group])), labelled] += group.routes
        for (selection, scope), names in alike.items():
            own = [changes[number] for number in selection]
            own = [replace(change, labels=scope.labels(change)) for change in own] if scope else own
            yield with_changes(news.event, own), tuple(sorted(names, key=self._order.__getitem__))

    def _told(self, news: News) -> Iterator[tuple[Change, Iterable[_Group]]]:
        """The event's own changes, and those of cells that have come to a route or left it."""
        changes = news.event.data.changes
        # A product whose news differs by place has a subject, and so events, of its own.
        reach = traits((changes or news.after or news.before)[0].product).reach
        if (told := reach.tell(changes, news.before, news.after, self._places_of)) is not None:
            for change, places in told:
                yield change, (group for place in places for group in self._groups_at[place])
            return
        before = {key_of(entry): entry for entry in news.before}
        for change in changes:
            # Whoever was told of it is told what became of it, but is not alarmed by a rise elsewhere.
            old = before.pop(key_of(change), None)
            yield (
                change,
                self._reached(change) | self._reached(None if change.action is Action.UPGRADED else old),
            )
        for new in news.after:
            if (old := before.get(key_of(new))) and old.concerns != new.concerns:
                yield change_of(new, Action.IN_FORCE, None, new.kind), self._reached(new) - self._reached(old)

    def _places_of(self, item: Item) -> list[Place]:
        return [place for target in self._index.reached_by(item) for place in self._places[target]]

    def _reached(self, item: Item | None) -> set[_Group]:
        targets = self._index.reached_by(item) if item else ()
        return {group for target in targets for group in self._groups[target]}


def area_filter(queries: Sequence[str], table: AreaTable) -> Callable[[Change | InForce], bool]:
    """Whether an item concerns any of the areas; with none, everything does. Raises ConfigError."""
    found = [resolve(query, table) for query in queries]
    if problems := [resolution.problem for resolution in found if resolution.problem]:
        raise ConfigError(joined(problems, "\n"))
    targets = {target for resolution in found for target in resolution.targets}
    return lambda item: not targets or any(target.reaches(item, table) for target in targets)
