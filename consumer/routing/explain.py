"""Says in plain words what a route will receive."""

from collections.abc import Iterator
from urllib.parse import urlsplit

from consumer.areas.names import gazetteer
from consumer.routing import gaps
from consumer.routing.resolve import Resolution
from consumer.routing.scope import Scope
from consumer.routing.targets import AT_SEA, Land, Sea
from consumer.settings.model import Route, SinkName
from handlers.model import Severity
from handlers.registry import products

_THRESHOLDS = {
    Severity.NOTICE: "everything, down to early notices and 震度1",
    Severity.ADVISORY: "advisory and above (注意報, level 2, 震度4)",
    Severity.WARNING: "warning and above (警報, level 3, 震度5弱, 津波注意報)",
    Severity.URGENT: "urgent and above (危険警報, level 4, 震度5強, 津波警報)",
    Severity.EMERGENCY: "emergency only (特別警報, level 5, 震度6弱, 大津波警報)",
}
_LANGUAGES = {"ja": "Japanese", "en": "English"}


def explain(scope: Scope) -> Iterator[tuple[str, str]]:
    """Headings with their text. A URL is a secret, so only its host is shown."""
    route, live = scope.route, gaps.live_products(scope)
    yield "Sends to", _receiver(route)
    for area, found in scope.areas:
        yield "Area", _area(found, scope) + (f', labelled "{area.label}"' if area.label else "")
    for latitude, longitude in route.near:
        yield "Near", f"latitude {latitude:g}, longitude {longitude:g}"
    if not route.areas and not route.near and live != AT_SEA:
        yield "Area", "all Japan"
    if live & AT_SEA and not scope.at_sea:
        yield "Area", "all seas"
    yield "Gets", ", ".join(each.english for product, each in products().items() if product in live)
    spared = f"; all of {', '.join(sorted(scope.filter.spared))}" if scope.filter.spared else ""
    yield "Hazards", ", ".join(sorted(route.hazards)) + spared if route.hazards else "all"
    yield "Severity", f"{_THRESHOLDS[route.min_severity]}, as it rises and as it falls or ends"
    for severity, mention in route.mention:
        yield "Mentions", f"{mention} on a rise to {severity}"
    yield "Drills", "yes, marked as drills" if route.drills else "no"
    yield "Faults", "is told when keiho itself has one" if route.health else "is not told of keiho's own"


def _receiver(route: Route) -> str:
    if route.sink is SinkName.REDIS:
        return "a Redis channel of its own, as JSON"
    if route.sink is SinkName.WEBHOOK:
        signing = ("unsigned (add a `secret` to sign it)", "signed", "signed with two secrets")
        return f"a webhook at {urlsplit(route.url).hostname}, {signing[len(route.secrets)]}"
    name = "standard output" if route.sink is SinkName.STDOUT else str(route.sink)
    host = f" at {urlsplit(route.url).hostname}" if route.url and route.sink is not SinkName.APPRISE else ""
    return f"{name}{host}, in {_LANGUAGES[route.language]}"


def _area(found: Resolution, scope: Scope) -> str:
    target, *others = found.targets
    if isinstance(target, Sea):
        return f"{found.japanese} ({found.english}, {target.code})"
    if others or found.doubt or not isinstance(target, Land) or target.code not in scope.table.places:
        return found.japanese
    return f"{gazetteer(scope.table).describe(target.code)} ({found.english}, {target.code})"
