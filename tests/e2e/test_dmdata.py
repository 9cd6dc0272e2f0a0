"""DMDATA.JP, where it takes a process: the log, the metrics and the reading thread."""

import base64
import gzip
import io
import json
import zipfile
from datetime import timedelta

import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram
from handlers.model import Area
from handlers.telegram import MAX_BYTES
from tests.support.daemon import checks, events, moves, route
from tests.support.dmdata import DmdataStandIn
from tests.support.weather import CHIBA, FUKUI, ONO, rain, summary

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
IWATE = Coast("210", "岩手県", "52")


@pytest.fixture
async def relay(jma):
    async with DmdataStandIn(jma.now) as stand_in:
        yield stand_in


def sources(hook):
    return [event["data"]["telegram"]["source"] for event in events(hook)]


def told(hook, check):
    return [e["data"]["message"] for e in events(hook, "health") if e["data"]["check"] == check]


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
