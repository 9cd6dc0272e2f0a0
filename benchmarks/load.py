"""Memory and processor time: in a storm, at a peak, at rest, and over weeks."""

import asyncio
import itertools
import time
from dataclasses import replace
from datetime import timedelta

from benchmarks import country
from benchmarks.traffic import BUSIEST_MINUTE, DAY, UNFOLLOWED, Traffic
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from consumer.settings.model import default_products
from consumer.store.upkeep import SEEN_FOR
from handlers.model import Product
from tests.support.daemon import route
from tests.support.services import Services
from tests.support.web import ask

_PEAK_ENTRIES = 950
_FLAT = 1.1
_ON_LAND = sorted(map(str, default_products() | {Product.TYPHOON_FORECAST}))
_EVERYTHING = [{"min_severity": "notice", "products": _ON_LAND}]


async def _play(rig, telegrams, *, delivered=True):
    """List the telegrams all at once, and return the seconds until all are dealt with."""
    # In a thread, so that the stand-in goes on answering while they are built.
    hosted = await asyncio.to_thread(
        lambda: [(rig.jma.host(one), replace(one, data=b"")) for one in telegrams]
    )
    began = time.monotonic()
    for url, built in hosted:
        rig.jma.list_entry(url, built)
    await rig.done((url for url, built in hosted if built.code != UNFOLLOWED), delivered=delivered)
    return time.monotonic() - began


def _check_all_was_read(rig):
    complaints = [line for line in rig.daemon.log.splitlines() if " ERROR " in line or " WARNING " in line]
    assert not complaints, "\n".join(complaints[:5])


def _storm(rig, turn):
    """Every office's warnings and outlook, three typhoons, and the summary of all the warnings."""
    at, everywhere = rig.tick(300), {}
    for members in country.offices().values():
        weather = {town: country.storm(turn, number) for number, town in enumerate(members)}
        everywhere |= {town: [*itertools.chain(*kinds.values())] for town, kinds in weather.items()}
        for code in weather[members[0]]:
            yield warning_telegram(code, at, {town: kinds[code] for town, kinds in weather.items()})
        yield country.forecast(at, members, turn, stormy=True)
    yield from country.typhoons(at, turn)
    yield summary_telegram(at, everywhere)


async def memory(bench):
    """daemon and embedded store, with all Japan in a storm"""
    after, highest = [], 0
    async with bench.rig(_EVERYTHING) as rig:
        bench.sheet.note("before the storm", f"{rig.megabytes():.0f} MB")
        for turn in range(bench.rounds or 15):
            playing = asyncio.create_task(_play(rig, _storm(rig, turn)))
            while not playing.done():
                highest = max(highest, rig.megabytes())
                await asyncio.wait([playing], timeout=0.02)
            playing.result()
            rig.receiver.drain()
            after.append(rig.megabytes())
        _check_all_was_read(rig)
        daemon, store = (process.memory_info().rss / 1e6 for process in rig.processes)
        bench.sheet.note("records in the state", f"{rig.store.hlen('keiho:state'):,}")
    bench.sheet.note("after each wave", " ".join(f"{size:.0f}" for size in after) + " MB")
    bench.sheet.note("at the end", f"daemon {daemon:.0f} MB, store {store:.0f} MB")
    bench.sheet.judge("memory at its highest", highest, " MB", must=170, aim=100)
    bench.sheet.judge(
        "memory at the end, against halfway", after[-1] / after[len(after) // 2], "×", must=_FLAT
    )


async def digest(bench):
    """all Japan in a storm, told to one Slack route that has fallen behind"""
    async with bench.rig([{"sink": "slack", "min_severity": "notice"}]) as rig:
        for turn in range(bench.rounds or 1):
            rig.receiver.hold()
            await _play(rig, _storm(rig, turn), delivered=False)
            rig.receiver.release()
            await rig.done()
        events, messages = rig.store.xlen("keiho:events"), len(rig.receiver.drain())
    assert messages < events / 10, f"{messages} messages for {events} events are no digest"
    bench.sheet.note("messages", f"{messages}, for {events} events or more")


async def peak(bench):
    """950 entries, ten times the busiest real minute, listed at once"""
    for name, mix in (("a day's mix", DAY), ("the busiest minute's mix", BUSIEST_MINUTE)):
        async with bench.rig(_EVERYTHING) as rig:
            traffic, used = Traffic(mix), sum(rig.cpu_seconds())
            codes, start = traffic.codes(_PEAK_ENTRIES), rig.jma.now()
            rig.tick(60)
            times = (start + timedelta(seconds=60 * number // len(codes)) for number in range(len(codes)))
            seconds = await _play(rig, map(traffic.build, codes, times))
            _check_all_was_read(rig)
            used = sum(rig.cpu_seconds()) - used
            bench.sheet.note(name, f"{len(rig.receiver.drain())} webhooks, {used:.1f} s of processor time")
            bench.sheet.judge(f"time to clear {name}", seconds, " s", must=60)


async def idle(bench):
    """no news for a minute, with JMA's cache period of 60 s"""
    async with bench.rig(history=lambda at: [country.summary(at, 0)], cache_period=60) as rig:
        assert rig.store.hlen("keiho:state"), "the summary was to be read before the idle minute"
        await asyncio.sleep(2)
        share = await _idle_share(rig)
        bench.sheet.judge("memory when idle", rig.megabytes(), " MB", must=100, aim=70)
    bench.sheet.judge("idle share of a core, daemon and store", 100 * share, "%", must=1)


async def requests(bench):
    """1,000 requests that nobody answers, each with a Pushover receipt, and 20 of them on ntfy too"""
    town = next(iter(country.offices().values()))[0]
    async with Services() as services:
        pushover, ntfy = services.add("pushover"), services.add("ntfy")
        topics = [route(ntfy, f"n{n}", url=f"{ntfy.url}/alerts{n}", changes=False) for n in range(20)]
        steps = [[{"after": "1s", "to": topic["name"]}] for topic in topics] + [[]] * 980
        ladders = ({"escalate": [*first, {"after": "1h", "to": "n0"}]} for first in steps)
        phones = [route(pushover, f"p{n}", acknowledge=ladder) for n, ladder in enumerate(ladders)]
        routes = [keys | {"areas": [town.code]} for keys in (*phones, *topics)]
        async with bench.rig(routes, history=_storm_at(town), cache_period=60) as rig:
            await rig.daemon.until(lambda: (len(pushover.ringing), len(ntfy.posts)) == (1000, 40), 300)
            await asyncio.sleep(10)
            before = len(pushover.requests), len(ntfy.requests)
            share = await _idle_share(rig)
            readings = len(pushover.requests) - before[0], len(ntfy.requests) - before[1]
            assert len((await ask(rig.daemon, "/api/v1/acknowledgements"))["open"]) == 1000
    assert all(readings) and not pushover.faults and not ntfy.faults, pushover.faults + ntfy.faults
    bench.sheet.note("readings in that minute", "{} of Pushover, {} of ntfy".format(*readings))
    bench.sheet.judge("idle share of a core, daemon and store", 100 * share, "%", must=2)


def _storm_at(town):
    return lambda at: [warning_telegram("VPWW55", at, {town: [Issued("03", "発表")]})]


async def _idle_share(rig):
    used, began = sum(rig.cpu_seconds()), time.monotonic()
    await asyncio.sleep(60)
    return (sum(rig.cpu_seconds()) - used) / (time.monotonic() - began)


async def month(bench):
    """five weeks of entries played fast, with two municipalities to a forecast area"""
    traffic, weighings = Traffic(DAY, towns_per_office=2), []
    async with bench.rig(_EVERYTHING, poll_interval=0.05) as rig:
        for week in range(1, (bench.rounds or 5) + 1):
            webhooks = 0
            for _ in range(7 * 12):
                codes, start = traffic.codes(sum(DAY.values()) // 12), rig.jma.now()
                rig.tick(7200)
                rig.jma.shorten(100)
                times = (start + timedelta(hours=2) * number / len(codes) for number in range(len(codes)))
                await _play(rig, map(traffic.build, codes, (at.replace(microsecond=0) for at in times)))
                webhooks += len(rig.receiver.drain())
            weighings.append(asyncio.create_task(_weigh(bench, rig, f"week {week}, {webhooks:,} webhooks")))
        weeks = await asyncio.gather(*weighings)
    for name, third, last in zip(("memory", "store's data"), weeks[:3][-1], weeks[-1], strict=True):
        bench.sheet.judge(f"{name} at the end, against week 3", last / third, "×", must=_FLAT)


async def _weigh(bench, rig, label):
    """After the daemon has next tidied, which it does once a minute by the real clock."""
    expired = (rig.jma.now() - SEEN_FOR - timedelta(minutes=5)).timestamp()
    await rig.daemon.until(lambda: not rig.store.zcount("keiho:seen", 0, expired), 150)
    await asyncio.sleep(0.5)
    data = rig.store.info("memory")["used_memory"] / 1e6
    disk = sum(file.stat().st_size for file in rig.daemon.data_dir.rglob("*.aof*")) / 1e6
    daemon, store = (process.memory_info().rss / 1e6 for process in rig.processes)
    sizes = f"daemon {daemon:.0f} MB, store {store:.0f} MB, its data {data:.1f} MB"
    bench.sheet.note(label, f"{sizes}, on disk {disk:.0f} MB")
    return daemon + store, data
