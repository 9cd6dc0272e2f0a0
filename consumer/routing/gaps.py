"""Finds the parts of a route's filter that nothing could ever pass."""

from collections.abc import Iterator
from functools import lru_cache

from consumer.routing.scope import Scope, hazards_of
from consumer.routing.targets import AT_SEA, ON_LAND, products_of
from consumer.settings.model import DEFAULT_PRODUCTS, RouteArea
from handlers import registry
from handlers.model import Product, Severity
from handlers.registry import traits


def _highest(product: Product, hazard: str) -> int:
    own = traits(product)
    return min(own.highest.rank, own.hazards.get(hazard, own).highest.rank)


@lru_cache(maxsize=256)
def _live(
    products: frozenset[Product], hazards: frozenset[str] | None, least: Severity
) -> frozenset[Product]:
    """The products of which something can pass."""
    return frozenset(
        product
        for product in products
        for hazard in (hazards_of(product) & hazards if hazards else ("",))
        if _highest(product, hazard) >= least.rank
    )


def live_products(scope: Scope) -> frozenset[Product]:
    products, spared, least = scope.filter.products, scope.filter.spared, scope.filter.min_severity
    return _live(products - spared, scope.filter.hazards, least) | _live(products & spared, None, least)


def problems(scope: Scope) -> list[str]:
    """Areas that are unknown or ambiguous, and whatever would leave a route or one of its areas silent."""
    found = [_at(scope, area, resolution.problem) for area, resolution in scope.areas if resolution.problem]
    return found or list(_foreign_hazards(scope)) or list(_silences(scope))


def doubts(scope: Scope) -> Iterator[str]:
    """What works, but perhaps not as the user expects."""
    route, live = scope.route, live_products(scope)
    yield from (_at(scope, area, resolution.doubt) for area, resolution in scope.areas if resolution.doubt)
    if live and route.products != DEFAULT_PRODUCTS and (dead := route.products - live):
        yield _at(scope, None, f"its other filters let nothing of {', '.join(sorted(dead))} through")
    for hazard in sorted(route.hazards or ()) if live else ():
        if not _live(live, frozenset({hazard}), route.min_severity):
            yield _at(scope, None, f"{hazard} never reaches `min_severity: {route.min_severity}`")


def _foreign_hazards(scope: Scope) -> Iterator[str]:
    for hazard in sorted(scope.route.hazards or ()):
        having = [product for product in registry.products() if hazard in hazards_of(product)]
        if scope.filter.products and scope.filter.products.isdisjoint(having):
            advice = f"; it comes with {' or '.join(having)}" if having else ""
            yield _at(scope, None, f"no product for these areas has the hazard {hazard}{advice}")


def _silences(scope: Scope) -> Iterator[str]:
    route, products, live = scope.route, scope.filter.products, live_products(scope)
    if products and not live:
        enough = [least for least in Severity if _live(products, route.hazards, least)]
        advice = f"; set `min_severity: {enough[-1]}`" if enough else ""
        yield _at(
            scope, None, f"it would get nothing: what it asks for never reaches {route.min_severity}{advice}"
        )
        return
    for area, resolution in scope.areas:
        possible = frozenset().union(*map(products_of, resolution.targets))
        on_land = possible >= ON_LAND
        # Land says nothing of the sea, so a route with land alone that asks for marine gets all of it.
        if live.isdisjoint(possible) and not (on_land and live and not scope.at_sea):
            needs = "a product for land" if on_land else " or ".join(sorted(possible))
            yield _at(scope, area, f"{area.query} would get nothing: the route must let {needs} through")
    if route.near and not live & AT_SEA:
        yield _at(scope, None, "`near` would get nothing: the route must let marine through")


def _at(scope: Scope, area: RouteArea | None, message: str) -> str:
    line = (area and area.line) or scope.route.line
    return f"{f'line {line}: ' if line else ''}route {scope.route.name}: {message}"
