"""One seed: a configuration, a storm and faults, then calm until all is delivered, then the checker."""

import asyncio
import json
import math
import random
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import aiohttp
from aiohttp import web

from tests.simulation import faults
from tests.simulation.checker import check, history
from tests.simulation.checker.record import Fault, Line, Record, Version
from tests.simulation.duty import OnDuty
from tests.simulation.reader import look_at_each_fault
from tests.simulation.routes import ADDRESSES, choose_routes, keys_of
from tests.simulation.sources import Sources
from tests.simulation.world import play
from tests.support.dmdata import DmdataStandIn
from tests.support.history import rows_in
from tests.support.stores import assert_nothing_leaks

LONGEST_MINUTES = 150
"""After that the weather's bulletins run out, which its script does not follow."""
_LEAST_CALM = 240
_MOST_CALM = 1500
_HISTORY_LAG = 6
_LARGEST_BODY = 3000
_STALE_ADDRESSES = [f"left-{number}@example.com" for number in range(22)]


@dataclass
class Result:
    seed: int
    setup: str
    seconds: float
    digest: str
    findings: list
    faults: list[Fault]
    held: Counter


class Run:
    def __init__(self, world, seed, minutes):
        self.world, self.rng = world, random.Random(f"faults {seed}")
        self.receivers, self.routed, self.relay = {}, [], None
        self.on_duty = None
        self.broken, self.greylisting = set(), set()
        """The names of the receivers that have a fault, and of those that put an address off."""
        self._seed, self._seconds = seed, minutes * 60
        self._until = world.time + self._seconds

    def a_while(self):
        """From a blink to a quarter of an hour, and over by the storm's end."""
        longest = self.rng.choice((30, 200, 900))
        return max(0, min(self.rng.uniform(longest / 6, longest), self._until - self.world.time))

    async def busy_moment(self):
        """Most often one at which a telegram or an event is under way."""
        world, noted = self.world, len(self.world.trace)
        word = self.rng.choice(("serves", "committed", "committed", "hears", "hears", None))
        with suppress(TimeoutError):
            async with asyncio.timeout(90):
                while word and not any(word in what for _, what, _ in world.trace[noted:]):
                    noted = len(world.trace)
                    await world.next_note()
        await asyncio.sleep(self.rng.random() ** 3 * 0.03)

    def routes(self):
        routed = (line for line in self.routed if line.route)
        keys = [keys_of(line.route, self.receivers[line.name], self.world.folder) for line in routed]
        if self.on_duty:
            [night] = (line.route for line in self.routed if line.name == "night")
            keys = self.on_duty.with_ladder(keys, night and night.name)
        return [{"name": "duty", **self._duty.route, "products": ["tsunami"]}, *keys]

    async def __call__(self):
        world = self.world
        settings = await self._set_up(random.Random(f"setup {self._seed}"))
        record, failure = self.record, None
        try:
            await self._perform(settings)
        except Exception:
            failure = traceback.format_exc()
        record.end, record.stream, record.dead_letters = world.time, world.stream, world.store.dead_letters()
        record.read += self._duty.heard
        record.settings["failing_checks"] = set(world.store.client.hkeys("keiho:health"))
        errors = [(world.time, "no error", error) for error in (*world.errors[:3], failure) if error]
        findings = errors or check(record) or sorted(history.check(record, self._histories()))
        names = ", ".join(line.name for line in self.routed[4:])
        setup = f"{record.replicas} replicas{', DMDATA' * bool(self.relay)}, {names or 'no more routes'}"
        seconds = record.end - record.start
        return Result(self._seed, setup, seconds, world.digest, findings, record.faults, record.held)

    async def _set_up(self, rng):
        world = self.world
        limits = {"unreachable_after": rng.choice((60, 300)), "route_after": rng.choice((60, 300))}
        retry_for = rng.choice((400, 86400, 86400))
        if rng.random() < 0.3:
            self.relay = await world.stack.enter_async_context(DmdataStandIn(world.jma.now))
        known = {**limits, "retry_for": retry_for, "pushed": bool(self.relay), "lasting_checks": set()}
        self.record = record = Record(known, rng.choices((1, 2, 3), (12, 7, 1))[0], start=world.time)
        # A person who is told of every fault.
        self._duty = await world.receiver("slack", "duty")
        for sink, route in choose_routes(rng, world.time // 60 * 60, self._seconds):
            await self._add_line(rng, sink, route)
        if (own := random.Random(f"answers {self._seed}")).random() < 0.5:
            self.on_duty = OnDuty(self, own)
            await self.on_duty.open()
            await self._add_line(rng, "webhook", self.on_duty.route)
            record.duty = self.on_duty.record
            known["lasting_checks"].add("unanswered")
        self.sources = Sources(world, record, random.Random(f"weather {self._seed}"), self.relay)
        settings = {
            "routes": self.routes(),
            "jma": {"poll_interval": "auto"},
            "http": {"listen": "127.0.0.1:0" if rng.random() < 0.3 else "off"},
            "watchdog": {**limits, "ping_url": await self._dead_man_service()},
            "delivery": {"retry_for": retry_for},
        }
        self.world.note("routes", json.dumps(settings["routes"], ensure_ascii=False).replace("}, {", "},\n{"))
        return settings | ({"dmdata": self.relay.settings} if self.relay else {})

    async def _add_line(self, rng, sink, route):
        receiver = self.receivers[route.name] = await self.world.receiver(sink, route.name)
        line = Line(route.name, sink, [Version(route, -math.inf, -math.inf)], receiver.heard)
        self.routed.append(line)
        self.record.lines.append(line)
        if sink == "webhook":
            line.refused = receiver.refused
            if route.name in ("all", "town") and rng.random() < 0.3:
                receiver.refuses = lambda body: 413 if len(body) > _LARGEST_BODY else None
        elif sink == "mqtt":
            line.shown = receiver.shown
        elif sink == "email":
            stale = _STALE_ADDRESSES[: rng.choice((0, 0, 0, 1, 22))]
            receiver.route["to"] = [ADDRESSES[0], *stale, ADDRESSES[1]]
            receiver.replies |= dict.fromkeys(stale, "550 No such user")
            inbox = receiver.inboxes[ADDRESSES[1]]
            self.record.lines.append(Line(route.name, sink, line.versions, inbox, address=ADDRESSES[1]))
            if stale:
                self.record.faults.append(Fault("address", f"{len(stale)} stale", "550", self.world.time))

    async def _dead_man_service(self):
        async def pinged(_):
            self.record.pings.append(self.world.time)
            return web.Response()

        server = await self.world.network.create_server(web.Server(pinged, access_log=None))
        return f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/ping"

    async def _perform(self, settings):
        world = self.world
        await self.sources.write_history(self._seconds)
        for _ in range(self.record.replicas):
            await world.start(**settings)
        async with asyncio.TaskGroup() as tasks:
            endless = [tasks.create_task(self.sources.storm(self._until))]
            endless.append(tasks.create_task(look_at_each_fault(world, self.record.read)))
            if self.on_duty:
                endless.append(tasks.create_task(self.on_duty.answer()))
            if settings["http"]["listen"] != "off":
                endless.append(tasks.create_task(self._ask_the_api()))
            await asyncio.gather(
                *map(self._deal, faults.lanes(self) + (self.on_duty.lanes if self.on_duty else []))
            )
            await asyncio.sleep(self._until - world.time)
            await self._settle()
            for task in endless:
                task.cancel()

    async def _deal(self, lane):
        pause = self.rng.choice((60, 300, 900)) * min(1, self._seconds / 2400)
        while (wait := self.rng.expovariate(1 / pause)) < self._until - self.world.time:
            await asyncio.sleep(wait)
            await self.rng.choice(lane)(self)

    async def _ask_the_api(self):
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(1)) as session:
            while True:
                await asyncio.sleep(self.rng.uniform(5, 40))
                with suppress(aiohttp.ClientError, TimeoutError):
                    if running := self.rng.choice(self.world.daemons).running:
                        async with session.get(f"{running.address}api/v1/state") as answer:
                            if answer.ok:
                                body = await answer.json()
                                self.record.answers.append((self.world.time, body))

    async def _settle(self):
        """Until all has been fetched and delivered and no check fails, or for as long as that may take."""
        world, record, store = self.world, self.record, self.world.store.client
        world.note("== calm")
        if any(fault.how == "550" for fault in record.faults):
            record.settings["lasting_checks"] |= {f"recipients:{name}" for name in self._names_of("mail")}

        def busy():
            failing = set(store.hkeys("keiho:health")) - record.settings["lasting_checks"]
            recent = any(
                world.time - min(fault.end, world.time) < 120 for fault in record.faults if fault.how != "550"
            )
            return recent or failing or store.exists("keiho:busy", "keiho:pending", "keiho:snapshots")

        put_off = max(
            (fault.end + 400 for fault in record.of_kind("address", target=ADDRESSES[1])), default=0
        )
        await asyncio.sleep(max(_LEAST_CALM - 65, put_off - world.time))
        deadline = world.time + _MOST_CALM
        while busy() and world.time < deadline:
            await asyncio.sleep(10)
        self.sources.fall_silent()
        await asyncio.sleep(65)
        # A check may just have turned, or a step of a request fired. The history follows a moment later.
        for _ in range(10):
            last = max(heard.at for receiver in world.receivers for heard in receiver.heard[-1:])
            if store.exists("keiho:busy") or world.time - last < _HISTORY_LAG:
                await asyncio.sleep(_HISTORY_LAG)
        record.require("the queues empty", not store.exists("keiho:busy"), world.time, "some wait still")
        if not record.of_kind("queue lost"):
            with world.store.connect() as raw:
                assert_nothing_leaks(raw)

    def _histories(self):
        """Each replica's file, as `keiho history --json` gives it."""
        parts = [daemon.running.parts for daemon in self.world.daemons]
        return {each.membership.name: rows_in(each.history.path, self.world.now()) for each in parts}

    def _names_of(self, name):
        return next(line.names for line in self.routed if line.name == name)


def simulate(seed, minutes, *, trace=False):
    """The start moves with the seed, so that midnight and the cache's beat fall differently."""
    rng = random.Random(f"start {seed}")
    at = f"2026-09-07T{rng.choice((9, 14, 23)):02}:{rng.randrange(60):02}:{rng.randrange(60):02}+09:00"
    return play(lambda world: Run(world, seed, minutes)(), seed=seed, at=at, cache_period=60, echo=trace)
