"""The routes, and the receivers behind them with all their faults."""

import asyncio
import json
import random
import time
from collections import defaultdict

from aiohttp import web

from tests.chaos.oracle import LADDERS, REFUSAL_SECONDS, Heard, Interest, changes_of
from tests.simulation.receivers import ODD_SUCCESSES

TIMEOUT = 2
PRODUCTS = tuple(dict.fromkeys(product for product, _ in LADDERS))
INTERESTS = {
    "all": Interest(PRODUCTS),
    "fukui": Interest(("warning", "upgrade_notice", "outlook"), "advisory", "18"),
    "grave": Interest(PRODUCTS, "urgent"),
    "small": Interest(PRODUCTS),
    "picky": Interest(PRODUCTS, "warning"),
}
"""`small` has a limit on size, and `picky` refuses an event for good."""
FAILURES = ("500", "429", "HTML 403", "reset", "no answer", "accepted, but 504")
_SUCCESSES = ODD_SUCCESSES | {
    "302 for success": b"HTTP/1.1 302 Found\r\nLocation: /output\r\nContent-Length: 0\r\n\r\n",
}
_LARGEST = 3000
_FAILING = 0.03
_ODD = 0.03
_BEHIND_A_REFUSAL_SECONDS = 30
"""Events that have waited behind a refused one are not given another 20 s of their own."""


class Receivers:
    def __init__(self, rng, dealt, *, limits, odd):
        self.heard = {name: Heard() for name in INTERESTS}
        self.flaky = False
        self.delivering = asyncio.Event()
        self.down, self.slow = set(), set()
        """The receivers that answer 500 to every change, and those that take their time."""
        self.refusing = False
        self.refused = None
        """While `refusing`, the first event that `picky` gets. Whatever is left of it is refused too."""
        self.passed_over = False
        """`picky` has accepted a change since then."""
        self.pausing = False
        self._rng, self._dealt, self._limits, self._odd = rng, dealt, limits, odd
        self._refused_since = defaultdict(dict)
        self._impatient_until = defaultdict(float)

    async def __aenter__(self):
        app = web.Application()
        app.router.add_post("/{name}", self._handle)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self._origin = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    def routes(self):
        """Of the chat and the terminal, only that nothing is given up or left waiting is judged."""
        odd = {"accept_status": [302]} if self._odd else {}
        routes = {name: {"sink": "webhook", **odd, **interest.keys} for name, interest in INTERESTS.items()}
        routes["chat"] = {"sink": "slack", "products": ["tsunami"], "health": False}
        listed = [{"name": name, "url": f"{self._origin}/{name}", **keys} for name, keys in routes.items()]
        return [*listed, {"name": "terminal", "sink": "stdout", "products": ["river"], "health": False}]

    def checks(self):
        """Each health event that `all` has heard, as its data."""
        return [event["data"] for event in self.heard["all"].accepted if event["type"] == "keiho.health"]

    def refuses(self, event):
        told = set(changes_of(event))
        return bool(self.refused and told and told <= set(changes_of(self.refused)))

    async def _handle(self, request):
        name = request.match_info["name"]
        try:
            body = await request.read()
        except ConnectionError:
            return web.Response(status=400)
        event = json.loads(body)
        self.delivering.set()
        if self.pausing and name in self.heard:
            self.heard[name].under_way_at_a_pause.add(event["id"])
        answer = await self._answer(request, name, event, len(body))
        if answer.status in (400, 403, 413, 500) and name in self.heard:
            self._note_refusal(name, event)
        return answer

    def _note_refusal(self, name, event):
        now, aside = time.monotonic(), self.heard[name].may_step_aside
        if now - self._refused_since[name].setdefault(event["id"], now) >= REFUSAL_SECONDS:
            if event["id"] not in aside:
                self._impatient_until[name] = now + _BEHIND_A_REFUSAL_SECONDS
            aside[event["id"]] = event
        elif now < self._impatient_until[name]:
            aside[event["id"]] = event

    async def _answer(self, request, name, event, size):
        changes = [] if name == "chat" else changes_of(event)
        if name == "picky" and self.refusing and changes:
            self.refused = self.refused or event
            if self.refuses(event):
                return self._deal("one event is always refused", web.Response(status=400))
        if name == "small" and self._limits and size > _LARGEST:
            return self._deal("413", web.Response(status=413))
        if name in self.down and changes:
            return self._deal("500 to every change, for seconds", web.Response(status=500))
        if self.flaky and self._rng.random() < _FAILING * (8 if name == "chat" else 1):
            return await self._fail(request, name, event)
        if name == "chat":
            return web.Response(text="ok")
        self.heard[name].accepted.append(event)
        self.passed_over |= name == "picky" and bool(self.refusing and changes)
        if name in self.slow:
            await asyncio.sleep(self._deal("slow", TIMEOUT / 4))
        # By the event, so that one which is not taken for a success comes again for ever.
        dice = random.Random(event["id"] + name)
        if self._odd and dice.random() < _ODD and request.transport:
            fault = dice.choice(list(_SUCCESSES))
            request.transport.write(self._deal(fault, _SUCCESSES[fault]))
            request.transport.close()
        return web.Response(status=204)

    async def _fail(self, request, name, event):
        fault = self._rng.choice(FAILURES)
        match self._deal(fault, fault):
            case "500":
                return web.Response(status=500)
            case "429":
                return web.Response(status=429, headers={"Retry-After": "1"})
            case "HTML 403":
                return web.Response(status=403, text="<html>Blocked</html>", content_type="text/html")
            case "reset" if request.transport:
                request.transport.abort()
            case "no answer":
                await asyncio.sleep(2 * TIMEOUT)
            case "accepted, but 504" if name in self.heard:
                self.heard[name].accepted.append(event)
        return web.Response(status=504)

    def _deal(self, fault, result):
        self._dealt[f"receiver: {fault}"] += 1
        return result
