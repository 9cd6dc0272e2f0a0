"""Each check fails once and recovers once."""

import asyncio
import signal
from dataclasses import replace
from datetime import timedelta

from aiohttp import web

from consumer.codes import declared
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.feed.quota import BULK_LIMIT
from handlers.model import JST
from tests.support.daemon import checks, events, moves, route
from tests.support.stores import published
from tests.support.virtual import virtual
from tests.support.weather import FUKUI, rain, summary

SECOND = timedelta(seconds=1)


async def fails_once_and_recovers_once(daemon, hook, check, mend):
    """Returns the failure's message."""
    await daemon.until(lambda: checks(hook))
    status = await daemon.command("status")
    assert status.returncode == 1 and check in status.stdout
    assert "out of date" in status.stdout or not declared(check).doubts_state
    mend()
    await daemon.until(lambda: len(checks(hook)) > 1)
    assert (await daemon.command("status")).returncode == 0
    assert checks(hook) == [(check, False), (check, True)]
    return events(hook, "health")[0]["data"]["message"]


async def refuse(request):
    return web.Response(status=503)


@virtual
async def test_jma_unreachable(launch, jma, services, hook):
    deaf = services.add("webhook")
    daemon = await launch(route(hook), route(deaf, "deaf", health=False))
    with daemon.store() as store, store.pubsub(ignore_subscribe_messages=True) as subscriber:
        subscriber.subscribe("keiho.health")
        jma.intercept = refuse
        await asyncio.sleep(290)
        assert checks(hook) == []
        message = await fails_once_and_recovers_once(
            daemon, hook, "jma", lambda: setattr(jma, "intercept", None)
        )
        assert len(published(subscriber)) == 2
    assert "HTTP 503" in message and checks(deaf) == []


@virtual
async def test_missing_feed_has_its_own_check_and_hides_no_outage(launch, jma, hook):
    async def lack_one(request):
        return web.Response(status=404) if request.match_info["name"] == "other.xml" else None

    jma.intercept = lack_one
    daemon = await launch(route(hook), watchdog={"unreachable_after": 20})
    await daemon.until(lambda: checks(hook))
    jma.intercept = refuse
    await daemon.until(lambda: len(checks(hook)) > 1)
    jma.intercept = None
    await daemon.until(lambda: len(checks(hook)) > 3)
    assert checks(hook) == [("feed_missing", False), ("jma", False), ("jma", True), ("feed_missing", True)]
    assert not events(hook, "snapshot")[0]["data"]["complete"] and "has no other.xml" in daemon.log


@virtual
async def test_restart_is_not_taken_for_a_recovery(launch, jma, hook):
    daemon = await launch(route(hook), watchdog={"unreachable_after": 20})
    jma.intercept = refuse
    await daemon.until(lambda: checks(hook))
    await daemon.stop()
    daemon.configure(watchdog={})
    daemon.spawn()
    await daemon.until(lambda: "Cannot read" in daemon.log)
    await fails_once_and_recovers_once(daemon, hook, "jma", lambda: setattr(jma, "intercept", None))


@virtual
async def test_feed_that_answers_304_but_is_no_longer_updated(launch, jma, hook):
    jma.frozen_at = jma.now()
    daemon = await launch(route(hook))
    jma.pass_time(timedelta(minutes=21))
    message = await fails_once_and_recovers_once(
        daemon, hook, "feed", lambda: setattr(jma, "frozen_at", None)
    )
    assert "21 minutes" in message


@virtual
async def test_no_national_summary(launch, jma, hook):
    daemon = await launch(route(hook), watchdog={"summary_after": 30})
    await daemon.until(lambda: checks(hook))

    async def keep_them_coming(request):
        if request.match_info["name"] == "regular.xml":
            jma.publish(summary(jma.now(), None))

    await fails_once_and_recovers_once(
        daemon, hook, "summary", lambda: setattr(jma, "intercept", keep_them_coming)
    )


@virtual
async def test_telegram_that_cannot_be_read(launch, jma, hook):
    daemon = await launch(route(hook))
    good = rain(jma.now(), "03")
    name = jma.publish(replace(good, data=good.data.replace(b"<Head", b"<<Head")))
    message = await fails_once_and_recovers_once(daemon, hook, "telegram:VPWW55", lambda: jma.publish(good))
    assert name in message and jma.requests[name] >= 3


@virtual
async def test_unknown_code_is_delivered_and_reported(launch, jma, hook):
    daemon = await launch(route(hook))
    jma.publish(warning_telegram("VPWW58", jma.now(), {FUKUI: [Issued("45", name="暴風危険警報")]}))
    known = warning_telegram("VPWW58", jma.now() + SECOND, {FUKUI: [Issued("35")]})
    message = await fails_once_and_recovers_once(daemon, hook, "telegram:VPWW58", lambda: jma.publish(known))
    assert "45" in message and events(hook)[0]["data"]["severity"] == "urgent"


@virtual
async def test_route_that_keeps_failing_is_told_to_the_others(launch, jma, services, hook):
    sick = services.add("webhook")
    daemon = await launch(route(hook), route(sick, "sick"), watchdog={"route_after": 20})
    await daemon.committed()
    sick.script.extend([refuse] * 100)
    jma.publish(rain(jma.now(), "03"))
    message = await fails_once_and_recovers_once(daemon, hook, "route:sick", sick.script.clear)
    assert "503" in message and sick.token not in message + daemon.log
    assert checks(sick) == [] and len(events(sick)) == 1


@virtual
async def test_store_down_is_told_without_the_store(world, launch, jma, hook):
    daemon = await launch(route(hook))
    await daemon.committed()
    world.store.fail("silent")
    name = jma.publish(rain(jma.now(), "43"))
    await daemon.until(lambda: checks(hook))
    assert (await daemon.get("/healthz"))[0] == 503
    world.store.mend()
    await daemon.until(lambda: len(checks(hook)) > 1)
    await daemon.committed(name)
    assert checks(hook) == [("store", False), ("store", True)]
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")]


@virtual
async def test_spent_quota_pauses_summaries_but_not_warnings(launch, jma, hook):
    daemon = await launch(route(hook))
    with daemon.store() as store:
        store.hset("keiho:meta", "downloaded", f"{jma.now().astimezone(JST).date()} {BULK_LIMIT}")
    await daemon.stop(signal.SIGKILL)
    daemon.spawn()
    paused = jma.publish(summary(jma.now(), None))
    jma.publish(rain(jma.now(), "43"))
    await daemon.until(lambda: events(hook) and checks(hook))
    assert jma.requests[paused] == 0
    jma.pass_time(timedelta(days=1))
    await daemon.until(lambda: len(checks(hook)) > 1)
    assert checks(hook) == [("downloads", False), ("downloads", True)]


@virtual
async def test_dead_man_url_is_pinged_only_while_all_is_well(launch, jma, hook):
    url = f"{jma.origin}/ping/secret-token"
    jma.intercept = answer_ping
    daemon = await launch(route(hook), watchdog={"ping_url": url, "ping_interval": 1})
    await daemon.until(lambda: jma.requests["secret-token"])
    jma.frozen_at = jma.now() - timedelta(hours=1)
    await daemon.until(lambda: checks(hook))
    with daemon.store() as store:
        # The daemon learns of failing checks with its heartbeat.
        for _ in range(2):
            beat = store.zrange("keiho:replicas", 0, -1, withscores=True)
            await daemon.until(
                lambda beat=beat: store.zrange("keiho:replicas", 0, -1, withscores=True) != beat
            )
    pings, polls = jma.requests["secret-token"], jma.requests["extra.xml"]
    await daemon.until(lambda: jma.requests["extra.xml"] > polls + 10)
    assert jma.requests["secret-token"] == pings
    jma.frozen_at = None
    await daemon.until(lambda: jma.requests["secret-token"] > pings)
    assert "secret-token" not in daemon.log


async def answer_ping(request):
    return web.Response() if request.path.startswith("/ping/") else None


@virtual
async def test_fault_in_a_background_job_is_told_and_logged_once(world, launch, hook):
    daemon = await launch(route(hook))
    with daemon.store() as store:
        store.hset("keiho:health", "damaged", "not JSON")
    await daemon.until(lambda: checks(hook))
    assert checks(hook) == [("internal", False)]
    await asyncio.sleep(30)
    assert len(world.errors) == 1 and checks(hook) == [("internal", False)]
    world.errors.clear()


@virtual
async def test_a_hundred_bad_rows_are_named_and_only_a_doubt_makes_status_unsure(
    launch, jma, hook, ops, tmp_path
):
    sites = tmp_path / "shops.csv"
    sites.write_text("店名,住所\n本店,福井市\n" + "".join(f"店{n},\n" for n in range(190)), "utf-8")
    hook.script.extend([hook.gone() for _ in range(50)])
    daemon = await launch(
        route(ops, "ops", sites=str(sites)), route(hook, "down"), watchdog={"route_after": 2}
    )
    await daemon.until(lambda: {("sites", False), ("route:down", False)} <= set(checks(ops)))
    [told] = (event["data"] for event in events(ops, "health") if event["data"]["check"] == "sites")
    assert len(told["arguments"]["rows"]) == 101 and "and 90 more" in told["message"]

    daemon.reload(routes=[route(ops, "ops", areas=["福井市"]), route(hook, "down")])
    status = await daemon.command("status")
    assert status.returncode == 1 and "route:down" in status.stdout and "out of date" not in status.stdout
