"""Plays the weather to a real daemon while killing it and its store, through a flaky feed and receivers."""

import asyncio
import json
import os
import random
import signal
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import psutil
import redis
from aiohttp import web

from consumer.demo.standin import StandIn
from tests.chaos.oracle import WARNING, Interest, Tally, expected_of, gist, judge, write_weather
from tests.support.daemon import Keiho, events, route
from tests.support.services import Services
from tests.support.stores import assert_nothing_leaks, seen
from tests.support.waiting import until

INTERESTS = {"all": Interest(), "fukui": Interest("18"), "warnings": Interest(least=WARNING)}
FEED_FAULT_RATE = 0.1
RECEIVER_FAULT_RATE = 0.03
_TIMEOUT = 1
_VICTIMS = ("daemon", "store", "both")
_MOMENTS = ("download", "download", "delivery", "delivery", "delivery", "any time", "start")


@dataclass
class Result:
    routes: dict[str, Tally] = field(default_factory=dict)
    kills: Counter = field(default_factory=Counter)
    moments: Counter = field(default_factory=Counter)
    feed_faults: int = 0
    receiver_faults: int = 0
    unsure: int = 0
    """Requests that a receiver accepted without saying so. Each must be repeated."""
    faults: list[str] = field(default_factory=list)
    """Anything else that is wrong."""

    def total(self, name):
        return sum(getattr(tally, name) for tally in self.routes.values())

    @property
    def passed(self):
        return not (self.faults or any(map(self.total, ("lost", "invented", "out_of_order"))))


class Chaos:
    """The seed fixes the weather, the kills and the faults. What a kill interrupts is up to the scheduler."""

    def __init__(self, folder, seed):
        self._folder, self._seed = folder, seed
        self._rng = random.Random(seed)
        self._result = Result()
        self._happened = {"download": asyncio.Event(), "delivery": asyncio.Event()}
        self._failed_last = set()
        self._numbers = {}
        """Of the telegrams published, by file name, which holds the time and so differs from run to run."""

    async def run(self, telegrams, kills):
        async with StandIn() as self._jma, Services() as services:
            self._jma.short_feed_size = 60
            hooks = {name: services.add("webhook") for name in INTERESTS}
            routes = [route(hooks[name], name, **interest.keys) for name, interest in INTERESTS.items()]
            self._daemon = Keiho(self._folder, self._jma, routes, delivery={"timeout": _TIMEOUT})
            scenes = write_weather(self._rng, telegrams, self._jma.now())
            try:
                await self._daemon.start()
                await self._daemon.committed()
                self._jma.intercept = self._feed
                for name, hook in hooks.items():
                    hook.script.extend([partial(self._receive, name, hook)] * 3 * telegrams)
                for number in range(kills):
                    batch = scenes[number * telegrams // kills : (number + 1) * telegrams // kills]
                    await self._round(batch)
                committed = await self._drain(set(self._numbers))
            finally:
                self._daemon.destroy()
        self._read_log()
        for name, hook in hooks.items():
            self._result.routes[name] = judge(expected_of(scenes, INTERESTS[name]), events(hook), committed)
            self._result.faults += hook.faults
        if Counter(map(gist, committed)) != Counter(expected_of(scenes, Interest())):
            self._result.faults.append("the event stream does not hold each event exactly once")
        return self._result

    async def _round(self, scenes):
        victim, moment, chance = self._rng.choice(_VICTIMS), self._rng.choice(_MOMENTS), self._rng.random()
        if moment != "start":
            await self._daemon.until(self._daemon.ready)
        for scene in scenes:
            self._numbers[self._jma.publish(scene.telegram)] = len(self._numbers)
        if trigger := self._happened.get(moment):
            trigger.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(trigger.wait(), 3)
        await asyncio.sleep(chance**2 * (0.05 if trigger else 1.5))
        await self._kill(victim)
        self._result.kills[victim] += 1
        self._result.moments[moment] += 1

    async def _kill(self, victim):
        daemon = self._daemon
        if victim != "daemon":
            await daemon.until(self._kill_store)
        if victim != "store":
            assert daemon.process.poll() is None, daemon.log
            await daemon.stop(signal.SIGKILL)
            self._read_log()
            daemon.spawn()

    def _kill_store(self):
        with suppress(OSError, ValueError, psutil.Error):
            server = psutil.Process(self._daemon.store_pid)
            if server.cwd() == str((self._daemon.data_dir / "store").resolve()):
                os.kill(server.pid, signal.SIGKILL)
                return True
        return False

    def _read_log(self):
        if "Traceback" in (log := self._daemon.log):
            self._result.faults.append(log)

    async def _drain(self, names):
        """Returns the change events that the daemon has logged. What never comes is counted as lost."""
        await self._daemon.until(self._daemon.ready)
        with self._daemon.store() as store:

            def done():
                with suppress(redis.ConnectionError):
                    return seen(store) >= names and not store.exists("keiho:busy")

            with suppress(AssertionError):
                await until(done, 60 + len(names) / 4)
            assert_nothing_leaks(store)
            logged = (json.loads(fields[b"event"]) for _, fields in store.xrange("keiho:events"))
            return [event for event in logged if event["type"] == "keiho.change"]

    def _dice(self, name, attempt):
        return random.Random(f"{self._seed} {name} {attempt}")

    async def _feed(self, request):
        name = request.match_info["name"]
        if is_telegram := "/data/" in request.path:
            self._happened["download"].set()
        dice = self._dice(self._numbers.get(name, name), self._jma.requests[name])
        # Never twice running: by design, a telegram that stays away for seconds is overtaken by newer ones.
        if name in self._failed_last or dice.random() >= FEED_FAULT_RATE:
            self._failed_last.discard(name)
            return None
        self._failed_last.add(name)
        self._result.feed_faults += 1
        match dice.choice(("503", "404", "page", "cut", "reset", "slow")):
            case "404" if is_telegram:
                return web.Response(status=404)
            case "page":
                return web.Response(text="<!DOCTYPE html><html>Sorry</html>", content_type="text/html")
            case "cut":
                return web.Response(text='<?xml version="1.0"?><Report><Control>', content_type="text/xml")
            case "reset":
                request.transport.abort()
            case "slow":
                await asyncio.sleep(dice.random())
                return None
        return web.Response(status=503)

    async def _receive(self, name, hook, incoming):
        request, dice = hook.requests[-1], self._dice(name, len(hook.requests))
        self._happened["delivery"].set()
        if dice.random() >= RECEIVER_FAULT_RATE:
            return hook.answer(request)
        self._result.receiver_faults += 1
        match dice.choice(("500", "429", "reset", "hang", "unsure")):
            case "429":
                return web.Response(status=429, headers={"Retry-After": "1"})
            case "reset":
                incoming.transport.abort()
            case "hang":
                await asyncio.sleep(2 * _TIMEOUT)
            case "unsure":
                self._result.unsure += 1
                hook.answer(request)
        return web.Response(status=500)
