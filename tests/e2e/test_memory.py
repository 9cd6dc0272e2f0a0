"""No document, refused or not, takes the daemon past 300 MB."""

import asyncio
import gzip
import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from aiohttp import web

from handlers.telegram import MAX_NODES
from tests.support.daemon import events, moves, route
from tests.support.weather import FUKUI, rain, summary

pytestmark = pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs Linux's VmHWM")

JUST_PASSING = {
    "tiny texts": lambda: b"<a/>x" * int(MAX_NODES / 2.13),
    "attributes": lambda: b"<a%s/>" % b"".join(b' b%06d="x"' % n for n in range(int(MAX_NODES / 3.31))),
    "long texts": lambda: b"<a>%s</a>" % (b"x" * 1_000_000) * 33,
}


def peak(daemon):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1]) * 1024


def stuffed(telegram, filling):
    return replace(telegram, data=telegram.data.replace(b"</Report>", filling + b"</Report>"))


async def test_what_passes_the_limits_is_read_and_what_does_not_is_refused(launch, jma, hook):
    daemon = await launch(route(hook), cold=True)
    times = (jma.now() + timedelta(seconds=n) for n in range(99))
    for (kind, filling), code in zip(JUST_PASSING.items(), ("03", "43", "33"), strict=True):
        await daemon.committed(jma.publish(stuffed(rain(next(times), code), filling())))
        assert moves(events(hook))[-1][1:] == (FUKUI.code, code)
        assert peak(daemon) < 300e6, kind

    # A summary without its Items is looked through a second time.
    empty = summary(next(times), None)
    empty = replace(empty, data=re.sub(rb"(?s)<Item>.*?</Item>", b"", empty.data))
    jma.publish(stuffed(empty, JUST_PASSING["tiny texts"]()))
    await daemon.until(lambda: "no Item" in daemon.log)

    attributes = b"<a %s/>" % b" ".join(b'a%d=""' % n for n in range(100))
    jma.publish(stuffed(rain(next(times), "10"), attributes * 20_000))
    await daemon.until(lambda: "more than 1,000,000 nodes" in daemon.log)
    assert len(events(hook)) == 3
    assert peak(daemon) < 300e6


async def test_heavy_feeds_at_once_and_broken_ones_stay_within_the_bound(launch, jma, hook):
    daemon = await launch(route(hook), cold=True)
    heavy = JUST_PASSING["tiny texts"]()
    documents = {
        "regular": b"<feed>%s</feed>" % heavy,
        "eqvol": b"<feed>%s</feed>" % heavy,
        "other": b"<feed>%s & </feed>" % heavy,
        "extra": b"<feed>%s & </feed>" % (b"<entry><title/><content/></entry>" * 110_000),
    }
    packed = {f"{name}.xml": await asyncio.to_thread(gzip.compress, d, 1) for name, d in documents.items()}

    async def once(request):
        if body := packed.pop(request.match_info["name"], None):
            return web.Response(body=body, headers={"Content-Encoding": "gzip"})
        return None

    jma.intercept = once
    await daemon.until(lambda: not packed)
    # A feed is asked again only once its last answer has been read.
    asked = {name: jma.requests[f"{name}.xml"] for name in documents}
    await daemon.until(lambda: all(jma.requests[f"{name}.xml"] > count for name, count in asked.items()))
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")]
    # Usually 205 MB, but a part of one tree can still be resident when the next is read.
    assert peak(daemon) < 300e6


async def test_telegram_that_inflates_past_the_limit_is_refused_in_little_memory(launch, jma, hook):
    daemon = await launch(route(hook), cold=True)
    huge = await asyncio.to_thread(gzip.compress, b" " * 400_000_000, 1)
    name = jma.publish(rain(jma.now(), "33"))

    async def inflate(request):
        if request.match_info["name"] == name:
            return web.Response(body=huge, headers={"Content-Encoding": "gzip"})
        return None

    jma.intercept = inflate
    await daemon.committed(name, jma.publish(rain(jma.now() + timedelta(seconds=1), "03")))
    assert "larger than 32 MB" in daemon.log and jma.requests[name] >= 3
    assert moves(events(hook)) == [("issued", FUKUI.code, "03")]
    assert peak(daemon) < 300e6
