"""A webhook receiver that does as little as it can, so that the senders are what is measured."""

import asyncio
import re
import time
from typing import NamedTuple

_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)


class Arrival(NamedTuple):
    at: float
    head: bytes
    body: bytes

    @property
    def path(self):
        return self.head.split(b" ", 2)[1]

    @property
    def headers(self):
        return dict(line.split(": ", 1) for line in self.head.decode().split("\r\n")[1:])


class Receiver:
    def __init__(self):
        self._arrivals = []
        self._waiting = None
        self.connections = set()

    async def __aenter__(self):
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: _Connection(self), "127.0.0.1", 0, backlog=65535)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()

    def hang_up(self):
        for transport in list(self.connections):
            transport.close()

    def drain(self):
        taken, self._arrivals = self._arrivals, []
        return taken

    async def take(self, count=1):
        """Wait for this many requests, and return all that have come."""
        if len(self._arrivals) < count:
            self._waiting = count, asyncio.Event()
            await asyncio.wait_for(self._waiting[1].wait(), 120)
        return self.drain()

    def add(self, arrival):
        self._arrivals.append(arrival)
        if self._waiting and len(self._arrivals) >= self._waiting[0]:
            self._waiting[1].set()


class _Connection(asyncio.Protocol):
    def __init__(self, receiver):
        self._receiver = receiver
        self._buffer = bytearray()

    def connection_made(self, transport):
        self._transport = transport
        self._receiver.connections.add(transport)

    def connection_lost(self, _):
        self._receiver.connections.discard(self._transport)

    def data_received(self, data):
        self._buffer += data
        end = self._buffer.find(b"\r\n\r\n")
        if end < 0 or len(self._buffer) - end - 4 < int(_LENGTH.search(self._buffer, 0, end)[1]):
            return
        request, self._buffer = bytes(self._buffer), bytearray()
        self._receiver.add(Arrival(time.monotonic(), request[:end], request[end + 4 :]))
        self._transport.write(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")
