"""Plays telegrams through the diff and the router, and shows what each route was told."""

from consumer.routing.router import Router
from consumer.settings.model import Route, RouteArea, SinkName
from consumer.state.replay import Replay
from handlers.registry import read
from tests.support.areas import TABLE


def route(name, *areas, **filters):
    return Route(name=name, sink=SinkName.STDOUT, areas=tuple(map(RouteArea, areas)), **filters)


def one_route_each(*areas, **filters):
    return [route(area, area, **filters) for area in areas]


class Audience:
    def __init__(self, routes, table=TABLE, *, strict=True):
        self.router = Router(routes, table, strict=strict)
        self.replay = Replay()

    def select(self, built):
        """Takes a built telegram or a path."""
        data = built.data if hasattr(built, "data") else built.read_bytes()
        return [
            pair for news in self.replay.take(read(data, built.name)) for pair in self.router.select(news)
        ]

    def hear(self, built):
        """For each route that is told anything: (action, area, code before, code after) of its changes."""
        told = {}
        for event, names in self.select(built):
            assert event.data.changes
            for name in names:
                told.setdefault(name, []).extend(
                    (c.action.value, c.area.name, c.before and c.before.code, c.after and c.after.code)
                    for c in event.data.changes
                )
        return told
