"""Runs the real daemon and store against the stand-in, and plays the storm."""

import asyncio
import sys
import tempfile
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path

from consumer import machine
from consumer.codes import restored
from consumer.daemon.assembly import assemble
from consumer.daemon.daemon import Daemon
from consumer.demo import storm
from consumer.demo.standin import StandIn
from consumer.i18n import local, tr
from consumer.settings.model import HttpSettings, JmaSettings, Route, Settings, WatchdogSettings
from consumer.store.status import RouteStatus, read_status

_DELIVERY_PATIENCE = 20


class Demo:
    def __init__(self, routes: Sequence[Route], *, pace: float, stay: bool, port: int) -> None:
        self.failed = False
        self._routes = tuple(routes)
        self._pace = pace
        self._stay = stay
        self._port = port

    async def run(self) -> None:
        with tempfile.TemporaryDirectory(prefix="keiho-demo-") as directory:
            async with StandIn() as jma:
                jma.area_table = storm.area_table()
                settings = Settings(
                    data_dir=Path(directory),
                    jma=JmaSettings(feed_url=jma.feed_url, areas_url=jma.areas_url, poll_interval=0.25),
                    http=HttpSettings(listen=("127.0.0.1", self._port)),
                    watchdog=WatchdogSettings(summary_after=float("inf")),
                    routes=self._routes,
                )
                async with assemble(settings, rehearsal=True) as daemon:
                    running = asyncio.create_task(daemon.run())
                    try:
                        await self._play(jma, daemon, running)
                    finally:
                        running.cancel()
                        await asyncio.wait([running])

    async def _play(self, jma: StandIn, daemon: Daemon, running: asyncio.Task[None]) -> None:
        async def until(condition: Callable[[], object]) -> None:
            while not condition():
                if running.done():
                    running.result()
                await asyncio.sleep(0.05)

        _say(tr("keiho demo: a DRILL (訓練). The storm is invented, and nothing is asked of JMA."))
        _say(tr("Status page: {address}\n", address=daemon.address))
        await until(lambda: daemon.ready)
        at, versions = jma.now(), daemon.parts.mirror.versions
        for index in range(len(storm.SCENES)):
            await asyncio.sleep(self._pace)
            # Never two in one second: a tie would be settled by hash.
            at, before = max(jma.now(), at + timedelta(seconds=1)), versions[True]
            jma.publish(storm.telegram(index, at))
            await until(partial(_moved, versions, before))
        for route in await _undelivered(daemon):
            self.failed = True
            cause = restored(route.error, route.cause) if route.error else tr("it is too slow")
            _say(tr("Not everything reached {name}: {cause}", name=route.name, cause=cause))
        _say(tr("The drill is over. For real warnings:  keiho run --area 福井県 --slack URL"))
        if self._stay:
            _say(tr("The status page stays up at {address} until Ctrl-C.", address=daemon.address))
            await running


def _moved(versions: dict[bool, str], before: str) -> bool:
    return versions[True] != before


async def _undelivered(daemon: Daemon) -> list[RouteStatus]:
    deadline = machine.monotonic() + _DELIVERY_PATIENCE
    while True:
        routes = (await read_status(daemon.parts.store)).routes
        if machine.monotonic() > deadline or not any(route.queued for route in routes):
            return [route for route in routes if route.queued or route.dead_letters]
        await asyncio.sleep(0.1)


def _say(text: str) -> None:
    sys.stdout.write(f"{local(text)}\n")
    sys.stdout.flush()
