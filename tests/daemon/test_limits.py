"""Downloads that hang, break, lead elsewhere or come in numbers."""

import asyncio
from datetime import timedelta

from aiohttp import web

from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.standin import StandIn
from consumer.feed.fetcher import DOWNLOADS
from handlers.japan import FORECAST_AREAS, PREFECTURES
from handlers.model import Area
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.daemon import checks, events, moves, route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, rain

SECOND = timedelta(seconds=1)


def answer(jma, name, respond):
    async def intercept(request):
        return await respond() if request.match_info["name"] == name else None

    jma.intercept = intercept


@virtual
async def test_nothing_is_fetched_from_another_origin(launch, jma, hook):
    daemon = await launch(route(hook))
    async with StandIn() as other:
        foreign = rain(jma.now(), "33", CHIBA)
        url = f"{other.origin}/data/{other.publish(foreign)}"
        jma.list_entry(url, foreign)
        redirected = jma.publish(rain(jma.now(), "33"))

        async def redirect():
            return web.Response(status=302, headers={"Location": url})

        answer(jma, redirected, redirect)
        await daemon.until(
            lambda: "not on the feed's own host" in daemon.log and "another host" in daemon.log
        )
        assert not other.requests and events(hook) == []


@virtual
async def test_telegram_from_the_future_is_set_aside_and_blocks_nothing(launch, jma, hook):
    daemon = await launch(route(hook))
    await daemon.committed(jma.publish(rain(jma.now() + timedelta(minutes=11), None)))
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")]
    await daemon.until(lambda: ("telegram:VPWW55", False) in checks(hook))
    assert "in the future" in events(hook, "health")[0]["data"]["message"]


@virtual
async def test_download_that_hangs_holds_its_series_only_briefly(launch, jma, hook):
    daemon = await launch(route(hook))
    hanging, go_on = jma.publish(rain(jma.now(), "03")), asyncio.Event()

    async def hang():
        await go_on.wait()

    answer(jma, hanging, hang)
    later = jma.publish(rain(jma.now() + SECOND, "43"))
    await daemon.committed(later, jma.publish(rain(jma.now() + 2 * SECOND, "03", CHIBA)))
    go_on.set()
    await daemon.committed(hanging)
    assert moves(events(hook)) == [("issued", CHIBA.code, "03"), ("issued", FUKUI.code, "43")]


@virtual
async def test_broken_copy_is_fetched_again(launch, jma, hook):
    daemon = await launch(route(hook))
    telegram = rain(jma.now(), "43")
    name = jma.publish(telegram)

    async def cut_at_first():
        return web.Response(body=telegram.data[:500]) if jma.requests[name] == 1 else None

    answer(jma, name, cut_at_first)
    await daemon.committed(name)
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")] and "set aside" not in daemon.log


@virtual
async def test_a_warning_finds_a_place_free_while_typhoon_telegrams_download(launch, jma, hook):
    daemon = await launch(route(hook))
    steps = []

    async def slow_typhoons(request):
        if "VPWW55" in request.path:
            steps.append("warning asked for")
        elif "VPTA" in request.path:
            steps.append("typhoon asked for")
            await asyncio.sleep(2.9)
            steps.append("typhoon served")

    jma.intercept = slow_typhoons
    for slot in range(DOWNLOADS):
        keys = {"code": f"VPTA5{slot}", "event_id": f"TC260{slot}"}
        jma.publish(storm_zone_chances(jma.now(), {Area("180011", "嶺北北部"): 90}, **keys))
    await daemon.until(lambda: steps)
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    assert "warning asked for" in steps and "typhoon served" not in steps


@virtual
async def test_downloads_are_bounded_and_a_tsunami_goes_ahead_of_them(launch, jma, hook):
    daemon = await launch(route(hook))
    go_on, held = asyncio.Event(), []

    async def hold_warnings(request):
        if "VPWW55" in request.path and not go_on.is_set():
            held.append(request.path)
            await go_on.wait()

    jma.intercept = hold_warnings
    areas = [Area(f"{code}20100", "市") for code in PREFECTURES if f"{code}0000" in FORECAST_AREAS]
    names = [jma.publish(rain(jma.now(), "03", area)) for area in areas]
    await daemon.until(lambda: len(held) >= DOWNLOADS)
    await daemon.committed(jma.publish(tsunami_warning(jma.now(), [Coast("210", "岩手県", "52")])))
    assert len(held) < len(names) / 2
    go_on.set()
    await daemon.committed(*names)
    assert events(hook)[0]["subject"] == "tsunami"
    assert len(events(hook)) == len(names) + 1
