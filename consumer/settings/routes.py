"""Reads the routes."""

import base64
import binascii
import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

from consumer.settings import scalars
from consumer.settings.model import Language, Route, RouteArea, SinkName
from consumer.settings.value import Value, keyword
from handlers.model import Product, Severity
from handlers.registry import hazards

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_SINKS: dict[str, SinkName | str] = {sink.value: sink for sink in SinkName}
_PRODUCTS = {product.value: product for product in Product}
_SEVERITIES = {severity.value: severity for severity in Severity} | {
    "注意報": Severity.ADVISORY,
    "警報": Severity.WARNING,
    "危険警報": Severity.URGENT,
    "特別警報": Severity.EMERGENCY,
}
_LANGUAGES: dict[str, Language] = {
    "ja": "ja", "en": "en", "japanese": "ja", "english": "en", "日本語": "ja", "英語": "en",
}  # fmt: skip
_CONTENT_TYPES: dict[str, Literal["json", "cloudevents"]] = {
    "json": "json",
    "cloudevents": "cloudevents",
    "application/json": "json",
    "application/cloudevents+json": "cloudevents",
}
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_OWN_HEADERS = ("content-length", "transfer-encoding", "webhook-id", "webhook-timestamp", "webhook-signature")

# Each sink's own keys: those it needs, and those it may have.
_CHAT = (("url",), ("mention", "accept_status"))
_SINK_KEYS: dict[SinkName, tuple[tuple[str, ...], tuple[str, ...]]] = {
    SinkName.WEBHOOK: (("url",), ("secret", "headers", "content_type", "max_bytes", "accept_status")),
    SinkName.LINE: (("token", "to"), ("url", "mention", "accept_status")),
    SinkName.APPRISE: (("url",), ("mention",)),
    SinkName.REDIS: ((), ("max_bytes",)),
    SinkName.STDOUT: ((), ("mention",)),
}
_OF_SOME_SINKS = (*dict.fromkeys(key for keys in _SINK_KEYS.values() for key in chain(*keys)), "options")
_SMALLEST_PART = 1000


@cache
def installed_sinks() -> dict[str, "EntryPoint"]:
    """Those that other packages add."""
    from importlib.metadata import entry_points

    return {keyword(entry.name): entry for entry in entry_points(group="keiho.sinks")}


def _sink(value: Value) -> SinkName | str:
    return _SINKS.get(keyword(value.text())) or value.choice(
        {name: name for name in installed_sinks()} | _SINKS
    )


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


@cache
def _hazards() -> dict[str, str]:
    return {hazard: hazard for hazard in hazards()}


def read_secrets(value: Value) -> tuple[str, ...]:
    secrets = tuple(secret for item in value.items() for secret in item.text().split())
    if len(secrets) > 2:
        raise value.error("takes one secret, or two during a rotation")
    for secret in secrets:
        encoded = secret.removeprefix("whsec_").rstrip("=")
        try:
            key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except (binascii.Error, ValueError):
            key = b""
        if not key:
            raise value.error(
                'must be whsec_ and base64; make one with: echo "whsec_$(openssl rand -base64 32)"'
            )
    return secrets


def _headers(value: Value) -> tuple[tuple[str, str], ...]:
    headers = {}
    for key, item in value.pairs():
        name, text = key.text(), item.text()
        if not _HEADER_NAME.fullmatch(name):
            raise key.error(f"{key.shown} is not a header's name")
        if name.lower() in _OWN_HEADERS:
            raise key.error(f"keiho sets {name} itself; remove it")
        if not text.isprintable():
            raise item.error("must not hold line breaks or control characters")
        headers[name.lower()] = name, text
    return tuple(headers.values())


def _max_bytes(value: Value) -> int:
    if (size := scalars.size(value)) < _SMALLEST_PART:
        raise value.error(f"no event fits in under {_SMALLEST_PART} bytes; write a size such as 100kB")
    return size


def _status(value: Value) -> int:
    if not 200 <= (status := scalars.count(value)) <= 599:
        raise value.error(f"{value.shown} is not an HTTP status; write a list such as [302]")
    return status


def _mention(value: Value) -> tuple[tuple[Severity, str], ...]:
    if not value.is_mapping:
        raise value.error('give a mention for each severity, as in {emergency: "<!channel>"}')
    mentions = {key.choice(_SEVERITIES): item.text() for key, item in value.pairs()}
    return tuple(sorted(mentions.items(), key=lambda mention: mention[0].rank))


_READERS: dict[str, Callable[[Value], object]] = {
    "name": scalars.key_part,
    "sink": _sink,
    "url": scalars.http_url,
    "secret": read_secrets,
    "headers": _headers,
    "content_type": lambda value: value.choice(_CONTENT_TYPES),
    "max_bytes": _max_bytes,
    "accept_status": lambda value: frozenset(map(_status, value.items())),
    "token": scalars.token,
    "to": scalars.token,
    "options": lambda value: tuple((key.text(), item.text()) for key, item in value.pairs()),
    "areas": _areas,
    "near": _near,
    "products": lambda value: frozenset(item.choice(_PRODUCTS) for item in value.items()),
    "hazards": lambda value: frozenset(item.choice(_hazards()) for item in value.items()),
    "min_severity": lambda value: value.choice(_SEVERITIES),
    "language": lambda value: value.choice(_LANGUAGES),
    "mention": _mention,
    "drills": Value.boolean,
    "health": Value.boolean,
}
ROUTE_KEYS = tuple(_READERS)


def build_route(
    keys: Mapping[str, Value], sink: SinkName | str, name: str = "", line: int | None = None
) -> Route:
    fields: dict[str, Any] = {"name": name, "sink": sink, "line": line}
    for key, value in keys.items():
        free_form = sink is SinkName.APPRISE or not isinstance(sink, SinkName)
        read = Value.text if free_form and key in ("url", "to") else _READERS[key]
        fields["secrets" if key == "secret" else key] = read(value)
    return Route(**fields)


def read_routes(value: Value, elsewhere: Mapping[str, str]) -> list[Route]:
    routes = []
    taken: dict[str, Value] = {}
    for item in value.sequence():
        if not item.is_mapping:
            raise item.error("each route is a list item with keys, as in `- sink: slack`")
        keys = item.mapping(ROUTE_KEYS, elsewhere)
        route = build_route(keys, _sink_of(item, keys), line=item.line)
        if (
            route.name
            and (first := taken.setdefault(route.name.casefold(), keys["name"])) is not keys["name"]
        ):
            raise keys["name"].error(
                f"the route on line {first.line} is also called {route.name}; rename one"
            )
        routes.append(route)
    names = set(taken)
    return [route if route.name else replace(route, name=_default_name(route, names)) for route in routes]


def _sink_of(item: Value, keys: Mapping[str, Value]) -> SinkName | str:
    if "sink" not in keys and not keys.keys().isdisjoint(_OF_SOME_SINKS):
        raise item.error(f"this route needs a `sink`, one of: {', '.join(_SINKS)}")
    sink = _sink(keys["sink"]) if "sink" in keys else SinkName.STDOUT
    if not isinstance(sink, SinkName):
        return sink
    needed, optional = _SINK_KEYS.get(sink, _CHAT)
    for key in _OF_SOME_SINKS:
        if key in needed and key not in keys:
            raise item.error(f"a {sink} route needs `{key}`")
        if key in keys and key not in needed + optional:
            raise keys[key].error(f"a {sink} route does not use it; remove it, or change the sink")
    return sink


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
