"""The real daemon between a stand-in JMA and a receiver, with signing and fsync on."""

import asyncio
import base64
import signal
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from tempfile import mkdtemp

import psutil
from standardwebhooks import Webhook

from benchmarks import country
from benchmarks.figures import Sample, Sheet
from benchmarks.receiver import Receiver
from consumer.demo.standin import StandIn
from tests.support.daemon import Keiho


def _secret(number):
    return "whsec_" + base64.b64encode(b"for the benchmark's route %06d" % number).decode()


def _route(receiver, number, keys):
    sink = {} if "sink" in keys else {"sink": "webhook", "secret": _secret(number)}
    return {"name": f"r{number}", "url": receiver.url_for(number), "health": False, **sink, **keys}


@dataclass(frozen=True)
class Bench:
    folder: Path
    sheet: Sheet
    rounds: int | None

    @asynccontextmanager
    async def rig(
        self, routes=({},), *, history=lambda at: (), hosts=None, cache_period=None, poll_interval=0.1, **more
    ):
        """`routes` gives each route's own keys, and `history` what the feeds hold at the first start."""
        async with StandIn(cache_period=cache_period) as jma, AsyncExitStack() as stack:
            receiver = hosts or await stack.enter_async_context(Receiver())
            jma.area_table = country.area_table()
            jma.short_feed_size = 1000
            for telegram in history(jma.now()):
                jma.publish(telegram)
            jma.renew()
            listed = [_route(receiver, number, keys) for number, keys in enumerate(routes)]
            folder = Path(mkdtemp(dir=self.folder))
            settings = {"poll_interval": "auto" if cache_period else poll_interval}
            daemon = Keiho(folder, jma, listed, jma_settings=settings, **more)
            daemon.program = [sys.executable, "-m", "benchmarks.watched", folder / "stalls"]
            daemon.env = hosts.authority.env if hosts else {}
            stack.callback(daemon.destroy)
            daemon.spawn()
            await daemon.until(daemon.ready, 300)
            store = stack.enter_context(daemon.store())
            assert store.config_get("appendfsync") == {"appendfsync": "always"}
            rig = Rig(jma, receiver, daemon, store)
            await receiver.take(sum(route["url"] == receiver.url_for(n) for n, route in enumerate(listed)))
            await rig.done()
            # Without news for minutes on end, the timer would be most of the work.
            if not cache_period or cache_period < 60:
                daemon.process.send_signal(signal.SIGUSR1)
            before = rig.cpu_seconds()
            yield rig
            self.sheet.used.append([after - at for at, after in zip(before, rig.cpu_seconds(), strict=True)])
            stalls = (folder / "stalls").read_text().splitlines()
            self.sheet.stalls += [Sample(*map(float, line.split())) for line in stalls[-1:]]


class Rig:
    def __init__(self, jma, receiver, daemon, store):
        self.jma, self.receiver, self.daemon, self.store = jma, receiver, daemon, store
        self.processes = psutil.Process(daemon.process.pid), psutil.Process(daemon.store_pid)
        self.served = {}
        """When each file was last asked for."""
        self._gates = {}
        jma.intercept = self._note

    async def _note(self, request):
        name = request.match_info["name"]
        if gate := self._gates.pop(name, None):
            await gate.wait()
            await gate.wait()
        self.served[name] = time.monotonic()

    async def hold(self, feed):
        """Keep the next poll of a feed waiting. Returns the coroutine function that answers it."""
        gate = self._gates[f"{feed}.xml"] = asyncio.Barrier(2)
        await gate.wait()
        return gate.wait

    def tick(self, seconds=1):
        """Move JMA's clock on, so that no two telegrams tie."""
        self.jma.clock_ahead += timedelta(seconds=seconds)
        return self.jma.now()

    async def time(self, telegram, count=1):
        """Seconds from serving a telegram to the last of its `count` requests."""
        name = self.jma.publish(telegram)
        used = self.cpu_seconds()[0]
        arrivals = await self.receiver.take(count)
        used = self.cpu_seconds()[0] - used
        assert len({arrival.path for arrival in arrivals}) == len(arrivals) == count
        if "webhook-id" in arrivals[-1].headers:
            assert self.event_of(arrivals[-1])["data"]["telegram"]["url"].endswith(name)
        await self.done()
        return Sample(arrivals[-1].at - self.served[name], used)

    def event_of(self, arrival):
        return Webhook(_secret(int(arrival.path[1:]))).verify(arrival.body, arrival.headers)

    async def done(self, urls=(), *, delivered=True):
        """Wait until the daemon has dealt with these telegrams, and its outboxes are empty."""
        left = list(urls)
        async with asyncio.timeout(300):
            while True:
                await asyncio.sleep(0.02)
                while left and self.store.zscore("keiho:seen", left[-1]):
                    left.pop()
                if not left and not (delivered and self.store.exists("keiho:busy")):
                    return

    def megabytes(self):
        """Resident memory of the daemon and its store."""
        return sum(process.memory_info().rss for process in self.processes) / 1e6

    def cpu_seconds(self):
        """Of the daemon, and of its store."""
        return [sum(process.cpu_times()[:2]) for process in self.processes]
