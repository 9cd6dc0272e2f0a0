"""A receiver that does as little as it can, so that the senders are what is measured."""

import asyncio
import re
import time
from typing import NamedTuple

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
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


def split_request(buffer):
    """Once the buffer holds a whole request, empty it and return the head and the body."""
    end = buffer.find(b"\r\n\r\n")
    if end < 0 or len(buffer) - end - 4 < int(_LENGTH.search(buffer, 0, end)[1]):
        return None
    request = bytes(buffer)
    buffer.clear()
    return request[:end], request[end + 4 :]


class Receiver:
    def __init__(self):
        self._arrivals = []
        self._waiting = None
        self._held = None

    async def __aenter__(self):
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: _Connection(self), "127.0.0.1", 0, backlog=65535)
        return self

    async def __aexit__(self, *_):
        self._server.close()

    def url_for(self, number):
        return f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}/{number}"

    def hold(self):
        """Answer nothing until `release`."""
        self._held = []

    def release(self):
        held, self._held = self._held, None
        for transport in held:
            self.answer(transport)

    def answer(self, transport):
        if self._held is not None:
            self._held.append(transport)
        elif not transport.is_closing():
            transport.write(OK)

    def drain(self):
        taken, self._arrivals = self._arrivals, []
        return sorted(taken)

    async def take(self, count=1):
        """Wait for this many requests, and return all that have come, oldest first."""
        if len(self._arrivals) < count:
            self._waiting = count, asyncio.Event()
            await asyncio.wait_for(self._waiting[1].wait(), 300)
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

    def data_received(self, data):
        self._buffer += data
        if request := split_request(self._buffer):
            self._receiver.add(Arrival(time.monotonic(), *request))
            self._receiver.answer(self._transport)
