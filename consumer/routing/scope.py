"""One route's filter, with its areas looked up."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

from msgspec.structs import replace

from consumer.areas.table import AreaTable
from consumer.events import InForce, event_id
from consumer.routing.resolve import resolve
from consumer.routing.targets import AT_SEA, ON_LAND, Everywhere, Point, Sea, Target, products_of
from consumer.settings.model import DEFAULT_PRODUCTS, Route
from handlers.model import Product, Severity
from handlers.reach import Item, Place
from handlers.registry import registry, traits


@dataclass(frozen=True)
class Filter:
    """All that decides which changes a route gets. Routes with equal filters are judged once."""

    targets: frozenset[Target]
    products: frozenset[Product]
    hazards: frozenset[str] | None
    min_severity: Severity
    drills: bool
    spared: frozenset[Product]
    """Listed products that have none of the listed hazards, which therefore cannot be meant for them."""

    def passes(self, item: Item, severity: Severity) -> bool:
        """Whether it passes everything but the areas."""
        return (
            severity.rank >= self.min_severity.rank
            and item.product in self.products
            and (self.hazards is None or item.hazard in self.hazards or item.product in self.spared)
        )


@cache
def hazards_of(product: Product) -> frozenset[str]:
    handlers = [handler for handler in registry().values() if product in handler.products]
    return frozenset(hazard for handler in handlers for hazard in handler.hazards)


def _spared(route: Route) -> frozenset[Product]:
    if not route.hazards or route.products in (DEFAULT_PRODUCTS, ON_LAND | AT_SEA):
        return frozenset()
    return frozenset(product for product in route.products if route.hazards.isdisjoint(hazards_of(product)))


class Scope:
    def __init__(self, route: Route, table: AreaTable) -> None:
        self.route = route
        self.table = table
        self.areas = [(area, resolve(area.query, table)) for area in route.areas]
        targets: set[Target] = {target for _, found in self.areas for target in found.targets}
        targets.update(Point(*point) for point in route.near)
        waters = [target for target in targets if isinstance(target, Sea | Point)]
        self.waters = Place(lambda item: any(target.reaches(item, table) for target in waters))
        self.at_sea = bool(waters)
        products = route.products
        if self.at_sea and products == DEFAULT_PRODUCTS:
            products |= AT_SEA
        if not targets:
            targets.add(Everywhere(at_sea=False))
        if not self.at_sea:
            targets.add(Everywhere(at_sea=True))
        products &= frozenset().union(*map(products_of, targets))
        self.filter = Filter(
            frozenset(targets), products, route.hazards, route.min_severity, route.drills, _spared(route)
        )

    def covers(self, item: Item) -> bool:
        """Whether it concerns the route's areas, whatever the other filters say."""
        return any(target.reaches(item, self.table) for target in self.filter.targets)

    def in_force(self, entries: Iterable[InForce]) -> list[InForce]:
        """The route's snapshot."""
        own = (self._own(entry) for entry in entries if self._may_pass(entry))
        return [entry for entry in own if self.filter.passes(entry, entry.kind.severity)]

    def _may_pass(self, entry: InForce) -> bool:
        return self.filter.passes(entry, entry.kind.severity) and self.covers(entry)

    def _own(self, entry: InForce) -> InForce:
        kind = traits(entry.product).reach.kind_at(entry, self.waters)
        return entry if kind == entry.kind else replace(entry, kind=kind)

    def labels(self, item: Item) -> tuple[str, ...]:
        """The user's labels of the areas that it concerns."""
        labels = (
            area.label
            for area, found in self.areas
            if area.label and any(target.reaches(item, self.table) for target in found.targets)
        )
        return tuple(dict.fromkeys(labels))

    def names(self, language: str) -> list[str]:
        """Its areas and points, for display. Empty for a route that names none."""
        names = [found.english if language == "en" else found.japanese for _, found in self.areas]
        for latitude, longitude in self.route.near:
            north, east = "N" if latitude >= 0 else "S", "E" if longitude >= 0 else "W"
            names.append(f"{abs(latitude):g}°{north} {abs(longitude):g}°{east}")
        return list(dict.fromkeys(names))

    @cached_property
    def fingerprint(self) -> str:
        """Changes when the filter as written does; a new area table leaves it alone."""
        route = self.route
        return event_id(
            sorted({area.query for area in route.areas}),
            sorted(set(route.near)),
            sorted(route.products),
            route.hazards and sorted(route.hazards),
            route.min_severity,
            route.drills,
        )[:16]
