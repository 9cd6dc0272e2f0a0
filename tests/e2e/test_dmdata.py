"""Telegrams pushed by DMDATA.JP, with the feeds as the safety net."""

import base64
import gzip
import io
import json
import random
import signal
import zipfile
from datetime import timedelta

import msgspec
import pytest
from aiohttp import web

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram
from consumer.demo.dmdata import DmdataStandIn, scope_of
from consumer.demo.standin import StandIn
from consumer.dmdata.api import Api, DmdataError, Ticket
from consumer.dmdata.trial import try_key
from consumer.network import open_session
from consumer.settings.model import DmdataSettings
from consumer.state.replay import Replay
from handlers.model import Area
from handlers.telegram import MAX_BYTES
from tests.support.daemon import checks, events, moves, route
from tests.support.weather import CHIBA, FUKUI, ONO, rain, summary

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
IWATE = Coast("210", "岩手県", "52")
QUAKES, WEATHER = "telegram.earthquake", "telegram.weather"


@pytest.fixture
async def relay(jma):
    async with DmdataStandIn(jma.now) as stand_in:
        yield stand_in


async def refuse(_):
    return web.Response(status=403, text="<html>A proxy says no</html>")


def sources(hook):
    return [event["data"]["telegram"]["source"] for event in events(hook)]


def told(hook, check):
    return [e["data"]["message"] for e in events(hook, "health") if e["data"]["check"] == check]


async def test_replica_that_inherits_a_lost_store_repeats_nothing_and_pushes_wait_for_the_state(
    launch, jma, relay, hook, start_redis
):
    settings = {"redis": {"url": (await start_redis()).url}, "dmdata": relay.settings}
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


async def test_first_copy_alerts_and_the_second_makes_no_event(launch, jma, relay, hook):
    relay.ping_seconds = 0.05
    daemon = await launch(route(hook), dmdata=relay.settings, log={"level": "debug"})
    await daemon.until(lambda: relay.connected and relay.connected[0].pongs > 1)
    now = jma.now() - MINUTE
    tsunami, overtaken, newer = tsunami_warning(now, [IWATE]), rain(now, "03"), rain(now + SECOND, "43")
    fed = rain(now, "33", CHIBA)
    await daemon.committed(jma.publish(fed))
    for telegram in (tsunami, fed, newer, newer):
        await relay.push(telegram)
    await daemon.until(lambda: len(events(hook)) == 3)
    await daemon.committed(*map(jma.publish, (tsunami, overtaken, newer)))
    assert [move[1:] for move in moves(events(hook))] == [
        (CHIBA.code, "33"),
        ("210", "52"),
        (FUKUI.code, "43"),
    ]
    assert sources(hook) == ["feed", "dmdata", "dmdata"] and checks(hook) == []

    async def both_show_a_delay():
        shown = json.loads((await daemon.get("/api/v1/status"))[1])["sources"]
        return [s["name"] for s in shown if s["up"] and s["delay_seconds"]] == ["feed", "dmdata"]

    await daemon.until(both_show_a_delay)
    metrics, status = (await daemon.get("/metrics"))[1], (await daemon.command("status")).stdout
    assert 'keiho_source_delivery_delay_seconds_count{source="dmdata"} 2.0' in metrics
    assert all(f'keiho_source_telegrams_total{{source="{s}"}} 2.0' in metrics for s in ("feed", "dmdata"))
    assert 'keiho_source_up{source="dmdata"} 1.0' in metrics and "dmdata   up, latest alert" in status

    # What it cannot use costs neither the socket nor the next telegram.
    message, zipped = relay.message(rain(now, "33", ONO)), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", rain(now, "03", ONO).data)
    for odd in (
        {"type": "news"},
        {"type": "data"},
        message | {"format": "a/n"},
        message | {"head": {"type": "VXSE45"}},
        message | {"body": message["body"][:200]},
        message | {"body": base64.b64encode(gzip.compress(bytes(MAX_BYTES + 1), 1)).decode()},
        relay.message(rain(now + 60 * MINUTE, "33", ONO)),
        message | {"compression": "zip", "body": base64.b64encode(zipped.getvalue()).decode()},
    ):
        await relay.send(odd)
    await daemon.until(lambda: len(events(hook)) == 4)
    assert moves(events(hook))[3] == ("issued", ONO.code, "03") and "larger than 32 MB" in daemon.log
    (socket,) = relay.sockets
    shown = daemon.log + metrics + status + (await daemon.get("/api/v1/status"))[1]
    assert not any(secret in shown for secret in (relay.key, socket.ticket, relay.socket_url))

    # The feed alone brings three in a row.
    await daemon.committed(*(jma.publish(rain(jma.now(), "10", town)) for town in (FUKUI, ONO, CHIBA)))
    await daemon.until(lambda: checks(hook))
    await relay.push(summary(jma.now() + MINUTE, "33", issued_at=jma.now() + MINUTE))
    await relay.push(rain(jma.now() + SECOND, None, CHIBA))
    await daemon.until(lambda: len(checks(hook)) > 1)
    await daemon.until(lambda: ("upgraded", FUKUI.code, "33") in moves(events(hook)))
    assert checks(hook) == [("dmdata", False), ("dmdata", True)] and "did not push" in told(hook, "dmdata")[0]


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


async def test_pings_are_answered_while_a_summary_is_read(launch, jma, relay, hook):
    towns = [Area(f"18{number:03}00", "町") for number in range(1000)]
    kinds = [Issued(code, "継続", at=jma.now()) for code in ("03", "09", "05", "07", "14", "20")]
    message = relay.message(summary_telegram(jma.now(), dict.fromkeys(towns, kinds)))
    relay.ping_seconds = 0.001
    daemon = await launch(route(hook), dmdata=relay.settings)
    (socket,) = await daemon.until(lambda: relay.connected)
    await relay.send(message)
    pongs = socket.pongs
    with daemon.store() as store:
        # A loop that stood still until the commit would answer the one ping under way.
        await daemon.until(lambda: socket.pongs > pongs + 2 or store.exists("keiho:state"))
    assert socket.pongs > pongs + 2
    await daemon.until(lambda: sources(hook) == ["dmdata"])


async def test_socket_comes_back_after_errors_silence_and_a_crash(launch, jma, relay, hook):
    relay.limit, stranger = 2, relay.occupy("keiho-0123456789ab")
    daemon = await launch(route(hook), dmdata=relay.settings, watchdog={"unreachable_after": 2})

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


async def test_sockets_that_start_and_then_say_nothing_are_no_recovery(launch, jma, relay, hook):
    daemon = await launch(route(hook), dmdata=relay.settings, watchdog={"unreachable_after": 2})
    for _ in range(3):
        await daemon.until(lambda: relay.connected)
        relay.fall_silent()
    since = len(checks(hook))
    await daemon.until(lambda: relay.connected)
    assert checks(hook)[-1:] == [("dmdata", False)] and ("dmdata", True) not in checks(hook)[since:]
    await daemon.until(lambda: checks(hook)[-1] == ("dmdata", True))


async def test_alerts_flow_without_jma_and_the_socket_moves_only_with_the_lease(
    launch, jma, relay, hook, start_redis
):
    jma.spoil("*", "503")
    relay.contracts = {QUAKES}
    settings = {
        "redis": {"url": (await start_redis()).url},
        "dmdata": relay.settings | {"classifications": [QUAKES, WEATHER]},
        "watchdog": {"unreachable_after": 2},
    }
    poller = await launch(route(hook), wait=False, **settings)
    await poller.until(lambda: relay.connected)
    async with StandIn() as other_way:
        heir = await launch(
            route(hook), wait=False, jma_settings={"feed_url": other_way.feed_url}, **settings
        )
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


async def test_refused_key_is_told_at_once_and_not_hammered(launch, jma, relay, hook):
    daemon = await launch(route(hook), dmdata=relay.settings | {"api_key": "AKe.mistaken"})
    await daemon.until(lambda: checks(hook))
    result = await daemon.command("check")
    assert result.returncode == 1 and "the API key is refused" in result.stdout
    assert "HTTP 401" in told(hook, "dmdata")[0] and relay.requests["POST /v2/socket"] == 2


@pytest.mark.parametrize("refuses_partial", [False, True])
@pytest.mark.parametrize("may_list", [False, True])
async def test_key_gets_what_is_under_contract(relay, refuses_partial, may_list):
    relay.contracts, relay.refuses_partial = {QUAKES, WEATHER, "eew.forecast"}, refuses_partial
    if not may_list:
        relay.scopes.remove("contract.list")
    assert await try_key(DmdataSettings(**relay.settings)) == [QUAKES, WEATHER]
    assert {socket.status for socket in relay.sockets} == {"closed"}


@pytest.mark.parametrize("may_list", [False, True])
async def test_key_gets_what_it_has_the_scopes_for(relay, may_list):
    relay.scopes = {"socket.start", scope_of(QUAKES), *["contract.list"] * may_list}
    assert await try_key(DmdataSettings(**relay.settings)) == [QUAKES]


async def test_socket_is_replaced_only_for_a_contract_that_has_ended_or_can_be_added(relay):
    relay.contracts = {QUAKES, WEATHER}
    relay.scopes.remove(scope_of(WEATHER))
    async with open_session() as session:
        api = Api(session, DmdataSettings(**relay.settings))

        async def differs():
            return await api.would_differ("keiho-a", carried=[QUAKES], missing=[WEATHER])

        assert not await differs()
        relay.scopes.add(scope_of(WEATHER))
        assert await differs()
        relay.contracts = set()
        assert await differs()
        relay.scopes.remove("contract.list")
        relay.contracts = {QUAKES}
        assert not await differs()
        relay.contracts.add(WEATHER)
        assert await differs()
        relay.intercept = refuse
        assert not await differs()


async def test_key_follows_no_redirect(relay):
    async with DmdataStandIn() as elsewhere:

        async def redirect(_):
            return web.Response(status=307, headers={"Location": f"{elsewhere.url}/socket"})

        relay.intercept = redirect
        with pytest.raises(DmdataError, match="HTTP 307"):
            await try_key(DmdataSettings(**relay.settings))
        assert not elsewhere.requests


@pytest.mark.parametrize(
    ("api", "socket"), [("https://api.example/v2", "ws://127.0.0.1/"), ("http://127.0.0.1/v2", "ftp://a/")]
)
def test_socket_needs_tls_unless_the_api_is_on_loopback(api, socket):
    ticket = msgspec.convert({"websocket": {"id": 1, "url": socket}, "classifications": []}, Ticket)
    with pytest.raises(DmdataError, match="not wss://"):
        Api(None, DmdataSettings(api_key="key", url=api)).address(ticket)
