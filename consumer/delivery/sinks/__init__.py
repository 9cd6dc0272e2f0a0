"""One module per sink, named as in the configuration. Each exports its class as `SINK`."""

from importlib import import_module

from consumer.delivery.sink import Sink, Surroundings
from consumer.routing.router import Scope
from consumer.settings.model import Route


def make_sink(route: Route, scope: Scope, surroundings: Surroundings) -> Sink:
    """Raises ConfigError if the route cannot work. Only the sinks in use are imported."""
    sink: type[Sink] = import_module(f"{__name__}.{route.sink.value}").SINK
    return sink(route, scope, surroundings)
