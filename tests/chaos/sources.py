"""Publishes the weather through JMA's stand-in and DMDATA's, and makes both answer wrongly."""

import asyncio
import gzip
import time
from collections import Counter
from contextlib import contextmanager
from functools import cache

from aiohttp import web

from consumer.demo.builder.envelope import Built

SHORT_FEED = 60
WRONG_ANSWERS = ("html", "empty", "half", "garbled", "other", "attributes", "404", "503", "reset", "slow")
_WEIGHTS = [0.1 if fault == "attributes" else 1 for fault in WRONG_ANSWERS]
_ANY_REQUEST = 0.05
_FOR_SECONDS = 0.12
_PUSHED = 0.75


@cache
def _attributes():
    """14 MB of XML that is mostly attributes, compressed."""
    element = "<a " + " ".join(f'a{number}=""' for number in range(100)) + "/>"
    return gzip.compress(f"<Report>{element * 20_000}</Report>".encode(), 1)


class Sources:
    def __init__(self, jma, relay, weather, rng, dealt):
        self.jma, self.relay = jma, relay
        self.flaky = False
        """Whether single requests and single telegrams go wrong by the dice."""
        self.polled, self.downloading = asyncio.Event(), asyncio.Event()
        self.unfinished = {}
        """By URL, the scenes that keiho is not done with."""
        self.poller = self.cut_off = None
        """The names of the replica that last got a feed, and of one that gets none."""
        self._weather, self._rng, self._dealt = weather, rng, dealt
        self._scenes, self._spoiled, self._lasting = {}, {}, {}
        self._wrong, self._given_another = Counter(), set()
        self._unlisted, self._pushed_on = asyncio.Queue(), {}
        self._delaying_warnings = 0
        jma.short_feed_size, jma.intercept = SHORT_FEED, self._answer

    def publish(self, scene, *, short=True):
        url = self._host(scene)
        self.jma.list_entry(url, scene.telegram, short=short)

    async def issue(self, series):
        scene = self._weather.issue(series, self.jma.now())
        url = self._host(scene)
        if self.flaky and self._rng.random() < _FOR_SECONDS:
            self._spoiled[url.rpartition("/")[2]] = [self._fault(), self._rng.uniform(0.2, 4), None]
            scene.awaited = self._rng.random() < 0.6
        if not self.relay:
            self.jma.list_entry(url, scene.telegram)
            return
        self._unlisted.put_nowait((time.monotonic() + self._rng.uniform(0, 1), url, scene))
        if not self.flaky or self._rng.random() < _PUSHED:
            await self._push(scene)
        elif self.relay.connected:
            self._dealt["DMDATA: a telegram is left out"] += 1
        if self.flaky and self._rng.random() < 0.1 and self.relay.connected:
            self._dealt["DMDATA: an older telegram comes late or again"] += 1
            await self._push(self._rng.choice(series.scenes[-3:]))

    async def list_late(self):
        """Beside the socket, the feeds lag. They still list in order."""
        while True:
            due, url, scene = await self._unlisted.get()
            await asyncio.sleep(due - time.monotonic())
            self.jma.list_entry(url, scene.telegram)
            self._unlisted.task_done()

    async def all_listed(self):
        await self._unlisted.join()

    def note_progress(self, seen, pending):
        for url, scene in list(self.unfinished.items()):
            # A URL that gave another telegram is seen a moment before it is pending again.
            doubted = scene.awaited and scene in self._given_another
            if url in seen and url not in pending and not doubted:
                scene.done = True
                del self.unfinished[url]

    def await_all(self):
        """Issue nothing newer than a telegram that is under way."""
        for series in self._weather.series:
            series.scenes[-1].awaited |= not series.scenes[-1].done

    @contextmanager
    def lasting(self, label, names, *, delays_warnings=False):
        """Count the requests that meet a fault of the stand-in's own. `names` are parts of file names."""
        self._lasting[label] = names
        self._delaying_warnings += delays_warnings
        self._excuse_warnings()
        try:
            yield
        finally:
            self._excuse_warnings()
            self._delaying_warnings -= delays_warnings
            del self._lasting[label]

    def crowd_out(self):
        """Push every telegram out of the short feeds, with types that keiho does not follow."""
        for code in ("VPWW54", "VPFD51", "VXSE62") * SHORT_FEED:
            self.jma.publish(Built(code, "130000", self.jma.now(), b""))

    def _excuse_warnings(self):
        """A summary waits only so long for a feed of warnings that is down or stuck."""
        for series in self._weather.warnings if self._delaying_warnings else ():
            for scene in series.scenes:
                scene.excused |= not scene.done

    def _host(self, scene):
        url = self.jma.host(scene.telegram)
        self.unfinished[url] = self._scenes[url.rpartition("/")[2]] = scene
        self._excuse_warnings()
        return url

    async def _push(self, scene):
        if not (sockets := self.relay.connected):
            return
        # It may overtake whatever this socket has not brought before it.
        for series in self._weather.series:
            if scene in series.scenes or (scene.restates and series in self._weather.warnings):
                for older in series.scenes:
                    is_older = older.telegram.issued_at < scene.telegram.issued_at
                    older.excused |= (
                        is_older and not older.done and self._pushed_on.get(older) != sockets[0].id
                    )
        self._pushed_on[scene] = sockets[0].id
        self._dealt["DMDATA: telegrams pushed"] += 1
        await self.relay.push(scene.telegram)

    def _fault(self):
        return self._rng.choices(WRONG_ANSWERS, _WEIGHTS)[0]

    def spoil_all(self, seconds):
        """Every telegram is 404 from now on, or with 0 no longer."""
        self._spoiled[None] = ["404", seconds, None]

    def _spoiling(self, name):
        """A spell begins with the first request that meets it."""
        if spell := self._spoiled.get(name):
            spell[2] = spell[2] or time.monotonic() + spell[1]
        return spell[0] if spell and spell[1] and time.monotonic() < spell[2] else None

    async def _answer(self, request):
        name = request.match_info["name"]
        scene = self._scenes.get(name)
        asker = request.path.split("/")[1]
        if asker == self.cut_off:
            self._dealt["replicas: the polling one cannot reach JMA"] += 1
            return web.Response(status=503)
        (self.downloading if scene else self.polled).set()
        self.poller = asker if name == "other.xml" else self.poller
        fault = scene and (self._spoiling(None) or self._spoiling(name))
        if scene and self._spoiling(None):
            self._dealt["JMA: every telegram is 404"] += 1
        if not fault and self.flaky and self._rng.random() < _ANY_REQUEST:
            fault = self._fault()
        self._given_another.discard(scene)
        if not fault or (not scene and fault not in ("html", "empty", "404", "503", "reset", "slow")):
            self._dealt.update(
                label for label, names in self._lasting.items() if any(n in name for n in names)
            )
            return None
        self._dealt[f"JMA: a {'telegram' if scene else 'feed'} is {fault}"] += 1
        if fault == "slow":
            return await asyncio.sleep(self._rng.random())
        if scene:
            self._wrong[name] += 1
            scene.excused |= self._wrong[name] > 1
            self._dealt["JMA: a telegram fails more than once"] += self._wrong[name] == 2
        return self._wrong_answer(request, fault, scene)

    def _wrong_answer(self, request, fault, scene):
        match fault:
            case "html":
                return web.Response(text="<!DOCTYPE html><html>Sorry</html>", content_type="text/html")
            case "empty":
                return web.Response(content_type="text/xml")
            case "half":
                return web.Response(body=scene.telegram.data[: len(scene.telegram.data) // 2])
            case "garbled":
                return web.Response(body=scene.telegram.data.replace(b"<Control>", b"<Control><", 1))
            case "other":
                self._given_another.add(scene)
                others = [
                    series.scenes[0] for series in self._weather.series if series.scenes[0] is not scene
                ]
                return web.Response(body=self._rng.choice(others).telegram.data)
            case "attributes":
                return web.Response(body=_attributes(), headers={"Content-Encoding": "gzip"})
            case "reset" if request.transport:
                request.transport.abort()
        return web.Response(status=404 if fault == "404" else 503)
