"""Notes an answer's status as it arrives.

aiohttp reports no status for an answer that it finds malformed, such as a 204 with a body, and the event
would be sent for ever. All the rest of HTTP is left to aiohttp.
"""

import asyncio
import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

import aiohttp

_MOST_READ = 1 << 16
_FINAL = re.compile(rb"HTTP/1\.[01] +([2-9]\d\d)\s")

_awaited: ContextVar["StatusLine | None"] = ContextVar("status_line", default=None)


class StatusLine:
    """That of the request made within it, in a session that has this module's Connector."""

    def __init__(self, on_arrival: Callable[[int], None]) -> None:
        """`on_arrival` is called if the status comes before the rest of the head, which aiohttp waits for."""
        self.status = 0
        self.reused = False
        """The connection had carried an earlier request."""
        self._on_arrival: Callable[[int], None] | None = on_arrival
        self._data = b""

    async def __aenter__(self) -> None:
        _awaited.set(self)

    async def __aexit__(self, *error: object) -> None:
        _awaited.set(None)
        self._on_arrival, self._data = None, b""

    def feed(self, data: bytes) -> bytes:
        """Returns the bytes from the status line on. Before it may come the last answer's late body."""
        if self.status or not self._on_arrival or len(self._data) > _MOST_READ:
            return data
        self._data += data
        if not (final := _FINAL.search(self._data)):
            return b""
        self.status = int(final[1])
        answer = self._data[final.start() :]
        if b"\r\n\r\n" not in answer:
            self._on_arrival(self.status)
        return answer


class Connector(aiohttp.TCPConnector):
    async def connect(self, *args: Any, **kwargs: Any) -> aiohttp.connector.Connection:
        connection = await super().connect(*args, **kwargs)
        if (line := _awaited.get()) and (transport := connection.transport):
            protocol = transport.get_protocol()
            if isinstance(protocol, _Tee):
                protocol.line, line.reused = line, True
            else:
                transport.set_protocol(_Tee(cast(asyncio.Protocol, protocol), line))
        return connection


class _Tee(asyncio.Protocol):
    def __init__(self, protocol: asyncio.Protocol, line: StatusLine) -> None:
        self._protocol = protocol
        self.line = line

    def data_received(self, data: bytes) -> None:
        if data := self.line.feed(data):
            self._protocol.data_received(data)

    def eof_received(self) -> bool | None:
        return self._protocol.eof_received()

    def connection_lost(self, exc: Exception | None) -> None:
        self._protocol.connection_lost(exc)

    def pause_writing(self) -> None:
        self._protocol.pause_writing()

    def resume_writing(self) -> None:
        self._protocol.resume_writing()
