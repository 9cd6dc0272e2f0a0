"""Receivers that are slow, hang or fail, and what becomes of their queues."""

import asyncio
import json

import pytest
from aiohttp import web

from tests.support.daemon import checks, events, moves, route
from tests.support.stores import Storm, assert_nothing_leaks, hang, heard, keep_answering, last_word, queued
from tests.support.virtual import virtual


def kinds(found):
    return [code for _, _, code in moves(event for event in found if event["type"] == "keiho.change")]


def buried(daemon):
    with daemon.store() as store:
        ids = [fields[b"payload"] for _, fields in store.xrange("keiho:dead")]
        return kinds(map(json.loads, store.hmget("keiho:payloads", ids)))


def leak_free(daemon):
    with daemon.store() as store:
        assert_nothing_leaks(store)
        return store.hlen("keiho:payloads")


@virtual
async def test_slow_hanging_and_dead_receivers_delay_no_other_route(launch, jma, services, ops):
    slow, hanging, let_go = services.add("webhook"), services.add("webhook"), asyncio.Event()

    async def dawdle(_):
        await let_go.wait()
        return slow.answer(slow.requests[-1])

    slow.script.append(dawdle)
    # More than a connection pool usually holds, and on the same host as the route that works.
    hanging.script.extend([hang] * 120)
    daemon = await launch(
        *(route(hanging, f"hanging{n}") for n in range(120)),
        route(slow, "slow"),
        route(ops, "dead", url="http://127.0.0.1:9/"),
        route(ops, "ops"),
        delivery={"timeout": 120},
    )
    await daemon.until(lambda: not hanging.script)
    Storm(jma)("03", "43", None)
    await daemon.until(lambda: heard(ops) == ["03", "43", None])
    assert slow.posts == hanging.posts == []
    let_go.set()
    await daemon.until(lambda: heard(slow) == ["03", "43", None])


@virtual
async def test_retries_obey_retry_after_outlast_a_timeout_and_keep_order(launch, jma, hook):
    daemon = await launch(route(hook))
    await daemon.committed()
    hook.script.extend([web.Response(status=429, headers={"Retry-After": "20"}), None, hang])
    await daemon.committed(*Storm(jma)("03", "43", None))
    refused, accepted, timed_out, repeated, _ = hook.requests[1:]
    assert accepted.at - refused.at >= 20
    assert refused.body == accepted.body and timed_out.body == repeated.body
    assert heard(hook) == ["03", "43", None] and leak_free(daemon) == 0


@virtual
async def test_route_that_fails_for_too_long_is_told_of_and_later_gets_a_snapshot(launch, jma, hook, ops):
    limits = {"delivery": {"retry_for": 60}, "watchdog": {"route_after": 10}}
    daemon, storm = await launch(route(hook), route(ops, "ops"), **limits), Storm(jma)
    await daemon.committed()
    keep_answering(hook, 500)
    await daemon.committed(*storm("03"), timeout=100)
    failing, lost = (event["data"]["message"] for event in events(ops, "health"))
    assert "keeps failing" in failing and "dead letter" in lost
    hook.script.clear()
    storm("43")
    await daemon.until(lambda: heard(hook) == ["43"] and last_word(hook) == ["43"])
    await daemon.committed()
    assert checks(ops)[-1] == ("route:webhook", True) and leak_free(daemon) == 1


@virtual
async def test_start_with_the_local_clock_days_ahead_gives_no_event_up(launch, jma, hook):
    daemon = await launch(route(hook))
    await daemon.committed()
    keep_answering(hook, 500)
    Storm(jma)("03")
    with daemon.store() as store:
        await daemon.until(lambda: store.hexists("keiho:trouble", "webhook"))
        await daemon.stop()
        # Nothing tells it the true time.
        daemon.configure(jma={"feed_url": "http://127.0.0.1:9/"})
        daemon.replica.clock_error = 3 * 86400
        hook.requests.clear()
        daemon.spawn()
        await daemon.until(lambda: len(hook.requests) >= 3)
        hook.secret = None  # The signature's time is three days out, too.
        hook.script.clear()
        await daemon.until(lambda: heard(hook) or store.xlen("keiho:dead"))
        assert heard(hook) == ["03"] and not store.xlen("keiho:dead")


@virtual
async def test_overflowing_queue_gives_up_its_oldest_events_and_says_so(launch, jma, hook, ops):
    daemon = await launch(route(hook), route(ops, "ops", min_severity="emergency"), delivery={"max_queue": 2})
    await daemon.committed()
    keep_answering(hook, 503)
    Storm(jma)("03", "43", "03", None, "43")
    with daemon.store() as store:
        await daemon.until(lambda: store.xlen("keiho:dead") == 3 and checks(ops))
    hook.script.clear()
    await daemon.until(lambda: heard(hook) == [None, "43"] and last_word(hook) == ["43"])
    assert "more than 2 events were waiting" in events(ops, "health")[0]["data"]["message"]
    assert buried(daemon) == ["03", "43", "03"] and leak_free(daemon) == 3


@pytest.mark.parametrize("by", ["restart", "SIGHUP"])
@virtual
async def test_renamed_route_keeps_its_queue_and_a_removed_one_leaves_dead_letters(
    launch, jma, services, hook, ops, by
):
    removed = services.add("webhook")
    routes = route(hook, "old"), route(removed, "removed"), route(ops, "ops")
    daemon, storm = await launch(*routes, watchdog={"route_after": 0.1}), Storm(jma)
    await daemon.committed()
    hook.script.append(web.Response(status=503, headers={"Retry-After": "600"}))
    keep_answering(removed, 503)
    await queued(daemon, storm("03", "43"))
    await daemon.until(lambda: len(checks(ops)) == 2)
    daemon.configure(routes=[route(hook, "new"), route(ops, "ops")])
    if by == "restart":
        await daemon.stop()
        daemon.spawn()
    else:
        daemon.reload()
        await daemon.until(lambda: "Reloaded" in daemon.log)
    storm(None)
    await daemon.until(lambda: None in heard(hook) and len(checks(ops)) == 4)
    await daemon.committed()
    assert heard(hook) == ["03", "43", None] and len(events(hook, "snapshot")) == 1
    assert sorted(checks(ops)[2:]) == [("route:old", True), ("route:removed", True)]
    assert "Route old was renamed new" in daemon.log and "Route removed was removed" in daemon.log
    assert buried(daemon) == ["03", "43"]
    if by == "SIGHUP":
        nowhere = await daemon.command("deliveries", "resend", "--all")
        assert nowhere.returncode == 2 and "--to NAME" in nowhere.stderr
        await daemon.command("deliveries", "resend", "--all", "--to", "ops")
        await daemon.until(lambda: heard(ops)[3:] == ["03", "43"] and last_word(ops) == [])
        await daemon.committed()
        assert leak_free(daemon) == 0
