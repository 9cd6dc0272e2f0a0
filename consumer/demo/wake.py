"""The request of a drill with `--wake`. The command sends the alerts, and the daemon escalates."""

import asyncio
from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from consumer import machine
from consumer.acknowledgements import life
from consumer.events import AnswerWanted, ChangeEvent, Event
from consumer.i18n import tr
from consumer.settings.model import ConfigError, Route
from consumer.store import requests
from consumer.store.connection import Store, patiently
from consumer.store.requests import Drill, Reason, Request

_LOOK_SECONDS = 0.2
_PATIENCE_SECONDS = 15


class Waking:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._ids: dict[str, str] = {}
        """By route. Each has one request in a drill."""

    async def require_daemon(self) -> None:
        if not await self.store.call("EXISTS", self.store.keys.lease):
            raise ConfigError(tr("--wake needs the daemon; start `keiho run` first"))

    async def marked(self, route: Route, events: Sequence[Event]) -> Sequence[Event]:
        """The events, which ask for an answer if the real thing would. Raises ConfigError."""
        ladder = route.acknowledge
        if not (
            risen := tuple(entry for event in events if ladder for entry in life.risen_in(event, ladder))
        ):
            return events
        request_id = self._ids.setdefault(route.name, machine.token(4))
        if not (await self._enter(Drill(request_id, route.name, risen))):
            del self._ids[route.name]
            raise ConfigError(
                tr(
                    "the daemon has no route {name} with `acknowledge`; reload it, and try again",
                    name=route.name,
                )
            )
        wanted = AnswerWanted(id=request_id, route=route.name, round=1)
        return [
            replace(event, data=replace(event.data, acknowledgement=wanted))
            if isinstance(event, ChangeEvent)
            else event
            for event in events
        ]

    async def _enter(self, note: Drill) -> Request | None:
        field, deadline = await requests.post(self.store, note), machine.monotonic() + _PATIENCE_SECONDS
        try:
            while (
                await self.store.call("HEXISTS", self.store.keys.inbox, field)
                and machine.monotonic() < deadline
            ):
                await asyncio.sleep(_LOOK_SECONDS)
        finally:
            # Left there, it would ring phones whenever a daemon came by.
            await self.store.call("HDEL", self.store.keys.inbox, field)
        return await requests.find(self.store, note.request)

    async def requests(self) -> dict[str, Request]:
        """By route. It outlasts a restart of the daemon."""
        found = {
            route: await patiently(partial(requests.find, self.store, id)) for route, id in self._ids.items()
        }
        return {route: request for route, request in found.items() if request}

    async def gave_way(self) -> bool:
        return any(request.reason == Reason.REAL_ALERT for request in (await self.requests()).values())

    async def wait(self) -> None:
        while any(request.is_open for request in (await self.requests()).values()):
            await asyncio.sleep(_LOOK_SECONDS)

    async def stop(self) -> None:
        """Nobody is asked any more."""
        for route, request_id in self._ids.items():
            await requests.post(self.store, Drill(request_id, route, ()))
