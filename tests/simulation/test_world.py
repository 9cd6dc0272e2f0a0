"""The scripted interface, and the parts of the world that stand in for real ones."""

import asyncio
import json

import aiohttp
import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from tests.simulation.world import simulated

FUKUI = Area("1820100", "福井市")


def rain(world, code):
    world.issue(warning_telegram("VPWW55", world.now(), {FUKUI: [Issued(code)]}))


@pytest.mark.parametrize("sink", ["webhook", "slack", "ntfy", "email", "mqtt"])
@simulated
async def test_alert_outlasts_an_outage_a_rename_and_a_kill(world, sink):
    receiver = await world.receiver(sink)
    route = {"areas": ["福井市"], "health": False, **receiver.route}
    daemon = await world.start(routes=[{"name": "ops", **route}])
    receiver.fail("refused")
    rain(world, "43")
    await asyncio.sleep(60)
    daemon.reload(routes=[{"name": "renamed", **route}])
    await asyncio.sleep(5)
    daemon.kill()
    daemon.start()
    assert len(receiver.heard) == 1
    receiver.mend()
    await world.until(lambda: "レベル４大雨危険警報" in receiver.texts[-1], 35)


@simulated
async def test_store_goes_by_the_virtual_clock(world):
    hook = await world.receiver("webhook")
    first, second = [await world.start(routes=[hook.route]) for _ in range(2)]
    began = world.time
    first.kill()
    await world.until(lambda: second.leads)
    assert 6 <= world.time - began <= 10.1
    rain(world, "43")
    await world.until(lambda: hook.events[-1]["type"] == "keiho.change")
    [(entry, _)] = world.store.client.xrevrange("keiho:events", count=1)
    assert 0 <= world.time - int(entry.partition("-")[0]) / 1000 < 1


@simulated
async def test_broker_sends_the_will_of_a_killed_daemon(world):
    home = await world.receiver("mqtt")
    daemon = await world.start(routes=[{"areas": ["福井市"], **home.route}])
    rain(world, "43")
    await asyncio.sleep(5)
    retained = home.broker.retained
    assert (retained["home/status"], json.loads(retained["home/state/1820100"])["level"]) == (b"online", 4)
    daemon.kill()
    await world.until(lambda: retained["home/status"] == b"offline", 1)


@simulated
async def test_api_can_be_asked(world):
    rain(world, "43")
    daemon = await world.start(routes=[], http={"listen": "127.0.0.1:0"})
    async with (
        aiohttp.ClientSession(daemon.running.address) as session,
        session.get("/api/v1/state") as answer,
    ):
        assert [entry["kind"]["code"] for entry in (await answer.json())["in_force"]] == ["43"]
