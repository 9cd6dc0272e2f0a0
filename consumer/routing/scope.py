"""One route's filter, with its areas looked up."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeGuard

from msgspec.structs import replace

from consumer.areas.codes import is_prefecture
from consumer.areas.table import AreaTable
from consumer.events import InForce, event_id
from consumer.routing.index import TargetIndex
from consumer.routing.resolution import Resolution
from consumer.routing.resolve import resolve, resolve_row
from consumer.routing.rules import Rules, rules_of
from consumer.routing.targets import (
    AT_SEA,
    BY_RIVER,
    Everywhere,
    Feature,
    Land,
    Named,
    Point,
    Sea,
    Target,
    all_inland,
    places_of,
    products_of,
)
from consumer.settings.model import Route, RouteArea, default_products
from consumer.state.records import CellKey, key_of
from handlers.reach import Item, Place
from handlers.registry import traits


@dataclass(frozen=True, slots=True)
class Filter:
    """All that decides what a route gets. Routes with equal filters are judged once."""

    targets: frozenset[Target]
    rules: Rules
    labels: tuple[tuple[str, tuple[Target, ...]], ...]


def place_of(target: Target, table: AreaTable) -> Place:
    local = isinstance(target, Land | Named)
    town = isinstance(target, Land) and target.is_municipality
    return Place(partial(target.reaches, table=table), town, everywhere=not local)


def seen_from(entry: InForce, target: Target, table: AreaTable) -> Sequence[InForce]:
    """What an entry means for a target that it reaches."""
    return traits(entry.product).reach.seen_from(entry, place_of(target, table))


def _is_river(target: Target) -> TypeGuard[Feature]:
    return isinstance(target, Feature) and not target.products.isdisjoint(BY_RIVER)


def gravest(entries: Iterable[InForce]) -> list[InForce]:
    """One for each cell, which two places may see differently."""
    found: dict[CellKey, InForce] = {}
    for entry in entries:
        twin = found.setdefault(key := key_of(entry), entry)
        if entry.severity.rank > twin.severity.rank:
            found[key] = entry
    return [found[key] for key in sorted(found)]


def _resolved(area: RouteArea, table: AreaTable) -> Resolution:
    if area.row or area.postal:
        return resolve_row(area.query, area.postal, table, area.also)
    return resolve(area.query, table)


class Scope:
    def __init__(self, route: Route, table: AreaTable) -> None:
        self.route = route
        self.table = table
        self.areas = [(area, _resolved(area, table)) for area in route.areas]
        targets: set[Target] = {target for _, found in self.areas for target in found.targets}
        targets.update(Point(*point) for point in route.near)
        self._waters = [target for target in targets if isinstance(target, Sea | Point)]
        self.at_sea = bool(self._waters)
        products = route.products
        if self.at_sea and products == default_products():
            products |= AT_SEA
        if not route.areas and not route.near:
            targets.add(Everywhere(at_sea=False))
        if not self.at_sea and products & AT_SEA:
            targets.add(Everywhere(at_sea=True))
        products &= frozenset().union(*set(map(products_of, targets)))
        labels = tuple((area.label, found.targets) for area, found in self.areas if area.label)
        self.rules = rules_of(route, products, frozenset(filter(_is_river, targets)))
        self.filter = Filter(frozenset(targets), self.rules, labels)

    @cached_property
    def waters(self) -> Place:
        """All its seas and points, which are judged together."""
        return Place(lambda item: any(target.reaches(item, self.table) for target in self._waters))

    def covers(self, item: Item) -> bool:
        """Whether it concerns the route's areas, whatever the other filters say."""
        return bool(self._index.reached_by(item))

    def areas_reached(self, item: Item) -> list[int]:
        """The positions in `areas` of those that it concerns."""
        return sorted({n for target in self._index.reached_by(item) for n in self._positions.get(target, ())})

    def reached(self, item: Item) -> list[tuple[RouteArea, Resolution]]:
        return [self.areas[position] for position in self.areas_reached(item)]

    def other_rivers(self, area: RouteArea, item: Item) -> list[str]:
        """The rivers that the area's site names, if the item is of none of them."""
        own = self._rivers.get(area.label, ())
        return [] if any(found.reaches(item, self.table) for found in own) else [f.japanese for f in own]

    def reached_only_by_prefecture(self, item: Item) -> bool:
        """Whether the item names no town, and the route's places are smaller than what it does name."""
        reached, districts = self._index.reached_by(item), traits(item.product).reach.districts(item)
        return all(map(is_prefecture, places_of(item))) and all(
            isinstance(target, Land)
            and not is_prefecture(target.code)
            and not any((self.table.name(target.code, "ja") or "?") in name for name in districts)
            for target in reached
        )

    def inland(self, item: Item) -> bool:
        return all_inland(self._index.reached_by(item), item, self.table)

    def labels(self, item: Item) -> tuple[str, ...]:
        """The user's labels of the areas that it concerns."""
        if not self.filter.labels:
            return ()
        return tuple(dict.fromkeys(area.label for area, _ in self.reached(item) if area.label))

    def in_force(self, entries: Iterable[InForce]) -> list[InForce]:
        """What the route would be told of, of entries from anywhere."""
        return self.wanted(gravest(self.seen(e for e in entries if self.rules.passes(e, e.kind))))

    def wanted(self, entries: Iterable[InForce]) -> list[InForce]:
        """Of what stands at its places, what passes its other filters. Each has the user's labels."""
        found = [entry for entry in entries if self.rules.passes(entry, entry.kind)]
        return [replace(entry, labels=self.labels(entry)) for entry in found] if self.filter.labels else found

    def seen(self, entries: Iterable[InForce]) -> Iterator[InForce]:
        """What each entry means for each of the route's places that it reaches."""
        for entry in entries:
            for target in self._index.reached_by(entry):
                if isinstance(target, Sea | Point):
                    yield from traits(entry.product).reach.seen_from(entry, self.waters)
                else:
                    yield from seen_from(entry, target, self.table)

    def names(self, language: str) -> list[str]:
        """Its placed areas and its points, for display. Empty for a route that names none."""
        names = [
            found.english if language == "en" else found.japanese for _, found in self.areas if found.targets
        ]
        for latitude, longitude in self.route.near:
            north, east = "N" if latitude >= 0 else "S", "E" if longitude >= 0 else "W"
            names.append(f"{abs(latitude):g}°{north} {abs(longitude):g}°{east}")
        return list(dict.fromkeys(names))

    @cached_property
    def fingerprint(self) -> str:
        """Changes when the filter as written does; a new area table leaves it alone."""
        route = self.route
        steps = (*route.thresholds.products, *route.thresholds.hazards)
        return event_id(
            sorted(
                {
                    " ".join((str(a.label), a.postal, a.query, *a.also)) if a.row else a.query
                    for a in route.areas
                }
            ),
            sorted(set(route.near)),
            sorted(route.products),
            route.hazards and sorted(route.hazards),
            route.min_severity,
            route.drills,
            *sorted((key, least.severity, sorted(least.below)) for key, least in steps),
            *(() if route.changes else ("reports only",)),
            *(("named rivers",) if route.rivers == "named" else ()),
        )[:16]

    @cached_property
    def _rivers(self) -> dict[str | None, list[Resolution]]:
        """By label. Areas without one count as a site only if they are one town with its rivers."""
        rivers: dict[str | None, list[Resolution]] = {}
        for area, found in self.areas:
            if any(map(_is_river, found.targets)):
                rivers.setdefault(area.label, []).append(found)
        towns = {
            t for area, found in self.areas if not area.label for t in found.targets if isinstance(t, Land)
        }
        if len(towns) != 1 or not towns.pop().is_municipality:
            rivers.pop(None, None)
        return rivers

    @cached_property
    def _index(self) -> TargetIndex:
        return TargetIndex(self.filter.targets, self.table)

    @cached_property
    def _positions(self) -> dict[Target, list[int]]:
        positions: dict[Target, list[int]] = {}
        for position, (_, found) in enumerate(self.areas):
            for target in found.targets:
                positions.setdefault(target, []).append(position)
        return positions
