"""First starts, and starts after a stop or an outage."""

from dataclasses import replace
from datetime import timedelta

from aiohttp import web

from consumer.demo.builder.earthquake import Region, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from tests.support.daemon import events, moves, route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, rain, summary

SECOND, MINUTE, HOUR = timedelta(seconds=1), timedelta(minutes=1), timedelta(hours=1)


def failing(jma, names, status=503):
    """Requests for these fail for as long as they are in the set."""

    async def intercept(request):
        return web.Response(status=status) if request.match_info["name"] in names else None

    jma.intercept = intercept
    return names


def kinds_in(snapshot):
    return {entry["area"]["code"]: entry["kind"]["code"] for entry in snapshot["data"]["in_force"]}


@virtual
async def test_stale_summary_changes_nothing_and_a_fresh_one_repairs(launch, jma, hook):
    jma.publish(summary(jma.now() - 10 * MINUTE, "03"))
    daemon = await launch(route(hook))
    repairs = await daemon.metric("keiho_repairs_total")
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    await daemon.committed(jma.publish(summary(jma.now() + MINUTE, "03")))
    jma.clock_ahead = 10 * MINUTE
    await daemon.committed(jma.publish(summary(jma.now() - MINUTE, "43")))
    assert moves(events(hook)) == [("upgraded", FUKUI.code, "43")]

    await daemon.committed(jma.publish(summary(jma.now(), "33", issued_at=jma.now() - MINUTE)))
    assert moves(events(hook))[1:] == [("upgraded", FUKUI.code, "33")]
    assert await daemon.metric("keiho_repairs_total") == repairs + 1


@virtual
async def test_daemon_stopped_over_a_storm_reports_its_peak_and_end_late(launch, jma, hook):
    began = jma.now()
    jma.publish(summary(began, None))
    daemon = await launch(route(hook))
    await daemon.stop()

    jma.clock_ahead = 30 * HOUR
    for hours, code in ((1, "03"), (2, "33"), (5, None)):
        jma.publish(rain(began + hours * HOUR, code), short=False)
    summaries = [jma.publish(summary(began + hours * HOUR, None), short=hours > 28) for hours in range(6, 31)]
    await daemon.start()
    await daemon.committed()
    assert [move[::2] for move in moves(events(hook))] == [
        ("issued", "03"),
        ("upgraded", "33"),
        ("lifted", None),
    ]
    assert all(event["data"]["late"] for event in events(hook))
    assert [name for name in summaries if jma.requests[name]] == summaries[-1:]
    assert len(events(hook, "snapshot")) == 1


@virtual
async def test_outage_is_caught_up_from_the_long_feed_however_long_that_takes(launch, jma, hook):
    daemon = await launch(route(hook))
    broken = failing(jma, {"extra.xml", "extra_l.xml"})
    await daemon.until(lambda: "Cannot read" in daemon.log)
    missed = jma.publish(rain(jma.now() + MINUTE, "43", CHIBA), short=False)
    jma.clock_ahead = HOUR
    broken.remove("extra.xml")
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    broken.clear()
    await daemon.committed(missed)
    assert moves(events(hook)) == [("issued", FUKUI.code, "03"), ("issued", CHIBA.code, "43")]
    assert [event["data"]["late"] for event in events(hook)] == [False, True]


@virtual
async def test_summary_listed_with_a_storm_does_not_swallow_it(launch, jma, hook):
    daemon = await launch(route(hook))
    now = jma.now()
    names = [jma.publish(rain(now - 12 * MINUTE, "33")), jma.publish(rain(now - 9 * MINUTE, None))]
    last = jma.publish(summary(now, None))

    async def summary_first(request):
        if request.match_info["name"] == "extra.xml":
            await daemon.until(lambda: jma.requests[last])

    jma.intercept = summary_first
    await daemon.committed(*names, last)
    assert moves(events(hook)) == [("issued", FUKUI.code, "33"), ("lifted", FUKUI.code, None)]


@virtual
async def test_after_more_than_a_week_it_resynchronises_with_a_snapshot(launch, jma, hook):
    old = jma.publish(summary(jma.now(), "03"))
    daemon = await launch(route(hook))
    await daemon.committed()
    await daemon.stop()
    jma.withdraw(old)
    jma.clock_ahead = timedelta(days=9)
    jma.publish(summary(jma.now(), "43"))
    await daemon.start()
    await daemon.committed()
    assert [kinds_in(event) for event in events(hook, "snapshot")] == [{FUKUI.code: "03"}, {FUKUI.code: "43"}]
    assert events(hook) == []


@virtual
async def test_first_start_fetches_only_what_the_state_needs(launch, jma, hook):
    now = jma.now()
    unneeded = [jma.publish(summary(now - HOUR, None)), jma.publish(rain(now - HOUR, "33"), short=False)]
    jma.publish(summary(now - 2 * MINUTE, "03"))
    jma.publish(rain(now - 4 * MINUTE, "43"))
    jma.publish(rain(now - 31 * MINUTE, "33", CHIBA), short=False)
    daemon = await launch(route(hook))
    await daemon.stop()
    await daemon.start()
    await daemon.committed()
    assert [kinds_in(event) for event in events(hook, "snapshot")] == [{FUKUI.code: "43", CHIBA.code: "33"}]
    assert [jma.requests[name] for name in unneeded] == [0, 0]


@virtual
async def test_first_start_falls_back_to_an_older_summary(launch, jma, hook):
    jma.publish(summary(jma.now() - 10 * MINUTE, "43"))
    failing(jma, {jma.publish(summary(jma.now(), "43"))})
    await launch(route(hook))
    await hook.wait_for(1)
    assert kinds_in(events(hook, "snapshot")[0]) == {FUKUI.code: "43"}


@virtual
async def test_first_start_without_a_long_feed_says_so_and_announces_no_history(launch, jma, hook):
    jma.publish(rain(jma.now() - HOUR, "43", CHIBA), short=False)
    broken = failing(jma, {"extra_l.xml"})
    daemon = await launch(route(hook), wait=False)
    await hook.wait_for(1)
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    assert not await daemon.ready()
    broken.clear()
    await daemon.until(daemon.ready)
    await daemon.committed()
    first, second = events(hook, "snapshot")
    assert (first["data"]["complete"], second["data"]["complete"]) == (False, True)
    assert kinds_in(second) == {FUKUI.code: "03", CHIBA.code: "43"}
    assert moves(events(hook)) == [("issued", FUKUI.code, "03")]


@virtual
async def test_history_that_a_first_start_could_not_download_is_never_announced(launch, jma, hook):
    old = jma.publish(river(jma.now() - 72 * HOUR, "40"))
    recent = jma.publish(rain(jma.now() - MINUTE, "43"))
    broken = failing(jma, {old, recent})
    daemon = await launch(route(hook))
    await daemon.committed()
    await daemon.stop()
    broken.clear()
    await daemon.start()
    await daemon.until(lambda: len(events(hook, "snapshot")) > 1)
    first, second = (event["data"] for event in events(hook, "snapshot"))
    assert (first["complete"], first["in_force"], second["complete"]) == (False, [], True)
    assert {entry["product"] for entry in second["in_force"]} == {"river", "warning"}
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")]


@virtual
async def test_what_a_lagging_long_feed_withheld_from_a_first_start_comes_as_a_snapshot(launch, jma, hook):
    jma.frozen_at = jma.now() - 15 * MINUTE
    jma.publish(rain(jma.now() - MINUTE, "03"), long=False)
    daemon = await launch(route(hook))
    jma.publish(river(jma.now() - 12 * MINUTE, "40"), short=False)
    jma.frozen_at = None
    await daemon.until(lambda: any(event["data"]["complete"] for event in events(hook, "snapshot")), 60)
    first, *later = (len(event["data"]["in_force"]) for event in events(hook, "snapshot"))
    # The check `feed_gap` may outlast the second snapshot, which is then not yet called complete.
    assert first == 1 and later in ([2], [2, 2])
    assert events(hook) == []


@virtual
async def test_summary_waits_for_a_long_feed_that_fails_at_first(launch, jma, hook):
    daemon = await launch(route(hook))
    await daemon.stop()
    now = jma.now()
    jma.publish(rain(now - 2 * HOUR, "33"), short=False)
    jma.publish(rain(now - HOUR, None), short=False)
    last = jma.publish(summary(now, None))
    broken = failing(jma, {"extra_l.xml"})
    daemon.spawn()
    await daemon.until(lambda: jma.requests["extra_l.xml"] > 3)
    broken.clear()
    await daemon.until(daemon.ready)
    await daemon.committed(last)
    assert moves(events(hook)) == [("issued", FUKUI.code, "33"), ("lifted", FUKUI.code, None)]


@virtual
async def test_forecast_ends_by_a_sweep_that_survives_a_restart(launch, jma, hook):
    daemon = await launch(route(hook, products=["upgrade_notice"]))
    issued = Issued("09", criteria_at=jma.now() + HOUR, criteria_hours=2)
    await daemon.committed(jma.publish(warning_telegram("VPWW56", jma.now(), {FUKUI: [issued]})))
    await daemon.stop()
    jma.pass_time(3 * HOUR + MINUTE)
    await daemon.start()
    await daemon.committed()
    assert moves(events(hook)) == [("issued", FUKUI.code, "49"), ("ended", FUKUI.code, None)]


@virtual
async def test_first_start_shows_rivers_and_tsunami_in_force_and_announces_no_old_quake(launch, jma, hook):
    now = jma.now()
    region = Region("442", "静岡県中部", "22", "6-")
    for telegram in (
        river(now - 72 * HOUR, "40"),
        tsunami_warning(now - 2 * HOUR, [Coast("210", "岩手県", "52")]),
        quake_report("VXSE51", now - 3 * HOUR, Source(now - 3 * HOUR), [region]),
    ):
        jma.publish(telegram, short=False)
    daemon = await launch(route(hook))
    await daemon.committed(jma.publish(river(now, "10", serial=2)))
    in_force = events(hook, "snapshot")[0]["data"]["in_force"]
    assert {(entry["product"], entry["kind"]["code"]) for entry in in_force} >= {
        ("river", "40"),
        ("tsunami", "52"),
    }
    assert [move[0] for move in moves(events(hook))] == ["lifted"]


@virtual
async def test_restart_replays_every_missed_tsunami_event(launch, jma, hook):
    iwate, kochi, now = Coast("210", "岩手県", "51"), Coast("610", "高知県", "51"), jma.now()
    jma.publish(tsunami_warning(now, [iwate], event_id="20260101000000"))
    daemon = await launch(route(hook))
    await daemon.stop()
    jma.pass_time(5 * HOUR)
    jma.publish(
        tsunami_warning(now + HOUR, [replace(iwate, kind="50")], event_id="20260101000000"), short=False
    )
    jma.publish(tsunami_warning(now + 2 * HOUR, [kochi], event_id="20260101020000"), short=False)
    await daemon.start()
    await daemon.committed()
    assert moves(events(hook)) == [("lifted", "210", None), ("issued", "610", "51")]
