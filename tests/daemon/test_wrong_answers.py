"""JMA, and the caches and proxies in front of it, answering wrongly."""

import asyncio
import re
import signal
import time
from dataclasses import replace
from datetime import timedelta

import pytest
from aiohttp import web

from consumer.demo.builder.envelope import Built
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from consumer.demo.standin import StandIn
from handlers.japan import FORECAST_AREAS, PREFECTURES
from handlers.model import Area
from tests.support.builder.rain_risk import rain_risk
from tests.support.daemon import checks, events, moves, route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain, summary

SECOND, MINUTE, HOUR, DAY = (timedelta(seconds=n) for n in (1, 60, 3600, 86400))
TOWNS = [Area(f"{code}20100", "市") for code in PREFECTURES if f"{code}0000" in FORECAST_AREAS]
IWATE = Coast("210", "岩手県", "52")


async def polled(daemon, jma, times=3):
    before = jma.requests["extra.xml"]
    await daemon.until(lambda: jma.requests["extra.xml"] >= before + times)


def upgrade_notice(at, hours):
    return warning_telegram("VPWW56", at, {FUKUI: [Issued("09", criteria_at=at, criteria_hours=hours)]})


@virtual
async def test_telegram_arrives_whatever_its_url_gave_at_first(launch, jma, hook):
    jma.publish(summary(jma.now() - MINUTE, None))
    daemon = await launch(route(hook))
    faults = ("html", "empty", "half", "garbled", "other", "reset")
    names = []
    for town, fault in zip(TOWNS, faults, strict=False):
        names.append(jma.publish(rain(jma.now(), "33", town)))
        jma.spoil(names[-1], fault)
    await daemon.until(lambda: "set aside" in daemon.log and all(jma.requests[name] for name in names))
    assert set(re.findall(r"(\S+) was set aside", daemon.log)) == {names[faults.index("garbled")]}
    await daemon.stop(signal.SIGKILL)
    jma.mend()
    await daemon.start()
    await daemon.until(lambda: len(events(hook)) == len(faults))
    assert sorted(moves(events(hook))) == [("issued", town.code, "33") for town in TOWNS[: len(faults)]]

    async def another_at_first(request):
        if request.match_info["name"] == peak and jma.requests[peak] == 1:
            await daemon.until(lambda: jma.requests[after])
            return web.Response(body=rain(jma.now() - HOUR, "10", ONO).data)
        return None

    jma.intercept = another_at_first
    peak, after = (jma.publish(rain(jma.now() + n * SECOND, code)) for n, code in enumerate(("33", "03")))
    await daemon.committed(peak, after)
    assert [code for _, town, code in moves(events(hook)) if town == FUKUI.code] == ["33", "03"]

    async def another_and_then_none(request):
        if request.match_info["name"] != lost:
            return None
        return web.Response(status=404) if jma.requests[lost] > 2 else web.Response(body=older)

    jma.intercept, older = another_and_then_none, rain(jma.now() - HOUR, "10").data
    lost = jma.publish(rain(jma.now() + 2 * SECOND, "43"))
    await daemon.until(lambda: jma.requests[lost] > 2)
    await daemon.committed(jma.publish(rain(jma.now() + 3 * SECOND, "33")))
    assert moves(events(hook))[-1] == ("upgraded", FUKUI.code, "33")


@virtual
async def test_one_failure_lets_nothing_overtake_even_while_retries_are_spaced_out(launch, jma, hook):
    daemon = await launch(route(hook), jma={"poll_interval": 0.3})
    now = jma.now()

    async def fail_once_and_late(request):
        if request.match_info["name"] == peak and jma.requests[peak] == 1:
            await daemon.until(lambda: jma.requests[after])
            await polled(daemon, jma)
            # Newer and more urgent, these go ahead of it among the retries.
            names = [jma.publish(tsunami_warning(now - n * SECOND, [IWATE])) for n in range(8)]
            await daemon.until(lambda: all(jma.requests[name] for name in names[-4:]))
            return web.Response(status=503)
        return None

    jma.spoil("*VTSE41*", "404")
    jma.intercept = fail_once_and_late
    peak, after = (jma.publish(rain(now + n * SECOND, code)) for n, code in enumerate(("33", "03")))
    await daemon.committed(peak, after)
    assert [code for _, _, code in moves(events(hook))] == ["33", "03"]


@pytest.mark.parametrize("fault", ["slow", "404"])
@virtual
async def test_after_a_restart_what_was_pending_does_not_overtake_what_the_feed_lists(
    launch, jma, hook, fault
):
    daemon = await launch(route(hook))
    now = jma.now()
    jma.spoil("*VTSE41*", "503")
    newer = jma.publish(tsunami_warning(now, [replace(IWATE, kind="62")]))
    await daemon.until(lambda: jma.requests[newer] > 1)
    await daemon.stop(signal.SIGKILL)
    older, asked = jma.publish(tsunami_warning(now - SECOND, [IWATE])), jma.requests["eqvol.xml"]

    async def spoil_first_poll(request):
        if request.match_info["name"].startswith("eqvol") and jma.requests["eqvol.xml"] == asked + 1:
            if fault == "404":
                return web.Response(status=404)
            await polled(daemon, jma, 5)
        return None

    jma.mend()
    jma.intercept = spoil_first_poll
    await daemon.start()
    await daemon.committed(older, newer)
    assert [code for _, _, code in moves(events(hook))] == ["52", "62"]


@virtual
async def test_retries_back_off_as_a_whole_and_hold_up_nothing_new(launch, jma, hook):
    daemon = await launch(route(hook))
    jma.spoil("*VPWW55*", "404")
    names = [jma.publish(rain(jma.now() - n * SECOND, "03", town)) for n in (1, 0) for town in TOWNS]
    began = time.monotonic()
    await daemon.until(lambda: sum(map(jma.requests.get, names, [0] * len(names))) >= len(names) + 3)
    assert sum(jma.requests[name] for name in names) - len(names) <= 6 + time.monotonic() - began
    jma.spoil("*VTSE41*", "html")
    tsunami = jma.publish(tsunami_warning(jma.now(), [IWATE]))
    await daemon.until(lambda: jma.requests[tsunami] >= 2)
    assert sum(jma.requests[name] > 1 for name in names) < len(names) / 2
    jma.mend()
    await daemon.committed(tsunami, *names)
    assert len(events(hook)) == len(TOWNS) + 1


@virtual
async def test_wrong_date_ends_nothing_and_refuses_nothing_from_the_very_start(launch, jma, hook):
    jma.publish(tsunami_warning(jma.now() - MINUTE, [IWATE]))
    jma.publish(upgrade_notice(jma.now(), 3))
    jma.date_error = 30 * DAY
    daemon = await launch(route(hook), watchdog={"unreachable_after": 20})
    await daemon.until(lambda: checks(hook))
    for error, town in ((30 * DAY, CHIBA), (-DAY, ONO)):
        jma.date_error = error
        await polled(daemon, jma)
        await daemon.committed(jma.publish(rain(jma.now(), "33", town)))
    jma.mend()
    await daemon.until(lambda: len(checks(hook)) > 1)
    assert moves(events(hook)) == [("issued", CHIBA.code, "33"), ("issued", ONO.code, "33")]
    assert not any(event["data"]["late"] for event in events(hook))
    assert checks(hook) == [("clock", False), ("clock", True)]
    assert "30 days ahead" in events(hook, "health")[0]["data"]["message"]
    (snapshot,) = events(hook, "snapshot")
    assert {"tsunami", "upgrade_notice"} <= {entry["product"] for entry in snapshot["data"]["in_force"]}


@pytest.mark.parametrize("wall_clock", ["goes on", "stands still"])
@virtual
async def test_after_a_suspend_it_catches_up_before_anything_expires(launch, jma, hook, wall_clock):
    daemon = await launch(route(hook, products=["upgrade_notice"]))
    began = jma.now()
    await daemon.committed(jma.publish(upgrade_notice(began, 2)))
    noticed = 3 * HOUR if wall_clock == "goes on" else 2 * SECOND
    asleep = asyncio.create_task(daemon.replica.pause(noticed.total_seconds(), suspend=True))
    await asyncio.sleep(noticed.total_seconds() - 1)
    jma.publish(upgrade_notice(began + MINUTE, 2), short=False)  # This one runs out meanwhile too.
    prolonged = jma.publish(upgrade_notice(began + HOUR, 5), short=False)
    jma.spoil(prolonged, "503")
    jma.pass_time(3 * HOUR - noticed)
    await asleep
    await daemon.until(lambda: jma.requests[prolonged] > 3)
    jma.mend()
    await daemon.committed(prolonged)
    assert "ended" not in [move[0] for move in moves(events(hook))]
    jma.pass_time(4 * HOUR)
    await daemon.until(lambda: moves(events(hook))[-1][0] == "ended")


@virtual
async def test_nothing_expires_while_a_feed_that_was_read_before_a_stop_is_404(launch, jma, hook):
    daemon = await launch(route(hook, products=["upgrade_notice"]))
    began = jma.now()
    await daemon.committed(jma.publish(upgrade_notice(began, 2)))
    await daemon.stop()
    prolonged = jma.publish(upgrade_notice(began + HOUR, 5))
    jma.spoil("extra*", "404")
    jma.pass_time(3 * HOUR)
    await daemon.start()
    jma.mend()
    await daemon.committed(prolonged)
    assert "ended" not in [move[0] for move in moves(events(hook))]


@virtual
async def test_feed_that_is_a_day_behind_with_its_date_for_a_moment_is_not_called_stale(launch, jma, hook):
    daemon = await launch(route(hook))
    jma.date_error, jma.frozen_at = -DAY, jma.now() - DAY
    await polled(daemon, jma, times=15)
    await daemon.committed(jma.publish(rain(jma.now(), "33")))
    assert checks(hook) == []


@virtual
async def test_what_outlived_a_stop_of_eight_days_is_unconfirmed_until_jma_speaks_of_it(launch, jma, hook):
    old = jma.publish(tsunami_warning(jma.now(), [IWATE], event_id="20260101000000"))
    daemon = await launch(route(hook))
    await daemon.committed()
    await daemon.stop()
    jma.withdraw(old)
    jma.clock_ahead += 8 * DAY
    # Too old to settle the time, it still shows how long the stop was.
    jma.publish(summary(jma.now() - HOUR, "03"))
    await daemon.start()
    await daemon.committed()
    data = events(hook, "snapshot")[-1]["data"]
    doubts = {entry["product"]: entry.get("unconfirmed", False) for entry in data["in_force"]}
    assert (data["complete"], doubts, events(hook)) == (False, {"tsunami": True, "warning": False}, [])
    lifting = tsunami_warning(jma.now(), [replace(IWATE, kind="50")], event_id="20260101000000")
    await daemon.committed(jma.publish(lifting))
    assert moves(events(hook)) == [("lifted", "210", None)]


@virtual
async def test_store_lost_under_a_running_daemon_tells_what_came_since_as_changes(launch, jma, hook):
    daemon = await launch(route(hook))
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    jma.spoil("*VPWW55*", "503")
    missed = jma.publish(rain(jma.now(), "33", CHIBA))
    await daemon.until(lambda: jma.requests[missed])
    with daemon.store() as store:
        store.flushall()
    await daemon.until(lambda: daemon.log.count("First start") == 2)
    jma.mend()
    await daemon.until(lambda: len(events(hook, "snapshot")) > 1 and len(events(hook)) > 1)
    assert moves(events(hook)) == [("issued", FUKUI.code, "03"), ("issued", CHIBA.code, "33")]


@virtual
async def test_stuck_cache_known_hole_and_new_type_each_fail_a_check(launch, jma, hook):
    daemon = await launch(route(hook), watchdog={"unreachable_after": 20})
    jma.stick("eqvol.xml")
    jma.publish(tsunami_warning(jma.now(), [IWATE]), long=False)
    await daemon.until(lambda: checks(hook))
    jma.mend()
    await daemon.until(lambda: len(checks(hook)) > 1 and events(hook))
    assert checks(hook) == [("feed_cache", False), ("feed_cache", True)]

    for code in ("VPFD51", "VXKP50", "VXKP50"):
        telegram = Built(code, "130000", jma.now(), b"")
        jma.list_entry(jma.host(telegram), telegram, title="指定河川洪水予報（新）")
    await daemon.until(lambda: len(checks(hook)) > 2)
    assert "指定河川洪水予報（新）" in events(hook, "health")[2]["data"]["message"]

    await daemon.stop()
    jma.frozen_at = jma.now() + 105 * MINUTE
    jma.short_feed_size = 1
    jma.pass_time(2 * HOUR)
    jma.publish(rain(jma.now(), "03"), long=False)
    await daemon.start()
    await daemon.until(lambda: ("feed_gap", False) in checks(hook))
    in_the_hole = jma.publish(rain(jma.now() - 10 * MINUTE, "33", CHIBA), short=False)
    jma.frozen_at = None
    await daemon.committed(in_the_hole)
    await daemon.until(lambda: ("feed_gap", True) in checks(hook))
    assert checks(hook).count(("new_type:VXKP50", False)) == 1 and len(checks(hook)) == 6
    assert moves(events(hook))[-1] == ("issued", CHIBA.code, "33")


@virtual
async def test_lease_goes_only_to_a_replica_that_can_read_the_feeds(launch, jma, hook):
    poller = await launch(route(hook))

    async def refuse(_):
        return web.Response(status=503)

    async with StandIn() as other_way:
        other_way.intercept = jma.intercept = refuse
        urls = {"feed_url": other_way.feed_url}
        heir = await launch(route(hook), jma=urls, wait=False)
        with poller.store() as store:
            lease = store.get("keiho:lease")
            await heir.until(lambda: other_way.requests["regular.xml"])
            beats = int(store.hget("keiho:meta", "beats"))
            await heir.until(lambda: int(store.hget("keiho:meta", "beats")) > beats + 2)
            assert store.get("keiho:lease") == lease
            other_way.intercept = None
            await heir.committed(other_way.publish(rain(jma.now(), "33")))
    assert moves(events(hook)) == [("issued", FUKUI.code, "33")]


@virtual
async def test_a_catch_up_skips_no_forecast_while_both_date_and_local_clock_are_ahead(launch, jma, hook):
    daemon = await launch(route(hook, products=["rain_risk"]))
    await daemon.stop()
    risks = enumerate(({FUKUI: {"landslide": "31"}}, {FUKUI: {"landslide": "41"}}))
    names = [jma.publish(rain_risk(jma.now() + n * SECOND, risk)) for n, risk in risks]
    jma.date_error = 30 * DAY
    daemon.replica.clock_error = 3 * 86400
    daemon.spawn()
    await daemon.until(lambda: "41" in [code for _, _, code in moves(events(hook))])
    assert [code for _, _, code in moves(events(hook))] == ["31", "41"] and all(
        jma.requests[n] for n in names
    )
