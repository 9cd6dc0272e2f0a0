"""Finds the parts of a route's filter that nothing could ever pass, or that hide what matters."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from consumer.codes import Cause
from consumer.i18n import bilingual, joined, terms, tr
from consumer.routing.resolution import Resolution
from consumer.routing.rules import Rules
from consumer.routing.scope import Scope
from consumer.routing.targets import AT_SEA, ON_LAND, products_of
from consumer.settings.model import MANY_SITES, RouteArea, SiteFault, default_products, row_text
from handlers import registry
from handlers.hazards import SAME_DANGER
from handlers.model import Product, Severity
from handlers.registry import hazard_traits, hazards_of, traits

_LEVEL_3 = Severity.WARNING


def _highest(product: Product, hazard: str) -> int:
    return min(traits(product).highest.rank, hazard_traits(hazard).highest.rank)


@lru_cache(maxsize=256)
def live_cells(rules: Rules) -> tuple[tuple[Product, str], ...]:
    """The products and hazards of which something can pass."""
    return tuple(
        (product, hazard)
        for product in sorted(rules.products)
        for hazard in sorted(hazards_of(product))
        if (least := rules.threshold(product, hazard)) and _highest(product, hazard) >= least.severity.rank
    )


@lru_cache(maxsize=256)
def live_products(rules: Rules) -> frozenset[Product]:
    return frozenset(product for product, _ in live_cells(rules))


def problems(scope: Scope) -> list[str]:
    """Areas that are unknown or ambiguous, and whatever would leave a route or one of its areas silent."""
    found = [_at(scope, area, each.problem) for area, each in scope.areas if each.problem and not area.row]
    return found or list(_foreign_hazards(scope)) or list(_silences(scope))


def site_faults(scope: Scope) -> Iterator[SiteFault]:
    """A row that gives no place at all was reported when it was read."""
    for area, found in scope.areas:
        if not (area.row and (area.query or area.postal)):
            continue
        if cause := found.problem or _silence(scope, area, found):
            kind = Cause.PLACE_UNKNOWN if found.problem else Cause.NEVER_ALERTED
            yield SiteFault(area.row, area.label or "", kind(cause=cause))


def doubts(scope: Scope) -> Iterator[str]:
    """What works, but perhaps not as the user expects."""
    route, rules = scope.route, scope.rules
    yield from (_at(scope, area, found.doubt) for area, found in scope.areas if found.doubt and not area.row)
    yield from doubts_of_rows(scope)
    chosen = None if route.products == default_products() else route.products
    yield from (_at(scope, None, doubt) for doubt in _doubts(rules, chosen))
    if rules.rivers == frozenset():
        yield _at(scope, None, tr("`rivers: named` does nothing until `areas` names a river"))
    if route.quiet and route.quiet.below.rank > _LEVEL_3.rank and _with_levels(rules, hidden=False):
        held = tr("`quiet` holds back level 3, at which older people should leave; set `below: warning`")
        yield _at(scope, None, held)
    yield from (_at(scope, None, doubt) for doubt in _batch_doubts(scope))


def _batch_doubts(scope: Scope) -> Iterator[str]:
    """A head office may let level 4 wait. People at the place itself must not wait for level 3."""
    route, batch = scope.route, scope.route.batch
    is_local = 0 < len(route.areas) < MANY_SITES and not any(area.group for area in route.areas)
    if batch and not route.changes:
        yield tr("`batch` does nothing with `changes: false`")
    elif batch and batch.below.rank > _LEVEL_3.rank and is_local and _with_levels(scope.rules, hidden=False):
        yield tr("`batch` holds back level 3, at which older people should leave; set `below: warning`")


def doubts_of_rows(scope: Scope) -> Iterator[str]:
    return (_at(scope, area, found.doubt) for area, found in scope.areas if found.doubt and area.row)


def hidden_dangers(scope: Scope, everyone: Iterable[Scope]) -> Iterator[str]:
    """Filters that let a danger through and hide a grave part of it, which no route tells that receiver."""
    route, live = scope.route, live_cells(scope.rules)
    reaching = frozenset().union(*map(products_of, scope.filter.targets))
    # Bulletins have every hazard, so only one that is asked for by name counts.
    asked = [(p, h) for p, h in live if h in traits(p).levels or h in (route.hazards or ())]
    related = {each[:2]: each for cell in asked for each in SAME_DANGER.get(cell, ())}
    for (product, hazard), each in related.items():
        if product in reaching and not any(
            other.rules.threshold(product, hazard)
            for other in (scope, *everyone)
            if (other.route.sink, other.route.url, other.route.to) == (route.sink, route.url, route.to)
            and other.filter.targets >= scope.filter.targets
        ):
            additions = []
            if product not in route.products:
                additions.append(tr("{name} to `products`", name=terms.products([product])))
            if route.hazards and hazard not in route.hazards:
                additions.append(tr("{name} to `hazards`", name=terms.hazards(hazard)))
            message = tr(
                "its filters hide {hidden}, even at the highest level ({why}); add {additions}",
                hidden=_cell(product, hazard),
                why=bilingual(each.english, each.japanese),
                additions=joined(additions),
            )
            yield _at(scope, None, message)


@lru_cache(maxsize=256)
def _doubts(rules: Rules, chosen: frozenset[Product] | None) -> list[str]:
    live, found = live_cells(rules), []
    if live and chosen and (dead := chosen - live_products(rules)):
        found.append(
            tr("its other filters let nothing of {products} through", products=terms.products(sorted(dead)))
        )
    for hazard in sorted((rules.hazards or set()) - {hazard for _, hazard in live}) if live else ():
        having = (
            rules.threshold(product, hazard) for product in rules.products if hazard in hazards_of(product)
        )
        least = min(
            (each.severity for each in having if each), key=lambda s: s.rank, default=rules.min_severity
        )
        found.append(
            tr(
                "{hazard} never reaches `min_severity: {least}`",
                hazard=terms.hazards(hazard),
                least=terms.severity(least),
            )
        )
    if hidden := _with_levels(rules, hidden=True):
        found.append(
            tr(
                "`min_severity` hides level 3 of {hazards}, at which older people should leave",
                hazards=terms.hazards(*hidden),
            )
        )
    return [*found, *_discontinued(rules, chosen)]


def _with_levels(rules: Rules, *, hidden: bool) -> list[str]:
    """The hazards that the route asks for and that have a level 3, by whether its thresholds hide that."""
    return [
        hazard
        for product in sorted(rules.products)
        for hazard in traits(product).levels
        if (least := rules.threshold(product, hazard)) and (least.severity.rank > _LEVEL_3.rank) == hidden
    ]


def _discontinued(rules: Rules, chosen: frozenset[Product] | None) -> Iterator[str]:
    """Products and hazards that were asked for by name, and of which only archives have anything."""
    live = live_cells(rules)
    current = [(product, hazard) for product, hazard in live if hazard not in traits(product).replaced]
    gone = {product for product, _ in live} - {product for product, _ in current}
    gone = set() if chosen is None or chosen >= default_products() else gone
    hazards = (rules.hazards or frozenset()) - {hazard for _, hazard in current}
    dead = [(product, hazard) for product, hazard in live if product in gone or hazard in hazards]
    dead = [
        (product, hazard) for product, hazard in dead if traits(product).replaced[hazard][0] not in current
    ]
    if successors := [pair for product, hazard in dead for pair in traits(product).replaced[hazard]]:
        yield tr(
            "JMA no longer sends {asked}, so nothing of that can arrive; "
            "add {products} to `products`, and {hazards} to any `hazards`",
            asked=joined(
                dict.fromkeys(_cell(p, h) if rules.hazards else terms.products([p]) for p, h in dead)
            ),
            products=terms.products(dict.fromkeys(product for product, _ in successors)),
            hazards=terms.hazards(*dict.fromkeys(hazard for _, hazard in successors)),
        )


def _cell(product: Product, hazard: str) -> str:
    return tr("{product} ({hazard})", product=terms.products([product]), hazard=terms.hazards(hazard))


def _foreign_hazards(scope: Scope) -> Iterator[str]:
    for hazard in sorted(scope.route.hazards or ()):
        having = [product for product in registry.products() if hazard in hazards_of(product)]
        # Rows that cannot be placed have no products, and must not stop the route.
        products = (
            scope.route.products if any(area.row for area in scope.route.areas) else scope.rules.products
        )
        if products and products.isdisjoint(having):
            message = tr(
                "no product for these areas has the hazard {hazard}; it comes with {products}",
                hazard=terms.hazards(hazard),
                products=terms.products(having, " or "),
            )
            yield _at(scope, None, message)


def _silences(scope: Scope) -> Iterator[str]:
    route, rules = scope.route, scope.rules
    asked = replace(rules, products=route.products) if any(area.row for area in route.areas) else rules
    if asked.products and not live_cells(asked):
        enough = [least for least in Severity if live_cells(replace(asked, min_severity=least))]
        message = tr(
            "it would get nothing: what it asks for never reaches {least}",
            least=terms.severity(route.min_severity),
        )
        advice = [tr("set `min_severity: {least}`", least=terms.severity(least)) for least in enough[-1:]]
        yield _at(scope, None, joined((message, *advice), "; "))
        return
    for area, found in scope.areas:
        if not area.row and (cause := _silence(scope, area, found)):
            yield _at(scope, area, cause)
    if route.near and not live_products(rules) & AT_SEA:
        yield _at(scope, None, tr("`near` would get nothing: the route must let marine through"))


def _silence(scope: Scope, area: RouteArea, found: Resolution) -> str | None:
    live, possible = live_products(scope.rules), frozenset().union(*map(products_of, found.targets))
    on_land = possible >= ON_LAND
    # Land says nothing of the sea, so a route with land alone that asks for marine gets all of it.
    if not live.isdisjoint(possible) or (on_land and live and not scope.at_sea):
        return None
    needs = tr("a product for land") if on_land else terms.products(sorted(possible), " or ")
    query = area.query or area.postal
    return tr("{query} would get nothing: the route must let {needs} through", query=query, needs=needs)


def _at(scope: Scope, area: RouteArea | None, message: str) -> str:
    message = tr("route {route}: {message}", route=scope.route.name, message=message)
    if area and area.row:
        return Cause.ROW_TROUBLE(row=row_text(area.row), cause=message)
    line = (area and area.line) or scope.route.line
    return tr("line {line}: {message}", line=line, message=message) if line else message
