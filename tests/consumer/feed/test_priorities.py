"""What goes first when telegrams wait, and what an empty long feed is taken for."""

import asyncio
from datetime import timedelta

import pytest
from aiohttp import web

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from handlers.model import Area
from tests.simulation.world import simulated
from tests.support.builder.outlook import outlook
from tests.support.dmdata import DmdataStandIn

FUKUI = Area("1820100", "福井市")
TOWNS = [Area(f"{prefecture:02}20100", "市") for prefecture in range(2, 46)]


def rain(at, code, town=FUKUI):
    return warning_telegram("VPWW55", at, {town: [Issued(code)] if code else []})


def tsunami(at):
    return tsunami_warning(at, [Coast("210", "岩手県", "52")], source=Source(at))


def heard(hook, product):
    changes = (change for event in hook.events for change in event["data"].get("changes", ()))
    return [change["after"] and change["after"]["code"] for change in changes if change["product"] == product]


def snapshots(hook):
    found = (event["data"] for event in hook.events if event["type"] == "keiho.snapshot")
    return [(data["complete"], [entry["kind"]["code"] for entry in data["in_force"]]) for data in found]


def empty_long_feeds(world, seconds):
    """They are empty for the first request, and for so long after it."""
    first = {}

    async def answer(request):
        name = request.match_info["name"]
        if name.endswith("_l.xml") and world.time <= first.setdefault(name, world.time) + seconds:
            updated = f"<updated>{world.now().isoformat()}</updated>"
            return web.Response(text=f'<feed xmlns="http://www.w3.org/2005/Atom">{updated}</feed>')
        return None

    world.jma.intercept = answer


@simulated
async def test_retry_of_a_tsunami_goes_before_those_of_newer_telegrams(world):
    await asyncio.sleep(3000)  # The monotonic clock is far from 0, as on any real machine.
    hook = await world.receiver("webhook")
    await world.start(routes=[hook.route])
    world.jma.spoil("*_VTSE41_*", "503", 140)
    world.jma.spoil("*_VPWW55_*", "503")
    world.issue(tsunami(world.now()))
    await asyncio.sleep(125)
    for town in TOWNS:
        world.issue(rain(world.now(), "03", town))
    await world.until(lambda: heard(hook, "tsunami"), 15 + 10)


@pytest.mark.parametrize(
    "backlog", [lambda at, town: outlook(at, [town], ()), lambda at, t: rain(at, "10", t)]
)
@simulated
async def test_earthquake_waits_for_no_backlog(world, backlog):
    async def slowly(request):
        await asyncio.sleep(2.5 * ("_VP" in request.path))

    hook = await world.receiver("webhook")
    await world.start(routes=[hook.route], jma={"poll_interval": 0.5})
    world.jma.intercept = slowly
    for town in TOWNS:
        world.issue(backlog(world.now(), town))
    await asyncio.sleep(1)
    regions = [Region("631", "高知県中部", "39", "6-", [Town("3920100", "高知市", "6-")])]
    world.issue(quake_report("VXSE53", world.now(), Source(world.now()), regions))
    await world.until(lambda: heard(hook, "earthquake"), 0.8)


@pytest.mark.parametrize("pushed", [False, True])
@simulated
async def test_summary_swallows_no_peak_that_waited_for_the_store(world, pushed):
    async def issue(telegram):
        await relay.push(telegram) if pushed else world.issue(telegram)

    hook, relay = await world.receiver("webhook"), await world.stack.enter_async_context(DmdataStandIn())
    await world.start(routes=[hook.route], dmdata=relay.settings, jma={"poll_interval": 10})
    world.store.fail("full")
    for code in ("10", "03", "33", "43"):
        await asyncio.sleep(60)
        await issue(rain(at := world.now(), code))
    await asyncio.sleep(60)
    await issue(summary_telegram(world.now(), {FUKUI: [Issued("43", at=at.replace(second=0))]}))
    await asyncio.sleep(120)
    world.store.mend()
    await asyncio.sleep(10)
    assert heard(hook, "warning") == ["03", "33", "43"]


@pytest.mark.parametrize("seconds", [0, 90])
@simulated
async def test_empty_long_feed_at_a_restart_loses_nothing(world, seconds):
    hook = await world.receiver("webhook")
    daemon = await world.start(routes=[hook.route])
    await daemon.stop()
    world.jma.publish(tsunami(world.now()), short=False)
    await asyncio.sleep(900)
    empty_long_feeds(world, seconds)
    daemon.start()
    await world.until(lambda: heard(hook, "tsunami"), 2 * seconds + 1)


@pytest.mark.parametrize("seconds", [0, 90])
@simulated
async def test_empty_long_feed_at_a_first_start_is_made_good_without_old_alerts(world, seconds):
    world.jma.publish(tsunami(world.now() - timedelta(hours=1)), short=False)
    empty_long_feeds(world, seconds)
    hook = await world.receiver("webhook")
    await world.start(routes=[hook.route])
    await asyncio.sleep(2 * seconds)
    assert (snapshots(hook)[-1], heard(hook, "tsunami")) == ((True, ["52"]), [])
    assert len(snapshots(hook)) == (2 if seconds else 1)


@simulated
async def test_empty_long_feed_that_the_short_one_belies_gives_no_all_clear(world):
    world.jma.publish(rain(world.now() - timedelta(hours=1), "43"), short=False)
    world.issue(rain(world.now() - timedelta(minutes=8), "10", TOWNS[0]))
    empty_long_feeds(world, 90)
    hook = await world.receiver("webhook")
    await world.start(routes=[{"areas": ["福井市"], **hook.route}])
    assert snapshots(hook) == [(False, [])]
    await asyncio.sleep(180)
    assert (snapshots(hook)[-1], heard(hook, "warning")) == ((True, ["43"]), [])
    assert world.checks() == [("feed_gap", False), ("feed_gap", True)]
