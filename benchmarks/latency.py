"""How long one telegram takes."""

import asyncio
import itertools
import time
from statistics import median

from lxml import etree

from benchmarks import country
from benchmarks.bare import bare_relay
from consumer.feed.follower import FEEDS
from handlers.model import Area
from tests.support.dmdata import DmdataStandIn

_CACHE_PERIOD = 5
_WARM_UP = 3


def _history(at):
    return [country.summary(at, 1), country.rain(at, 1)]


async def beat(bench):
    """from an entry's appearing in the cached feed to the webhook"""
    delays, polls = [], []

    async def note_poll(request):
        if request.match_info["name"].removesuffix(".xml") in FEEDS:
            polls.append((request.match_info["name"], time.monotonic()))

    async with bench.rig(cache_period=_CACHE_PERIOD) as rig:
        rig.jma.intercept = note_poll
        for turn in range(bench.rounds or 8):
            rig.jma.publish(country.rain(rig.tick(), turn))
            appears = rig.jma.renewed_at() + _CACHE_PERIOD
            [arrival] = await rig.receiver.take()
            delays.append(arrival.at - appears)
    # A request takes a varying few milliseconds to arrive.
    span = _CACHE_PERIOD - 0.02
    most = max(sum(feed == name and 0 <= at - start < span for feed, at in polls) for name, start in polls)
    bench.sheet.note("a fixed 60 s poll", "30 s on average and 60 s at worst, by arithmetic")
    bench.sheet.times(f"keiho, with a cache period of {_CACHE_PERIOD} s", delays)
    bench.sheet.judge("delay at worst", max(delays), " s", must=1.5, aim=0.5)
    bench.sheet.judge("most requests for a feed in any period", most, "", must=2)


async def summary(bench):
    """from serving a national summary with one change to its webhook"""
    same, renewed, theirs = [], [], []
    rounds = bench.rounds or 9
    async with bench.rig(history=lambda at: [country.summary(at, 1)]) as rig:
        for turn in range(2 * rounds):
            telegram = country.summary(rig.tick(), turn, renewed=turn >= rounds)
            theirs.append(_parse_time(telegram.data))
            (renewed if turn >= rounds else same).append(await rig.time(telegram))
        gusts = [country.summary(rig.tick(), turn, renewed=True, gust=turn + 1) for turn in range(3)[:rounds]]
        rewritten = [await rig.time(telegram) for telegram in gusts]
    baseline = bench.sheet.times(f"lxml.etree.fromstring, {len(telegram.data) / 1e6:.1f} MB", theirs)
    ratio = bench.sheet.times("keiho", same) / baseline
    bench.sheet.judge("summary, against lxml", ratio, "×", must=3, aim=1)
    ratio = bench.sheet.times("keiho, if every Kind has a new time", renewed) / baseline
    bench.sheet.judge("summary with new times, against lxml", ratio, "×", must=2, aim=1)
    bench.sheet.times("keiho, if every municipality's figures change too", rewritten)


def _parse_time(data):
    """Of a second parse, whose memory is at hand, and without freeing the tree: lxml at its best."""
    etree.fromstring(data)
    began = time.monotonic()
    _tree = etree.fromstring(data)
    return time.monotonic() - began


async def telegram(bench):
    """from serving an ordinary telegram to its webhook"""
    ours, theirs = [], []
    async with bench.rig(history=_history) as rig, bare_relay(rig) as relay:
        for turn in range((bench.rounds or 60) + _WARM_UP):
            built = country.rain(rig.tick(), turn)
            ours.append(await rig.time(built))
            theirs.append(await relay(built))
    label = f"bare aiohttp GET, parse and POST, {len(built.data) / 1e3:.0f} kB"
    baseline = bench.sheet.times(label, theirs[_WARM_UP:])
    ratio = bench.sheet.times("keiho", ours[_WARM_UP:]) / baseline
    bench.sheet.judge("telegram, against the bare relay", ratio, "×", must=5, aim=2)


async def backlog(bench):
    """a tsunami warning during a backlog of 100 VPWP50, three typhoons and a summary"""
    calm, busy, listed, lasted = [], [], [], []
    routes = [{"products": ["warning", "tsunami"]}]
    async with bench.rig(routes, history=lambda at: [country.rain(at, 1)]) as rig:
        for turn in range(20):
            calm.append(await rig.time(country.rain(rig.tick(), turn)))
        outlooks = [country.forecast(rig.jma.now(), members) for members in country.offices().values()]
        national = country.summary(rig.jma.now(), 0)
        await rig.time(national)
        turns, waves = itertools.count(), itertools.count()
        for _ in range(bench.rounds or 2):
            bulk = [country.reissued(outlooks[n % len(outlooks)], rig.tick(0.1)) for n in range(100)]
            bulk.insert(0, country.reissued(national, rig.jma.now()))
            bulk[1:1] = country.typhoons(rig.jma.now(), next(waves))
            urls = [rig.jma.host(built) for built in bulk]
            began = time.monotonic()
            for url, built in zip(urls, bulk, strict=True):
                rig.jma.list_entry(url, built)
            finished = asyncio.create_task(rig.done(urls))
            # One warning after another, for as long as the backlog lasts.
            while not finished.done():
                name = rig.jma.publish(country.tsunami(rig.tick(), next(turns)))
                published = time.monotonic()
                [arrival] = await rig.receiver.take()
                assert rig.event_of(arrival)["subject"] == "tsunami"
                if not finished.done():
                    busy.append(arrival.at - rig.served[name])
                    listed.append(arrival.at - published)
            lasted.append(time.monotonic() - began)
    bench.sheet.times(f"the backlog, {sum(len(built.data) for built in bulk) / 1e6:.0f} MB, lasts", lasted)
    baseline = bench.sheet.times("an ordinary telegram with no backlog", calm[_WARM_UP:])
    bench.sheet.times("the tsunami warning", busy)
    bench.sheet.times("  counted from its listing, with a poll every 100 ms", listed)
    bench.sheet.judge("tsunami, median delay added", 1000 * median(busy) - baseline, " ms", must=100, aim=0)
    bench.sheet.judge("tsunami, worst delay added", 1000 * max(busy) - baseline, " ms", must=100)


async def typhoons(bench):
    """an ordinary warning while three typhoons' telegrams are read"""
    calm, busy, turns = [], [], itertools.count()
    async with bench.rig([{"products": ["warning"]}], history=_history) as rig:
        for _ in range(20):
            calm.append(await rig.time(country.rain(rig.tick(), next(turns))))
        for wave in range(bench.rounds or 6):
            bulk = list(country.typhoons(rig.tick(), wave))
            urls = [rig.jma.host(built) for built in bulk]
            for url, built in zip(urls, bulk, strict=True):
                rig.jma.list_entry(url, built)
            finished = asyncio.create_task(rig.done(urls))
            while not finished.done():
                busy.append(await rig.time(country.rain(rig.tick(), next(turns))))
    baseline = bench.sheet.times("the warning by itself", calm[_WARM_UP:])
    largest = max(len(built.data) for built in bulk)
    bench.sheet.times(f"the warning beside telegrams of up to {largest / 1e6:.1f} MB", busy)
    bench.sheet.judge("warning, median delay added", 1000 * median(busy) - baseline, " ms", must=100, aim=0)
    bench.sheet.judge("warning, worst delay added", 1000 * max(busy) - baseline, " ms", must=100)


async def dmdata(bench):
    """from DMDATA's socket to the webhook, for a tsunami warning"""
    calm, busy, turns = [], [], itertools.count()

    async def push(message):
        began = time.monotonic()
        await relay.send(message)
        while not (found := [one for one in await rig.receiver.take() if b'"tsunami"' in one.body]):
            pass
        assert rig.event_of(found[0])["data"]["telegram"]["source"] == "dmdata"
        return found[0].at - began

    def logged():
        return rig.store.xlen("keiho:events")

    def warning():
        return relay.message(country.tsunami(rig.tick(), next(turns)))

    async with DmdataStandIn() as relay, bench.rig(history=_history, dmdata=relay.settings) as rig:
        await rig.daemon.until(lambda: relay.connected)
        for _ in range((bench.rounds or 20) + _WARM_UP):
            calm.append(await push(warning()))
            await rig.done()
        for turn in range(bench.rounds or 8):
            # The slowest kind of summary, and the warning at various moments of its reading.
            national = country.summary(rig.tick(), turn, renewed=True, gust=turn + 1)
            message, events = warning(), logged()
            await relay.push(national)
            await asyncio.sleep(turn % 4 * 0.02)
            in_hand = logged() == events
            seconds = await push(message)
            busy += [seconds] if in_hand else []
            await rig.daemon.until(lambda both=events + 2: logged() >= both)
            await rig.done()
    delay = bench.sheet.times("keiho", calm[_WARM_UP:])
    bench.sheet.judge("socket to webhook", delay, " ms", must=50)
    delay = bench.sheet.times("keiho, while a pushed summary is in hand", busy)
    bench.sheet.judge("socket to webhook, behind a summary", delay, " ms", must=200)


async def size(bench):
    """a telegram of ten times the size"""
    times, memory = {}, {}
    for count in (54, 540):
        members = [Area(f"12{202 + number}00", f"第{number}町") for number in range(count)]
        async with bench.rig() as rig:
            samples = []
            for turn in range((bench.rounds or 20) + _WARM_UP):
                built = country.rain(rig.tick(), turn, members)
                samples.append(await rig.time(built))
            times[count] = bench.sheet.times(f"{len(built.data) / 1e3:.0f} kB", samples[_WARM_UP:])
            memory[count] = rig.megabytes()
            bench.sheet.note("  memory", f"{memory[count]:.0f} MB")
    bench.sheet.linear("time at ten times the size", times[540] / times[54])
    bench.sheet.linear("memory at ten times the size", memory[540] / memory[54])
