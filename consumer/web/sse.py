"""The stream of server-sent events."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing

import msgspec
from aiohttp import web

from consumer import machine
from consumer.store import stream
from consumer.store.connection import STORE_ERRORS
from consumer.web.answers import STORE_DOWN, Problem, RefusalError
from consumer.web.backend import Backend
from consumer.web.query import STREAM_PARAMETERS, Query, Selection
from consumer.web.tail import Tail

_MOST_CLIENTS = 256
"""Well under the usual limit of 1,024 open files, which deliveries need too."""

_STALL_SECONDS = 60
_SLICE = 64 * 1024
_GAP = Problem("gap", "events after that cursor are no longer kept; read /api/v1/state again")


class EventStream:
    def __init__(
        self, backend: Backend, *, keep_alive: float = 10, most_clients: int = _MOST_CLIENTS
    ) -> None:
        self._backend = backend
        self._keep_alive = keep_alive
        self._most_clients = most_clients
        self._tails = {drill: Tail(backend.store, drill) for drill in (False, True)}

    async def close(self, _: web.Application) -> None:
        for tail in self._tails.values():
            tail.close()

    async def answer(self, request: web.Request) -> web.StreamResponse:
        query = Query(request, STREAM_PARAMETERS)
        selection, cursor = query.selection(self._backend), query.cursor(request.headers.get("Last-Event-ID"))
        if sum(tail.clients for tail in self._tails.values()) >= self._most_clients:
            raise RefusalError(503, "too_many_clients", f"{self._most_clients} streams are open already")
        # nginx holds a response back until its buffer is full, unless told not to.
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream; charset=utf-8", "X-Accel-Buffering": "no"}
        )
        with self._tails[selection.drill].joined():
            try:
                async with aclosing(self._frames(selection, cursor)) as frames:
                    async for frame in frames:
                        # Not before the first frame: once a client has the headers, its place is fixed.
                        await response.prepare(request)
                        await _write(response, frame)
            except (ConnectionError, TimeoutError):
                if request.transport:
                    request.transport.abort()
        return response

    async def _frames(self, selection: Selection, cursor: str | None) -> AsyncGenerator[bytes, None]:
        store, drill = self._backend.store, selection.drill
        try:
            cursor = cursor or await stream.last_cursor(store, drill)
            # An id without data is no event, but is where a client resumes if none ever comes.
            yield f"retry: 2000\nid: {cursor}\n\n".encode()
            due = machine.monotonic() + self._keep_alive
            while True:
                stretch = await self._tails[drill].after(cursor, due - machine.monotonic())
                if stretch.gap:
                    if not stretch.entries:
                        # Not the stream's end, which a new event may have moved since the read.
                        earlier = await stream.read_before(store, cursor, 1, drill)
                        cursor = earlier.entries[0].cursor if earlier.entries else stream.START
                    yield _notice("gap", _GAP)
                for cursor, stored in stretch.entries:
                    if body := selection.narrow(stored):
                        yield b"id: %b\ndata: %b\n\n" % (cursor.encode(), body)
                if machine.monotonic() >= due:
                    yield f": keep-alive\nid: {cursor}\n\n".encode()
                    due = machine.monotonic() + self._keep_alive
        except STORE_ERRORS:
            # A browser's EventSource gives up for good on a 503, but tries again after a stream that ends.
            yield b"retry: 2000\n" + _notice("unavailable", STORE_DOWN)


def _notice(name: str, problem: Problem) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name.encode(), msgspec.json.encode(problem))


async def _write(response: web.StreamResponse, frame: bytes) -> None:
    """In slices, each of which waits for the socket, so that a client that does not read holds little."""
    for start in range(0, len(frame), _SLICE):
        async with asyncio.timeout(_STALL_SECONDS):
            await response.write(frame[start : start + _SLICE])
