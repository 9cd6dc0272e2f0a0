"""Real sinks, wired to loopback receivers and to a state made by replaying telegrams."""

import asyncio
from datetime import UTC, datetime, timedelta

from consumer.areas.table import AreaTable
from consumer.delivery.sink import Parcel, Surroundings
from consumer.delivery.sinks import make_sink
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import encode
from consumer.routing.router import Router
from consumer.settings.model import Route, SinkName
from consumer.state.replay import Replay
from handlers.model import Area
from tests.support.services import CHAT_SERVICES

AT = datetime(2026, 8, 30, 2, 40, tzinfo=UTC)
FOR_PEOPLE = (*CHAT_SERVICES, "apprise")


def town(number):
    return Area(f"18{201 + number}00", f"第{number}市")


def route_to(receiver, **keys):
    keys = {"name": receiver.sink, **receiver.config, **keys}
    if secret := keys.pop("secret", None):
        keys.setdefault("secrets", (secret,))
    return Route(sink=SinkName(receiver.sink), **keys)


def parcels_of(events):
    return [Parcel(event, encode(event)) for event in events]


async def drain(sink, waiting):
    """Calls the sink as the dispatcher does, without its retries."""
    waiting = list(waiting)
    while waiting:
        await asyncio.sleep(max(sink.pause(waiting), 0))
        count = sink.batch(waiting)
        await sink.send(waiting[:count])
        del waiting[:count]


class Bench:
    def __init__(self, services, session):
        self.services = services
        self.session = session
        self.replay = Replay()
        self.now = AT
        self.timeout = 10
        self.publish = None
        self.reports = []

    def open(self, name, **keys):
        """A new receiver, and a sink that leads to it."""
        receiver = self.services.add(name)
        return receiver, self.sink(route_to(receiver, **keys))

    def sink(self, route):
        async def state(drill):
            return self.replay.states[drill]

        surroundings = Surroundings(
            session=self.session,
            timeout=self.timeout,
            now=lambda: self.now,
            state=state,
            publish=self.publish,
            report=lambda *report: self.reports.append(report),
        )
        return make_sink(route, Router([route], AreaTable.builtin()).scopes[route.name], surroundings)

    def feed(self, built):
        self.now = built.issued_at
        return parcels_of(self.replay.feed(built.data, built.name))

    def rain(self, code="03", *, areas=None, status="発表", drill=False, headline=""):
        """The parcels of a heavy-rain telegram, issued a second after the last."""
        return self.feed(
            warning_telegram(
                "VPWW55",
                self.now + timedelta(seconds=1),
                {area: [Issued(code, status)] for area in areas or [town(0)]},
                headline=headline,
                status="訓練" if drill else "通常",
            )
        )

    def backlog(self, count, *, start=0, **keys):
        """One event for each of so many towns."""
        return [parcel for n in range(start, start + count) for parcel in self.rain(areas=[town(n)], **keys)]
