"""A stand-in for DMDATA.JP on loopback: its API, its sockets, its limits and its faults."""

import asyncio
import base64
import gzip
import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from consumer import machine
from consumer.demo.builder.envelope import Built
from consumer.demo.standin import Intercept
from consumer.dmdata.misses import classification_of
from consumer.settings.model import DMDATA_CLASSIFICATIONS

_BETWEEN_TAGS = re.compile(rb">\s*<(?!/)")
_PONG_SECONDS = 120


@dataclass
class Socket:
    id: int
    app_name: str | None
    classifications: list[str]
    ticket: str = ""
    status: str = "waiting"
    line: web.WebSocketResponse | None = None
    """None while nothing passes, though the socket may still hold its place."""
    ping_id: str = ""
    pongs: int = 0


class DmdataStandIn:
    def __init__(self, now: Callable[[], datetime] = machine.now) -> None:
        self.key = f"AKe.{machine.token(12)}"
        self.contracts = set(DMDATA_CLASSIFICATIONS)
        self.scopes = {"socket.start", "socket.list", "socket.close", "contract.list"}
        self.scopes.update(map(scope_of, DMDATA_CLASSIFICATIONS))
        self.limit = 1
        """Of open sockets."""
        self.refuses_partial = False
        """Whether a ticket is refused, or only shortened, if some classifications lack a contract."""
        self.ping_seconds = 20.0
        self.intercept: Intercept | None = None
        """Sees every request first, and may answer it instead."""
        self.requests: Counter[str] = Counter()
        """By method and path, such as `POST /v2/socket`."""
        self.sockets: list[Socket] = []
        self.url = self.socket_url = ""
        self._now = now

    async def __aenter__(self) -> Self:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            refusal = await self._refusal(request)
            return await handler(request) if refusal is None else refusal

        app = web.Application(middlewares=[guard])
        app.router.add_get("/v2/contract", self._list_contracts, name="contract.list")
        app.router.add_post("/v2/socket", self._issue_ticket, name="socket.start")
        app.router.add_get("/v2/socket", self._list_sockets, name="socket.list")
        app.router.add_delete("/v2/socket/{id}", self._close_socket, name="socket.close")
        app.router.add_get("/v2/websocket", self._serve)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        address = f"127.0.0.1:{self._runner.addresses[0][1]}/v2"
        self.url, self.socket_url = f"http://{address}", f"ws://{address}/websocket"
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._runner.cleanup()

    @property
    def settings(self) -> dict[str, str]:
        """The `dmdata` section of a configuration."""
        return {"api_key": self.key, "url": self.url}

    @property
    def connected(self) -> list[Socket]:
        return [socket for socket in self.sockets if socket.line is not None]

    def occupy(self, app_name: str) -> Socket:
        """Open a socket for another program on the same account."""
        self.sockets.append(Socket(len(self.sockets) + 1, app_name, sorted(self.contracts), status="open"))
        return self.sockets[-1]

    def message(self, telegram: Built) -> dict[str, Any]:
        """The telegram as it is pushed: indented otherwise than in the feed, and compressed."""
        body = gzip.compress(_BETWEEN_TAGS.sub(b">\n\t<", telegram.data), 1, mtime=0)
        return {
            "type": "data",
            "version": "2.0",
            "id": hashlib.sha384(body).hexdigest(),
            "classification": classification_of(telegram.code),
            "passing": [{"name": "stand-in", "time": self._now().isoformat()}],
            "head": {
                "type": telegram.code,
                "author": "RJTD",
                "time": telegram.issued_at.replace(second=0).isoformat(),
                "designation": None,
                "test": False,
                "xml": True,
            },
            "format": "xml",
            "compression": "gzip",
            "encoding": "base64",
            "body": base64.b64encode(body).decode(),
        }

    async def push(self, telegram: Built) -> None:
        """With no socket connected it is lost: there is no replay."""
        await self.send(self.message(telegram))

    async def send(self, message: dict[str, Any]) -> None:
        for socket in self.connected:
            if message.get("classification") in (None, *socket.classifications):
                await _send(socket, message)

    async def close(self, code: int | None = None) -> None:
        """End the connected sockets, with an error message if a code is given."""
        for socket in self.connected:
            await _end(socket, code)

    def fall_silent(self) -> None:
        """Cut the line. Nothing passes, and each socket holds its place until its ping times out."""
        for socket in self.connected:
            socket.line = None
            asyncio.get_running_loop().call_later(_PONG_SECONDS, setattr, socket, "status", "closed")

    async def _refusal(self, request: web.Request) -> web.StreamResponse | None:
        self.requests[f"{request.method} {request.path}"] += 1
        if self.intercept and (answer := await self.intercept(request)) is not None:
            return answer
        if (scope := request.match_info.route.name) is None:
            return None
        credentials = base64.b64encode(f"{self.key}:".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {credentials}":
            return _error(401)
        return None if scope in self.scopes else _error(403)

    async def _list_contracts(self, _: web.Request) -> web.Response:
        names = (*DMDATA_CLASSIFICATIONS, "eew.forecast")
        return _ok(items=[{"classification": name, "isValid": name in self.contracts} for name in names])

    async def _issue_ticket(self, request: web.Request) -> web.Response:
        asked = await request.json()
        wanted, name = asked.get("classifications"), asked.get("appName")
        if not wanted or len((name or "").encode()) > 24 or len(asked.get("types") or ()) > 30:
            return _error(400)
        if not self.scopes.issuperset(map(scope_of, wanted)):
            return _error(403)
        granted = [each for each in wanted if each in self.contracts]
        if not granted or (self.refuses_partial and granted != wanted):
            return _error(402)
        if self._full:
            return _error(409)
        socket = Socket(len(self.sockets) + 1, name, granted, machine.token(16))
        self.sockets.append(socket)
        url = f"{self.socket_url}?ticket={socket.ticket}"
        websocket = {"id": socket.id, "url": url, "protocol": ["dmdata.v2"], "expiration": 300}
        return _ok(ticket=socket.ticket, websocket=websocket, classifications=granted, appName=name)

    async def _list_sockets(self, request: web.Request) -> web.Response:
        listed = (s for s in reversed(self.sockets) if request.query.get("status", s.status) == s.status)
        items = [{"id": str(s.id), "status": s.status, "appName": s.app_name} for s in listed]
        return _ok(items=items[: int(request.query.get("limit", 20))])

    async def _close_socket(self, request: web.Request) -> web.Response:
        for socket in self.sockets:
            if str(socket.id) == request.match_info["id"] and socket.status != "closed":
                await _end(socket, 4808)
                return web.Response(status=204)
        return _error(404)

    @property
    def _full(self) -> bool:
        return sum(socket.status == "open" for socket in self.sockets) >= self.limit

    async def _serve(self, request: web.Request) -> web.WebSocketResponse:
        line = web.WebSocketResponse(protocols=["dmdata.v2"], timeout=0.1)
        await line.prepare(request)
        ticket = request.query.get("ticket")
        socket = next((s for s in self.sockets if s.ticket == ticket and s.status == "waiting"), None)
        if socket is None or self._full or not line.ws_protocol:
            code = 4400 if not (ticket and line.ws_protocol) else 4409 if socket else 4404
            refused = socket or Socket(0, None, [])
            refused.line = line
            await _end(refused, code)
            return line
        socket.status, socket.line = "open", line
        start = {"socketId": socket.id, "classifications": socket.classifications, "appName": socket.app_name}
        await _send(socket, {"type": "start", **start, "time": self._now().isoformat()})
        pings = asyncio.create_task(self._ping(socket))
        try:
            async for frame in line:
                if socket.line is not None and frame.type is WSMsgType.TEXT:
                    await _hear(socket, frame.data)
        finally:
            pings.cancel()
            if socket.line is not None:
                socket.status, socket.line = "closed", None
        return line

    async def _ping(self, socket: Socket) -> None:
        answered = machine.monotonic()
        while machine.monotonic() - answered < _PONG_SECONDS:
            await asyncio.sleep(self.ping_seconds)
            if not socket.ping_id:
                socket.ping_id, answered = machine.token(2), machine.monotonic()
                await _send(socket, {"type": "ping", "pingId": socket.ping_id})
        await _end(socket, 4891)


async def _hear(socket: Socket, text: str) -> None:
    try:
        message = json.loads(text)
    except ValueError:
        message = None
    match message:
        case {"type": "ping"}:
            await _send(socket, {"type": "pong", "pingId": message.get("pingId")})
        case {"type": "pong", "pingId": socket.ping_id}:
            socket.ping_id, socket.pongs = "", socket.pongs + 1
        case {"type": "pong"}:
            await _end(socket, 4640)
        case _:
            await _end(socket, 4641)


async def _send(socket: Socket, message: dict[str, Any]) -> None:
    if socket.line is not None:
        with suppress(ConnectionError):
            await socket.line.send_json(message)


async def _end(socket: Socket, code: int | None) -> None:
    if code:
        await _send(socket, {"type": "error", "error": "stand-in", "code": code, "close": True})
    line, socket.line, socket.status = socket.line, None, "closed"
    if line is not None:
        await line.close()


def scope_of(classification: str) -> str:
    return classification.replace(".", ".get.")


def _ok(**fields: object) -> web.Response:
    return web.json_response({"responseId": machine.token(8), "status": "ok", **fields})


def _error(status: int) -> web.Response:
    error = {"message": "stand-in", "code": status}
    return web.json_response(
        {"responseId": machine.token(8), "status": "error", "error": error}, status=status
    )
