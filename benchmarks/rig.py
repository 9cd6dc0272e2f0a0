"""The real daemon between a stand-in JMA and a receiver, with signing and fsync on."""

import asyncio
import base64
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from tempfile import mkdtemp

import psutil
from standardwebhooks import Webhook

from benchmarks import country
from benchmarks.figures import Sheet
from benchmarks.receiver import Receiver
from consumer.demo.standin import StandIn
from tests.support.daemon import Keiho


def _secret(number):
    return "whsec_" + base64.b64encode(b"for the benchmark's route %06d" % number).decode()


@dataclass(frozen=True)
class Bench:
    folder: Path
    sheet: Sheet
    rounds: int | None

    @asynccontextmanager
    async def rig(self, routes=({},), *, history=lambda at: (), cache_period=None, poll_interval=0.1):
        """`routes` gives each route's filter, and `history` what the feeds hold at the first start."""
        async with StandIn(cache_period=cache_period) as jma, Receiver() as receiver:
            jma.area_table = country.area_table()
            jma.short_feed_size = 1000
            for telegram in history(jma.now()):
                jma.publish(telegram)
            jma.renew()
            common = {"sink": "webhook", "health": False}
            listed = [
                {
                    "name": f"r{number}",
                    "url": f"{receiver.url}/{number}",
                    "secret": _secret(number),
                    **common,
                    **keys,
                }
                for number, keys in enumerate(routes)
            ]
            settings = {"poll_interval": "auto" if cache_period else poll_interval}
            daemon = Keiho(Path(mkdtemp(dir=self.folder)), jma, listed, jma_settings=settings)
            try:
                await daemon.start()
                with daemon.store() as store:
                    assert store.config_get("appendfsync") == {"appendfsync": "always"}
                    rig = Rig(jma, receiver, daemon, store)
                    await receiver.take(len(routes))
                    await rig.done()
                    yield rig
                await daemon.stop()
            finally:
                daemon.destroy()


class Rig:
    def __init__(self, jma, receiver, daemon, store):
        self.jma, self.receiver, self.daemon, self.store = jma, receiver, daemon, store
        self.processes = psutil.Process(daemon.process.pid), psutil.Process(daemon.store_pid)
        self.served = {}
        """When each file was last asked for."""
        jma.intercept = self._note

    async def _note(self, request):
        self.served[request.match_info["name"]] = time.monotonic()

    def tick(self, seconds=1):
        """Move JMA's clock on, so that no two telegrams tie."""
        self.jma.clock_ahead += timedelta(seconds=seconds)
        return self.jma.now()

    async def time(self, telegram, count=1):
        """Seconds from serving a telegram to the last of its `count` webhooks."""
        name = self.jma.publish(telegram)
        arrivals = await self.receiver.take(count)
        assert len({arrival.path for arrival in arrivals}) == len(arrivals) == count
        assert self.event_of(arrivals[-1])["data"]["telegram"]["url"].endswith(name)
        await self.done()
        return arrivals[-1].at - self.served[name]

    def event_of(self, arrival):
        return Webhook(_secret(int(arrival.path[1:]))).verify(arrival.body, arrival.headers)

    async def done(self, urls=()):
        """Wait until the daemon has dealt with these telegrams, and its outboxes are empty."""
        left = list(urls)
        async with asyncio.timeout(300):
            while True:
                await asyncio.sleep(0.02)
                while left and self.store.zscore("keiho:seen", left[-1]):
                    left.pop()
                if not left and not self.store.exists("keiho:busy"):
                    return

    def megabytes(self):
        """Resident memory of the daemon and its store."""
        return sum(process.memory_info().rss for process in self.processes) / 1e6

    def cpu_seconds(self):
        """Of the daemon, and of its store."""
        return [sum(process.cpu_times()[:2]) for process in self.processes]
