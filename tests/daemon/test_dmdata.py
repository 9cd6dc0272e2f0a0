"""Telegrams pushed by DMDATA.JP, with the feeds as the safety net."""

import json
import random
import signal
from datetime import timedelta

from aiohttp import web

from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.standin import StandIn
from consumer.state.replay import Replay
from tests.support.daemon import checks, events, moves, route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
IWATE = Coast("210", "岩手県", "52")
QUAKES, WEATHER = "telegram.earthquake", "telegram.weather"


async def refuse(_):
    return web.Response(status=403, text="<html>A proxy says no</html>")


def sources(hook):
    return [event["data"]["telegram"]["source"] for event in events(hook)]


def told(hook, check):
    return [e["data"]["message"] for e in events(hook, "health") if e["data"]["check"] == check]


@virtual
async def test_replica_that_inherits_a_lost_store_repeats_nothing_and_pushes_wait_for_the_state(
    launch, jma, relay, hook
):
    settings = {"dmdata": relay.settings}
    first = await launch(route(hook), **settings)
    heir = await launch(route(hook), **settings)
    await first.until(lambda: relay.connected)
    now = jma.now()
    fed, pushed, later = rain(now, "33"), rain(now, "43", CHIBA), rain(now + SECOND, "03")
    await first.committed(jma.publish(fed))
    await relay.push(pushed)
    await first.until(lambda: len(events(hook)) == 2)
    with first.store() as store:
        beats = int(store.hget("keiho:meta", "beats"))
        await first.until(lambda: int(store.hget("keiho:meta", "beats")) > beats + 3)
        await first.stop(signal.SIGKILL)
        await first.until(lambda: not relay.connected)
        jma.spoil("*VPWW55*", "503")
        store.flushall()
    await heir.until(lambda: relay.connected)
    await relay.push(later)
    jma.mend()
    await heir.until(lambda: len(events(hook)) == 3)
    await heir.committed(jma.publish(pushed))
    await heir.until(lambda: len(events(hook, "snapshot")[-1]["data"]["in_force"]) == 2)
    assert [move[0] for move in moves(events(hook))] == ["issued", "issued", "downgraded"]


@virtual
async def test_any_interleaving_with_gaps_ends_as_the_feed_alone_would(launch, jma, relay, hook):
    daemon = await launch(route(hook, min_severity="notice"), dmdata=relay.settings)
    await daemon.until(lambda: relay.connected)
    dice, began, alone = random.Random(16), jma.now() - 5 * MINUTE, Replay()
    codes = (None, "10", "03", "43", "33")
    storm = [
        rain(began + n // 2 * SECOND, dice.choice(codes), dice.choice((FUKUI, ONO, CHIBA))) for n in range(60)
    ]
    copies = [(n + dice.uniform(0, 12), False, telegram) for n, telegram in enumerate(storm)]
    copies += [
        (n + dice.uniform(0, 6), True, telegram) for n, telegram in enumerate(storm) if dice.random() < 0.6
    ]
    names = []
    for _, pushed, telegram in sorted(copies, key=lambda copy: copy[0]):
        if pushed:
            await relay.push(telegram)
        else:
            names.append(jma.publish(telegram))
            alone.feed(telegram.data, telegram.name)
            if dice.random() < 0.3:
                await daemon.committed(*names)
    await daemon.committed(*names)
    heard = {}
    for change in (change for event in events(hook) for change in event["data"]["changes"]):
        area, after = change["area"]["code"], change["after"] and change["after"]["code"]
        assert after != heard.get(area)
        heard[area] = after
    assert {area: code for area, code in heard.items() if code} == {
        entry.area.code: entry.kind.code for entry in alone.in_force()
    }
    assert set(sources(hook)) == {"feed", "dmdata"}


@virtual
async def test_socket_comes_back_after_errors_silence_and_a_crash(launch, jma, relay, hook):
    relay.limit, stranger = 2, relay.occupy("keiho-0123456789ab")
    daemon = await launch(route(hook), dmdata=relay.settings, watchdog={"unreachable_after": 20})

    async def comes_back():
        await daemon.until(lambda: relay.connected)

    await comes_back()
    await relay.close(4503)
    await comes_back()
    relay.fall_silent()
    await comes_back()
    assert "fell silent" in daemon.log

    relay.intercept = refuse
    await relay.close()
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    await daemon.until(lambda: checks(hook))
    assert "feed's pace" in told(hook, "dmdata")[0] and sources(hook) == ["feed"]
    assert not json.loads((await daemon.get("/api/v1/status"))[1])["stale"]
    relay.intercept = None
    await comes_back()

    relay.fall_silent()
    await daemon.stop(signal.SIGKILL)
    await daemon.start()
    await comes_back()
    await daemon.until(lambda: checks(hook)[-1] == ("dmdata", True))
    assert stranger.status == "open"


@virtual
async def test_sockets_that_start_and_then_say_nothing_are_no_recovery(launch, jma, relay, hook):
    daemon = await launch(route(hook), dmdata=relay.settings, watchdog={"unreachable_after": 20})
    for _ in range(3):
        await daemon.until(lambda: relay.connected)
        relay.fall_silent()
    since = len(checks(hook))
    await daemon.until(lambda: relay.connected)
    assert checks(hook)[-1:] == [("dmdata", False)] and ("dmdata", True) not in checks(hook)[since:]
    await daemon.until(lambda: checks(hook)[-1] == ("dmdata", True))


@virtual
async def test_alerts_flow_without_jma_and_the_socket_moves_only_with_the_lease(launch, jma, relay, hook):
    jma.spoil("*", "503")
    relay.contracts = {QUAKES}
    settings = {
        "dmdata": relay.settings | {"classifications": [QUAKES, WEATHER]},
        "watchdog": {"unreachable_after": 20},
    }
    poller = await launch(route(hook), wait=False, **settings)
    await poller.until(lambda: relay.connected)
    async with StandIn() as other_way:
        heir = await launch(route(hook), wait=False, jma={"feed_url": other_way.feed_url}, **settings)
        await relay.push(tsunami_warning(jma.now(), [IWATE]))
        await poller.until(lambda: events(hook) and told(hook, "jma") and told(hook, "dmdata"))
        assert f"Alerts still flow through DMDATA.JP ({QUAKES})" in told(hook, "jma")[0]
        assert f"no contract for {WEATHER}" in told(hook, "dmdata")[0]
        with poller.store() as store:
            # Long enough for a poller without a socket to have asked for relief.
            await poller.until(lambda: int(store.hget("keiho:meta", "beats")) > 14)
        assert not other_way.requests["regular.xml"] and len(relay.sockets) == 1

        relay.fall_silent()
        await poller.stop()
        await heir.until(lambda: relay.connected)
        await relay.push(tsunami_warning(jma.now(), [Coast("210", "岩手県", "51")]))
        await heir.until(lambda: len(events(hook)) == 2)
        await relay.close(4807)
        await heir.until(lambda: "the contract has ended" in told(hook, "dmdata")[-1])
    assert sources(hook) == ["dmdata", "dmdata"]


@virtual
async def test_refused_key_is_told_at_once_and_not_hammered(launch, jma, relay, hook):
    daemon = await launch(route(hook), dmdata=relay.settings | {"api_key": "AKe.mistaken"})
    await daemon.until(lambda: checks(hook))
    result = await daemon.command("check")
    assert result.returncode == 1 and "the API key is refused" in result.stdout
    assert "HTTP 401" in told(hook, "dmdata")[0] and relay.requests["POST /v2/socket"] == 2
