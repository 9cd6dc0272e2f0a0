"""What every loopback receiver does: it keeps requests, follows a script, and enforces a rate."""

import asyncio
import json
import math
import secrets
import time
from collections import deque
from dataclasses import dataclass, field

from aiohttp import web


class InvalidError(Exception):
    pass


def require(condition, rule):
    if not condition:
        raise InvalidError(rule)


def units(text):
    return len(text.encode("utf-16-le")) // 2


@dataclass
class Request:
    target: str
    query: dict
    headers: object
    body: bytes
    at: float

    @property
    def json(self):
        return json.loads(self.body)


@dataclass
class Post:
    request: Request
    text: str = ""
    notification: str = ""
    pings: set = field(default_factory=set)
    markup: list = field(default_factory=list)


class Receiver:
    path = "/hooks/{token}"
    rates = ()
    """As (requests, seconds)."""

    def __init__(self, origin):
        self.token = secrets.token_hex(12)
        self.url = origin + self.path.format(token=self.token, id=secrets.randbelow(10**18))
        self.requests = []
        self.posts = []
        self.faults = []
        self.script = deque()
        """Answers for the next requests: a response, a coroutine function, or None for the usual one."""
        self._admitted = []

    @property
    def config(self):
        """The keys of a route that leads here."""
        return {"url": self.url}

    @property
    def text(self):
        return "\n".join(post.text for post in self.posts)

    async def wait_for(self, count, timeout=30):
        async with asyncio.timeout(timeout):
            while len(self.posts) < count:
                await asyncio.sleep(0.01)

    async def handle(self, incoming):
        body = await incoming.read()
        request = Request(incoming.raw_path, dict(incoming.query), incoming.headers, body, time.monotonic())
        self.requests.append(request)
        if self.script and (answer := self.script.popleft()) is not None:
            return await answer(incoming) if callable(answer) else answer
        return self.answer(request)

    async def accept_but_fail(self, incoming):
        """For `script`: the message is posted, but the sender does not learn of it."""
        self.answer(self.requests[-1])
        return web.Response(status=504)

    def answer(self, request):
        for count, seconds in self.rates:
            if len(self._admitted) >= count and (wait := self._admitted[-count] + seconds - request.at) > 0:
                self.faults.append(f"more than {count} in {seconds} s")
                return self.throttled(wait)
        self._admitted.append(request.at)
        if repeat := self.repeated(request):
            return repeat()
        post = Post(request)
        try:
            self.read(self.decode(request), post)
        except (InvalidError, KeyError, TypeError, ValueError) as error:
            self.faults.append(repr(error))
            return self.invalid()
        self.posts.append(post)
        return self.success(request)

    def decode(self, request):
        require("json" in request.headers.get("Content-Type", ""), "content type")
        return request.json

    def repeated(self, request):
        return None

    def success(self, request):
        return web.Response(status=204)

    def invalid(self):
        return web.Response(status=400)

    def bad_content(self):
        """The service's own refusal of a request's content."""
        return self.invalid()

    def throttled(self, wait):
        return web.Response(status=429, headers={"Retry-After": str(math.ceil(wait))})

    def gone(self):
        return web.Response(status=410)
