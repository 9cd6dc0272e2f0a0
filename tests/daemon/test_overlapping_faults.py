"""Faults that go wrong only together, as the simulation has found them."""

import asyncio
from datetime import timedelta

import pytest
from aiohttp import web

from handlers.model import Area
from tests.simulation.world import simulated
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.daemon import moves
from tests.support.dmdata import DmdataStandIn
from tests.support.weather import ONO, rain, summary


@simulated
async def test_a_wrong_clock_gives_up_no_new_event_of_a_route_that_has_long_been_failing(world):
    hook = await world.receiver("webhook")
    daemon = await world.start(routes=[hook.route], delivery={"retry_for": 100})
    hook.fail(503)
    world.issue(rain(world.now(), "03"))
    await world.until(world.store.dead_letters, 200)
    daemon.clock_error = 3600
    world.issue(rain(world.now(), "43"))
    await asyncio.sleep(40)
    assert len(world.store.dead_letters()) == 1


@simulated
async def test_no_replica_is_ready_while_the_leader_cannot_commit_to_a_full_store(world):
    hook = await world.receiver("webhook")
    _, other = [await world.start(routes=[hook.route]) for _ in range(2)]
    world.store.fail("full")
    world.issue(rain(world.now(), "43"))
    await world.until(lambda: not other.running.ready, 60)
    world.store.mend()
    await world.until(lambda: other.running.ready, 60)


@simulated
async def test_a_url_that_gives_another_telegram_is_told_as_soon_as_that_is_a_fault(world):
    hook = await world.receiver("webhook")
    await world.start(routes=[hook.route], watchdog={"unreachable_after": 280})
    world.issue(summary(world.now(), None))
    await asyncio.sleep(5)
    world.jma.spoil("*VPWW55*", "other")
    world.issue(rain(world.now(), "43"))
    await world.until(lambda: ("telegram:VPWW55", False) in world.checks(), 290)


@simulated
async def test_telegrams_that_a_dead_socket_missed_are_not_held_against_the_next(world):
    hook = await world.receiver("webhook")
    relay = await world.stack.enter_async_context(DmdataStandIn(world.jma.now))
    await world.start(routes=[hook.route], dmdata=relay.settings, watchdog={"unreachable_after": 60})
    await world.until(lambda: relay.connected)
    relay.fall_silent()
    for code in ("03", "43", "33"):
        await asyncio.sleep(5)
        world.issue(rain(world.now(), code))
    await world.until(lambda: ("dmdata", False) in world.checks(), 60)
    await world.until(lambda: ("dmdata", True) in world.checks(), 400)


@simulated(cache_period=60)
async def test_after_a_suspend_a_summary_still_waits_for_the_warnings_before_it(world):
    hook = await world.receiver("webhook")
    world.issue(summary(world.now(), None))
    daemon = await world.start(routes=[hook.route], jma={"poll_interval": "auto"})
    await asyncio.sleep(200)
    suspended = asyncio.create_task(daemon.pause(400, suspend=True))
    for telegram, code in ((rain, "43"), (rain, "03"), (summary, "03")):
        await asyncio.sleep(70)
        world.issue(telegram(world.now(), code))
    await suspended
    await asyncio.sleep(130)
    changes = (event for event in hook.events if event["type"] == "keiho.change")
    assert [code for _, _, code in moves(changes)] == ["43", "03"]


@simulated
async def test_an_address_that_is_wrongly_refused_still_gets_a_mail_that_has_waited_long(world):
    mail = await world.receiver("email")
    await world.start(routes=[mail.route | {"to": ["duty@example.com", "night@example.com"]}])
    mail.fail("refused")
    world.issue(rain(world.now(), "33"))
    await asyncio.sleep(70)
    mail.replies["night@example.com"] = "550 No such user"
    mail.mend()
    await world.until(lambda: "レベル５" in mail.texts[-1], 60)
    await asyncio.sleep(30)
    mail.replies.clear()
    await world.until(lambda: "レベル５" in mail.inboxes["night@example.com"][-1].text, 60)


@simulated
async def test_a_fallback_gets_no_refused_copy_after_it_has_heard_that_no_more_will_come(world):
    first, second = await world.receiver("webhook"), await world.receiver("webhook")
    spare = second.route | {"name": "spare", "areas": ["千葉市"], "health": False}
    await world.start(routes=[first.route | {"fallback": "spare"}, spare])
    first.fail(503)
    second.refuses = lambda body: 400 if b"keiho.change" in body and b"1820100" in body else None
    world.issue(rain(world.now(), "43"))
    await asyncio.sleep(1)
    world.issue(rain(world.now(), "43", ONO))
    await asyncio.sleep(100)
    first.mend()
    await world.until(lambda: second.events[-1]["data"].get("fallback", {}).get("closing"), 60)
    heard, second.refuses = len(second.events), lambda body: None
    await asyncio.sleep(40)
    assert not [event for event in second.events[heard:] if event["type"] == "keiho.change"]


@simulated
async def test_a_long_feed_that_stays_empty_is_a_gap_however_the_short_one_moves_on(world):
    async def empty_long_feed(request):
        if request.match_info["name"] == "extra_l.xml":
            updated = f"<updated>{world.now().isoformat()}</updated>"
            listing = f'<feed xmlns="http://www.w3.org/2005/Atom">{updated}</feed>'
            return web.Response(text=listing, content_type="text/xml")
        return None

    hook = await world.receiver("webhook")
    world.jma.short_feed_size, world.jma.intercept = 1, empty_long_feed
    world.issue(rain(world.now() - timedelta(minutes=20), "03"))
    await world.start(routes=[hook.route])
    await world.until(lambda: ("feed_gap", False) in world.checks(), 60)
    world.issue(rain(world.now(), "43"))
    await asyncio.sleep(130)
    assert ("feed_gap", True) not in world.checks()


@simulated
async def test_a_routes_check_recovers_though_the_store_has_lost_its_failure(world):
    hook = await world.receiver("webhook")
    settings = {"watchdog": {"route_after": 2}, "jma": {"poll_interval": 10}}
    await world.start(routes=[hook.route | {"name": "site"}], **settings)
    hook.fail(503)
    world.issue(rain(world.now(), "43"))
    await world.until(lambda: ("route:site", False) in world.checks(), 30)
    hook.mend()
    world.store.client.delete("keiho:trouble")
    await world.until(lambda: ("route:site", True) in world.checks(), 100)


@simulated
async def test_a_wrong_clock_ends_no_pushed_forecast_while_the_feeds_are_down(world):
    hook = await world.receiver("webhook")
    relay = await world.stack.enter_async_context(DmdataStandIn(world.jma.now))
    routes = [{"products": ["early_notice"], "min_severity": "notice", **hook.route}]
    daemon = await world.start(routes=routes, dmdata=relay.settings)
    await daemon.stop()
    world.jma.spoil("*.xml", "html")
    daemon.clock_error = 4 * 86400
    daemon.start()
    await world.until(lambda: relay.connected)
    likely = Likely("heavy_rain", "高", world.now(), world.now() + timedelta(hours=12))
    await relay.push(early_notice(world.now(), [Area("180010", "嶺北")], [likely]))
    await asyncio.sleep(5)
    assert [action for action, *_ in moves(hook.events[1:])] == ["issued"]


@simulated
async def test_a_download_that_a_pause_has_cut_fails_no_check(world):
    async def slowly(request):
        if "VPWW55" in request.path:
            world.jma.intercept = None
            await asyncio.sleep(1000)

    hook = await world.receiver("webhook")
    daemon = await world.start(routes=[hook.route], watchdog={"unreachable_after": 20})
    world.jma.intercept = slowly
    world.issue(rain(world.now(), "43"))
    await world.until(lambda: not world.jma.intercept)
    await daemon.pause(40)
    await world.until(lambda: len(hook.events) > 1, 60)
    await asyncio.sleep(5)
    assert ("telegram:VPWW55", False) not in world.checks()


@pytest.mark.parametrize("step", [3600, -3600])
@simulated
async def test_a_step_of_the_stores_clock_hands_no_route_to_a_second_replica(world, step):
    hooks = [await world.receiver("webhook") for _ in range(4)]
    routes = [{"name": f"r{number}", **hook.route} for number, hook in enumerate(hooks)]
    for _ in range(2):
        await world.start(routes=routes)
    for hook in hooks:
        hook.fail("slow")
    world.issue(rain(world.now(), "33"))
    await world.until(lambda: all(len(hook.events) == 2 for hook in hooks))
    world.store.clock_error = step
    await asyncio.sleep(20)
    assert [len(moves(hook.events[1:])) for hook in hooks] == [1] * 4


@simulated
async def test_a_replica_takes_over_from_a_blind_leader_though_one_feed_is_down_for_both(world):
    hook = await world.receiver("webhook")
    leader, _ = [await world.start(routes=[hook.route]) for _ in range(2)]
    world.jma.spoil("regular.xml", "503")
    world.network.cut(int(world.jma.origin.rpartition(":")[2]), "refused", leader.name)
    world.issue(rain(world.now(), "33"))
    await world.until(lambda: hook.events[-1]["type"] == "keiho.change", 60)


@simulated
async def test_after_a_pause_one_connection_shows_the_state_and_not_two_that_drop_each_other(world):
    home = await world.receiver("mqtt")
    daemon = await world.start(routes=[{"areas": ["福井市"], **home.route}])
    for _ in range(4):
        await daemon.pause(310)
        await asyncio.sleep(11.3)
    home.shown.clear()
    await asyncio.sleep(30)
    assert "offline" not in (payload for *_, payload in home.shown)
