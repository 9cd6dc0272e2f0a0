"""All of a route's filter but its areas."""

from dataclasses import dataclass, field
from functools import lru_cache

from consumer.routing.targets import BY_RIVER, Feature
from consumer.settings.model import Route, Thresholds, default_products
from handlers.model import Kind, Product, Severity
from handlers.reach import Item
from handlers.registry import hazards_of
from handlers.traits import Threshold


@dataclass(frozen=True)
class Rules:
    products: frozenset[Product]
    hazards: frozenset[str] | None
    spared: frozenset[Product]
    """Listed products that have none of the listed hazards, which therefore cannot be meant for them."""
    min_severity: Severity
    thresholds: Thresholds
    drills: bool
    rivers: frozenset[Feature] | None
    """With `rivers: named`, the only ones that are told of. A route that names none hears of all."""
    _known: dict[tuple[Product, str], Threshold | None] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def passes(self, item: Item, *kinds: Kind | None) -> bool:
        """Whether any of these kinds of the item's cell is worth telling."""
        if self.rivers and item.product in BY_RIVER and not any(river.reaches(item) for river in self.rivers):
            return False
        least = self.threshold(item.product, item.hazard)
        return least is not None and any(map(least.admits, kinds))

    def threshold(self, product: Product, hazard: str) -> Threshold | None:
        """None if the route does not ask for the hazard at all."""
        key = product, hazard
        if key not in self._known:
            own = self.thresholds.of(product, hazard)
            # 震度5強 says nothing of a Nankai Trough advisory.
            least = own if own and own.hazard in ("", hazard) else Threshold(self.min_severity)
            listed = self.hazards is None or hazard in self.hazards or product in self.spared
            self._known[key] = least if listed and product in self.products else None
        return self._known[key]


def rules_of(route: Route, products: frozenset[Product], rivers: frozenset[Feature]) -> Rules:
    """`products` are those of the route's that can reach its areas, and `rivers` those that it names."""
    spared: frozenset[Product] = frozenset()
    if route.hazards and not route.products >= default_products():
        spared = frozenset(each for each in route.products if route.hazards.isdisjoint(hazards_of(each)))
    only = rivers if route.rivers == "named" else None
    return _shared(products, route.hazards, spared, route.min_severity, route.thresholds, route.drills, only)


_shared = lru_cache(maxsize=256)(Rules)
