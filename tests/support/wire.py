"""Servers that work on the bytes of HTTP: a receiver that answers as it is told, and a proxy."""

import asyncio
import json
import re
import ssl
from collections import defaultdict
from contextlib import suppress

from yarl import URL

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"


def server_context(certificate, key):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context


class Server:
    def __init__(self, host="127.0.0.1", tls=None):
        self._host, self._tls = host, tls
        self._tasks = set()
        self.connections = 0

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, self._host, 0, ssl=self._tls, backlog=1000)
        self.port = self._server.sockets[0].getsockname()[1]
        self.origin = f"{'https' if self._tls else 'http'}://{self._host}:{self.port}"
        return self

    async def __aexit__(self, *error):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks)

    async def _serve(self, reader, writer):
        self.connections += 1
        self._tasks.add(asyncio.current_task())
        with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            await self.talk(reader, writer)
        writer.close()


class RawReceiver(Server):
    """`answers` has, for a path without its slash, the bytes to send or a coroutine function to send them."""

    def __init__(self, answers=None, **options):
        super().__init__(**options)
        self.answers = answers or {}
        self.bodies = defaultdict(list)

    def route(self, name, **keys):
        return {"name": name, "sink": "webhook", "url": f"{self.origin}/{name}", "health": False, **keys}

    def types(self, name):
        return [json.loads(body)["type"].removeprefix("keiho.") for body in self.bodies[name]]

    async def talk(self, reader, writer):
        while True:
            head = await reader.readuntil(b"\r\n\r\n")
            name = URL(head.split()[1].decode()).path[1:]
            length = re.search(rb"(?i)content-length: (\d+)", head)
            self.bodies[name].append(await reader.readexactly(int(length[1])) if length else b"")
            answer = self.answers.get(name, OK)
            await answer(writer) if callable(answer) else writer.write(answer)


class Proxy(Server):
    """Takes every host for 127.0.0.1. `seen` has the method and the port of what it carried."""

    def __init__(self, credentials):
        super().__init__()
        self._credentials = credentials
        self.seen = set()

    async def talk(self, reader, writer):
        head = await reader.readuntil(b"\r\n\r\n")
        if b"Proxy-Authorization: Basic " + self._credentials not in head:
            writer.write(b"HTTP/1.1 407 Who\r\nContent-Length: 0\r\n\r\n")
            return
        method, target = head.decode().split()[:2]
        port = URL(f"//{target}" if method == "CONNECT" else target).port
        self.seen.add((method, port))
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n") if method == "CONNECT" else far_writer.write(head)
        await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))


async def _copy(reader, writer):
    try:
        while data := await reader.read(1 << 16):
            writer.write(data)
    finally:
        writer.close()
