"""One module per sink, named as in the configuration. Each exports its class as `SINK`."""

from importlib import import_module

from consumer.delivery.sink import Sink, Surroundings
from consumer.i18n import tr
from consumer.routing.router import Scope
from consumer.settings.model import ConfigError, Route, SinkName
from consumer.settings.receivers import installed_sinks


def make_sink(route: Route, scope: Scope, surroundings: Surroundings) -> Sink:
    """Raises ConfigError if the route cannot work. Only the sinks in use are imported."""
    if route.sink in set(SinkName):
        built_in: type[Sink] = import_module(f"{__name__}.{route.sink}").SINK
        return built_in(route, scope, surroundings)
    entry_point = installed_sinks()[route.sink]
    where = tr("route {name}: the sink {sink}", name=route.name, sink=entry_point.value)
    try:
        loaded = entry_point.load()
        sink = getattr(loaded, "SINK", loaded)(route, scope, surroundings)
    except ConfigError:
        raise
    except Exception as error:
        # Any other error's text may hold the route's secrets.
        cause = str(error) if isinstance(error, ImportError) else type(error).__name__
        raise ConfigError(tr("{where} cannot be made ({cause})", where=where, cause=cause)) from None
    if not isinstance(sink, Sink):
        raise ConfigError(tr("{where} must subclass {module}.Sink", where=where, module=Sink.__module__))
    return sink
