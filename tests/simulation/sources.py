"""Issues the weather through the stand-ins for JMA and DMDATA.JP, and notes how each telegram fared."""

import asyncio
import math
from collections import Counter
from datetime import timedelta

from aiohttp import web

from tests.chaos.weather import Weather
from tests.simulation.checker.record import Fault, Passage

WRONG_ANSWERS = ("html", "empty", "half", "garbled", "other", "404", "503", "reset")
_FEEDS = {"regular": ("VPWS", "VPWP", "VPFD", "VPRN"), "eqvol": ("VXSE", "VTSE", "VFVO"), "other": ("VPZU",)}
_EMPTY_LISTING = '<feed xmlns="http://www.w3.org/2005/Atom"><updated>{}</updated></feed>'
_SHORT_FEED_HOLDS = 180
"""Seconds, at least. JMA's hold ten minutes, with which few outages here would need the long feeds."""
_TORNADO_LASTS = timedelta(minutes=70)


class Sources:
    def __init__(self, world, record, rng, relay):
        self.spoiling = 0
        """The chance that a telegram's URL answers wrongly for a while."""
        self.broken = {}
        """By the name of a feed, such as `extra_l.xml`: what it answers."""
        self._world, self._record, self._rng, self._relay = world, record, rng, relay
        self._passages, self._spoiled, self._unlisted = {}, {}, asyncio.Queue()
        self._weather = Weather(
            rng, world.now(), unrest=rng.choice((0.05, 0.2, 0.5)), gravity=rng.choice((0.3, 0.6, 1))
        )
        self._silent = False
        self._listing_lag = rng.choice((0, 20, 90))
        record.scenes = self._weather.scenes
        self._feed_size, world.jma.intercept = rng.choice((12, 40)), self._answer

    async def write_history(self, seconds):
        """What came before the first start. A tornado advisory in it runs out during the run."""
        weather, now = self._weather, self._world.now()
        lapses = now.replace(second=0) + timedelta(minutes=self._rng.randint(3, min(60, int(seconds / 60))))
        self._list(self._host(weather.issue_lapsing(lapses - _TORNADO_LASTS), None))
        weather.series.remove(weather.tornado)
        for series in weather.series:
            self._list(self._host(weather.issue(series, now - timedelta(minutes=5)), series))
        self._record.known = len(weather.scenes)
        weather.lapse()
        weather.series.remove(weather.summary)
        await asyncio.sleep(0.001)
        self._world.jma.renew()

    async def storm(self, until):
        """Bursts and lulls. The summaries go on after it."""
        rng, weather, world = self._rng, self._weather, self._world
        pause = rng.choice((20, 40, 80))
        for series in weather.warnings[::2]:
            series.weight = 8
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._list_late())
            tasks.create_task(self._summarise())
            while True:
                await asyncio.sleep(rng.expovariate(1 / pause))
                for _ in range(rng.choice((1, 1, 1, 2, 6))):
                    await asyncio.sleep(rng.uniform(0, 3))
                    if world.time > until:
                        return
                    await self._issue(weather.choose())

    def fall_silent(self):
        self._silent = True

    async def _summarise(self):
        while not await asyncio.sleep(self._rng.uniform(200, 600)) and not self._silent:
            await self._issue(self._weather.summary)

    async def _issue(self, series):
        rng, world = self._rng, self._world
        url, passage = self._host(self._weather.issue(series, world.now()), series)
        name, telegram = url.rpartition("/")[2], passage.scene.telegram
        says = ", ".join(f"{cell.product}/{cell.area} {kind}" for cell, kind in passage.scene.says.items())
        world.note(f"JMA issues {name}", says)
        if rng.random() < self.spoiling:
            self._spoiled[name] = rng.choice(WRONG_ANSWERS), rng.choice((0, 0, 5, 60, 200, 500))
        self._unlisted.put_nowait((world.time + rng.uniform(0, self._listing_lag), (url, passage)))
        if self._relay and self._relay.connected and rng.random() >= self.spoiling / 2:
            passage.pushed, passage.socket = world.time, self._relay.connected[0].id
            world.note(f"DMDATA pushes {name}")
            await self._relay.push(telegram)
        elif self._relay and self._relay.connected:
            self._record.faults.append(Fault("socket", name, "left out", world.time, world.time))
            # keiho says so for hours, unless it is pushed another telegram of the type that went missing.
            if sum(fault.how == "left out" for fault in self._record.faults) >= 3:
                self._record.settings["lasting_checks"].add("dmdata")

    def _host(self, scene, series):
        url, code = self._world.jma.host(scene.telegram), scene.telegram.code
        feed = next((feed for feed, codes in _FEEDS.items() if code.startswith(codes)), "extra")
        passage = self._passages[url.rpartition("/")[2]] = Passage(scene, series, feed)
        self._record.passages.append(passage)
        return url, passage

    def _list(self, hosted):
        url, passage = hosted
        passage.listed = self._world.time
        recent = [p for p in self._record.passages if 0 <= passage.listed - p.listed < _SHORT_FEED_HOLDS]
        self._world.jma.short_feed_size = max(self._feed_size, *Counter(p.feed for p in recent).values())
        self._world.jma.list_entry(url, passage.scene.telegram)

    async def _list_late(self):
        """Late, but in order."""
        while True:
            due, hosted = await self._unlisted.get()
            await asyncio.sleep(due - self._world.time)
            self._list(hosted)

    async def _answer(self, request):
        world, name = self._world, request.match_info["name"]
        fault = self.broken.get(name)
        if passage := self._passages.get(name):
            fault = self._fault_of(name, passage)
            (passage.wrong if fault else passage.served).append(world.time)
        if fault or passage:
            world.note(f"JMA serves {name}", fault or "")
        if fault == "hang":
            await asyncio.sleep(100)
        elif fault == "empty listing":
            return web.Response(text=_EMPTY_LISTING.format(world.now().isoformat()), content_type="text/xml")
        elif fault:
            # For this request alone.
            world.jma.spoil(name, fault, 1e-6)
        return None

    def _fault_of(self, name, passage):
        """It lasts from the first request that meets it."""
        fault, seconds = self._spoiled.get(name, (None, -math.inf))
        now = self._world.time
        if fault and not passage.wrong:
            self._record.faults.append(Fault("telegrams", name, fault, now, now + seconds))
            return fault
        return fault if fault and now < passage.wrong[0] + seconds else None
