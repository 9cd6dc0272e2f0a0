"""Reads the routes."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from consumer.settings import receivers, rules, scalars
from consumer.settings.model import ConfigError, Language, Route, RouteArea, SinkName
from consumer.settings.value import Value, suggestion
from handlers.vocabulary import hazard_words, product_words

read_secrets = receivers.read_secrets

_LANGUAGES: dict[str, Language] = {
    "ja": "ja", "en": "en", "japanese": "ja", "english": "en", "日本語": "ja", "英語": "en",
}  # fmt: skip
_FIELDS = {"secret": "secrets", "from": "sender"}


def _areas(value: Value) -> tuple[RouteArea, ...]:
    return tuple(dict.fromkeys(area for item in value.items() for area in _labelled(item)))


def _labelled(item: Value) -> Iterator[RouteArea]:
    label, queries = None, [item]
    if item.is_mapping:
        keys = item.mapping(("area", "label"))
        if "area" not in keys:
            raise item.error("a label needs its area: {area: 福井市, label: Head office}")
        label = " ".join(keys["label"].text().split()) if "label" in keys else None
        queries = keys["area"].items()
    for query in queries:
        text = " ".join(scalars.narrow(query).split())
        if len(text) > 80 or ":" in text or not text.isprintable():
            raise query.error("this is not an area's name or code; check the indentation and the commas")
        yield RouteArea(text, label, query.line)


def _near(value: Value) -> tuple[tuple[float, float], ...]:
    items = value.sequence()
    numbers = [_degrees(number) for item in items for number in item.items()]
    uneven = any(item.is_sequence and len(item.items()) != 2 for item in items)
    if not numbers or len(numbers) % 2 or uneven:
        raise value.error("write a point as [latitude, longitude], or a list of such points")
    points = list(zip(numbers[::2], numbers[1::2], strict=True))
    if any(abs(latitude) > 90 or not -180 <= longitude <= 360 for latitude, longitude in points):
        raise value.error("out of range; latitude comes first, as in [35.0, 139.8]")
    return tuple((latitude, longitude - 360 * (longitude > 180)) for latitude, longitude in points)


def _degrees(value: Value) -> float:
    text = scalars.narrow(value).replace("−", "-")
    if not re.fullmatch(r"[+-]?[0-9]{1,3}(\.[0-9]*)?", text):
        raise value.error(f"{value.shown} is not a number of degrees; write a point like [35.0, 139.8]")
    return float(text)


_READERS: dict[str, receivers.Reader] = {
    "name": scalars.key_part,
    **receivers.READERS,
    "fallback": scalars.key_part,
    "areas": _areas,
    "near": _near,
    "products": lambda value: frozenset(item.choice(product_words()) for item in value.items()),
    "hazards": lambda value: frozenset(item.choice(hazard_words()) for item in value.items()),
    "min_severity": rules.thresholds,
    "language": lambda value: value.choice(_LANGUAGES),
    "mention": rules.mention,
    "note": rules.note,
    "quiet": rules.quiet,
    "reports": rules.reports,
    "changes": Value.boolean,
    "drills": Value.boolean,
    "health": Value.boolean,
}
ROUTE_KEYS = tuple(_READERS)


def build_route(
    keys: Mapping[str, Value], sink: SinkName | str, name: str = "", line: int | None = None
) -> Route:
    fields: dict[str, Any] = {"name": name, "sink": sink, "line": line}
    own = receivers.own_readers(sink)
    for key, value in keys.items():
        fields[_FIELDS.get(key, key)] = own.get(key, _READERS[key])(value)
    if "min_severity" in fields:
        fields["min_severity"], fields["thresholds"] = fields["min_severity"]
    route = Route(**fields)
    if not route.changes and not route.reports:
        raise keys["changes"].error("with no `reports` either, the route would get no news; add some")
    return route


def read_routes(value: Value, elsewhere: Mapping[str, str]) -> list[Route]:
    routes = []
    taken: dict[str, Value] = {}
    for item in value.sequence():
        if not item.is_mapping:
            raise item.error("each route is a list item with keys, as in `- sink: slack`")
        keys = item.mapping(ROUTE_KEYS, elsewhere)
        route = build_route(keys, receivers.sink_of(item, keys), line=item.line)
        if (
            route.name
            and (first := taken.setdefault(route.name.casefold(), keys["name"])) is not keys["name"]
        ):
            raise keys["name"].error(
                f"the route on line {first.line} is also called {route.name}; rename one"
            )
        routes.append(route)
    names = set(taken)
    routes = [route if route.name else replace(route, name=_default_name(route, names)) for route in routes]
    known = {route.name.casefold(): route.name for route in routes}
    return [_with_fallback(route, known) if route.fallback else route for route in routes]


def _with_fallback(route: Route, names: Mapping[str, str]) -> Route:
    name = names.get(route.fallback.casefold())
    if name is None or name == route.name:
        others = [other for other in names.values() if other != route.name]
        advice = suggestion(route.fallback, others) if others else "add one"
        raise ConfigError(f"line {route.line}: fallback: must be the name of another route; {advice}")
    return replace(route, fallback=name)


def _default_name(route: Route, taken: set[str]) -> str:
    """Named after its receiver, so that its queue follows it when routes are added or reordered."""
    receiver = route.url + route.to
    digest = hashlib.sha256(receiver.encode()).hexdigest()[:6]
    name = base = f"{route.sink}-{digest}" if receiver else str(route.sink)
    number = 1
    while name in taken:
        number += 1
        name = f"{base}-{number}"
    taken.add(name)
    return name
