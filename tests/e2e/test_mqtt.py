import asyncio
import json
import signal
from datetime import timedelta

import pytest
from aiohttp import web

from consumer.delivery.sinks.mqtt_state import Topics
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import summary_telegram
from handlers import places
from handlers.model import Area
from tests.support.command import keiho
from tests.support.daemon import checks, moves, route
from tests.support.mosquitto import PASSWORD, Mosquitto
from tests.support.redis_server import free_port
from tests.support.sentinel import certify
from tests.support.stores import Storm
from tests.support.waiting import until

HOME = "#1 自宅+"
AREAS = [{"area": "福井市", "label": HOME}, "大野市"]
RAIN, LEVEL = (HOME, "大雨"), (HOME, "最高レベル")


@pytest.fixture
async def start_broker(tmp_path):
    brokers = []

    async def start(*settings):
        brokers.append(Mosquitto(tmp_path / f"broker{len(brokers)}", *settings))
        return await brokers[-1].start()

    yield start
    for broker in brokers:
        broker.kill()


@pytest.fixture
async def tls_broker(start_broker, tmp_path):
    """A broker that takes only small packets, its mqtts:// URL, and the environment that trusts it."""
    certificate, key = certify(tmp_path / "tls")
    port = free_port()
    tls = f"listener {port} 127.0.0.1", f"certfile {certificate}", f"keyfile {key}"
    broker = await start_broker("max_packet_size 100000", *tls)
    url = broker.url.replace("mqtt:", "mqtts:").replace(str(broker.port), str(port))
    return broker, url, {"SSL_CERT_FILE": str(certificate)}


def home(broker, **keys):
    return {"name": "home", "sink": "mqtt", "url": broker.url, "areas": AREAS, "home_assistant": True} | keys


def shows(broker, rain, level):
    return lambda: [broker.entities().get(key) for key in (RAIN, LEVEL)] == [rain, level]


def unavailable(broker):
    return lambda: set(broker.entities().values()) == {"unavailable"}


async def test_sensors_follow_a_storm_through_restarts_blindness_and_a_reload(
    launch, jma, hook, start_broker
):
    async def refuse(request):
        return web.Response(status=503)

    broker, storm = await start_broker(), Storm(jma)
    watchdog = {"unreachable_after": 0.5, "route_after": 1}
    daemon = await launch(home(broker), route(hook), watchdog=watchdog)
    await daemon.until(shows(broker, "OFF", 0))
    assert (HOME, "雷") not in broker.entities(), "no thunderstorm reaches the route's threshold"

    storm("03", "43", "33")
    await daemon.until(shows(broker, "ON", 5))

    def rises():
        return [
            code for _, _, code in moves(e for e in broker.events("keiho/home") if "changes" in e["data"])
        ]

    await daemon.until(lambda: rises() == ["03", "43", "33"])
    assert broker.entities()["大野市", "大雨"] == broker.entities()[HOME, "津波"] == "OFF"
    assert json.loads(broker.latest["keiho/home/state/1820100"])["names"] == ["レベル５大雨特別警報"]
    since_the_rise = len(broker.messages)

    broker.kill()
    await daemon.until(lambda: ("mqtt", False) in checks(hook))
    await broker.start()
    await daemon.until(shows(broker, "ON", 5))
    await daemon.until(lambda: ("mqtt", True) in checks(hook))

    await broker.subscribe_anew()
    await daemon.until(shows(broker, "ON", 5))
    assert "keiho/home/event" not in broker.latest or not broker.events("keiho/home")[-1]["data"].get(
        "changes"
    )
    broker.latest.clear()
    async with broker.client() as home_assistant:
        await home_assistant.publish("homeassistant/status", "online")
    await daemon.until(shows(broker, "ON", 5))

    jma.intercept = refuse
    await daemon.until(lambda: broker.entities()[HOME, "津波"] is None)
    assert shows(broker, "ON", 5)(), "what is known is still shown"
    jma.intercept = None
    await daemon.until(lambda: broker.entities()[HOME, "津波"] == "OFF")

    assert await daemon.stop() == 0
    await daemon.until(unavailable(broker))
    daemon.configure(routes=[home(broker, areas=AREAS[:1])])
    await daemon.start()
    await daemon.until(lambda: shows(broker, "ON", 5)() and ("大野市", "大雨") not in broker.entities())
    await daemon.until(lambda: broker.latest["keiho/home/state/1820500"] == b"")
    states = [
        json.loads(p) for topic, p in broker.messages[since_the_rise:] if topic.endswith("state/1820100")
    ]
    assert {state["hazards"]["heavy_rain"] for state in states} == {"ON"}

    await daemon.stop(signal.SIGKILL)
    await daemon.until(unavailable(broker))
    assert PASSWORD not in daemon.log


async def test_it_works_behind_more_retained_messages_than_the_broker_will_queue(launch, jma, start_broker):
    broker, topics = await start_broker("max_queued_messages 10"), Topics("keiho/home")
    async with broker.client() as client:
        for number in range(12_000):
            config = f"homeassistant/sensor/{topics.node}/{number}_level/config"
            await client.publish(config, b" " * 500, retain=True)
    daemon = await launch(home(broker, home_assistant=False))
    await daemon.until(lambda: broker.latest.get(topics.status) == b"online")
    Storm(jma)("33")
    await daemon.until(lambda: json.loads(broker.latest["keiho/home/state/1820100"])["level"] == 5)
    assert "cannot show its state" not in daemon.log


async def test_a_replica_takes_over_from_a_frozen_one_and_has_the_last_word(
    launch, jma, start_redis, start_broker
):
    broker, store = await start_broker(), {"url": (await start_redis()).url}
    first = await launch(home(broker), redis=store)
    second = await launch(home(broker), redis=store)
    await first.until(shows(broker, "OFF", 0))
    first.process.send_signal(signal.SIGSTOP)
    Storm(jma)("33")
    await second.until(shows(broker, "ON", 5))
    await first.stop(signal.SIGKILL)
    async with broker.client() as late_will:
        await late_will.publish("keiho/home/status", "offline", qos=1, retain=True)
    await broker.subscribe_anew()
    await second.until(shows(broker, "ON", 5))


async def test_a_stalled_broker_holds_up_nothing_else_and_is_not_left_saying_online(
    launch, jma, hook, tls_broker
):
    broker, url, env = tls_broker
    # More than there are threads for blocking work, on any machine.
    names = [f"shop{n}" for n in range(33)]
    shops = [home(broker, name=name, url=url, home_assistant=False, health=False) for name in names]
    watchdog = {"route_after": 0.1}
    daemon = await launch(*shops, route(hook), env=env, delivery={"timeout": 2}, watchdog=watchdog)

    def statuses():
        return {broker.latest.get(f"keiho/{name}/status") for name in names}

    await daemon.until(lambda: statuses() == {b"online"} and dict(checks(hook)).get("mqtt", True))
    await daemon.committed()
    before = len(daemon.log)
    broker.process.send_signal(signal.SIGSTOP)
    Storm(jma)("33")
    await daemon.until(lambda: daemon.log[before:].count("cannot show its state") == len(names))
    await daemon.until(lambda: "Check mqtt: What" in daemon.log[before:])
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.until(lambda: "Reloaded" in daemon.log)
    assert await daemon.stop() == 0 and "Check mqtt: ok" not in daemon.log[before:]
    broker.process.send_signal(signal.SIGCONT)
    await daemon.until(lambda: statuses() == {b"offline"})


async def test_a_national_storm_passes_a_small_broker_over_tls(launch, jma, tls_broker):
    broker, url, env = tls_broker
    jma.publish(summary_telegram(jma.now() - timedelta(minutes=1), {}))
    towns = {code for town in places.towns() for code in places.warning_areas(town)}
    jma.publish(summary_telegram(jma.now(), {Area(code, code): [Issued("33", "継続")] for code in towns}))
    japan = {"name": "a/#", "sink": "mqtt", "url": url}
    daemon = await launch(japan, env=env)

    def told():
        return {
            entry["area"]["code"] for e in broker.events("keiho/a／＃") for entry in e["data"]["in_force"]
        }

    await daemon.until(lambda: told() == towns and broker.latest.get("keiho/a／＃/status") == b"online")
    states = [json.loads(payload) for topic, payload in broker.latest.items() if "/state/" in topic]
    assert [state["level"] for state in states] == [5] * 47
    assert not any(topic.startswith("homeassistant/") for topic in broker.latest)

    daemon.configure(routes=[japan | {"url": broker.url.replace("s3cret", "wrong")}])
    tried = await daemon.command("check", "--send")
    assert tried.returncode == 1 and "refuses the user name or password" in tried.stdout


async def test_a_drill_sends_marked_events_and_retains_nothing(start_broker, tmp_path):
    broker = await start_broker()
    (tmp_path / "keiho.yaml").write_text(json.dumps({"data_dir": "data", "routes": [home(broker)]}))
    done = await asyncio.to_thread(keiho, "drill", "earthquake", "--route", "home", "--step", 0, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    await until(lambda: len(broker.messages) == 2)
    assert list(broker.latest) == ["keiho/home/event"]
    assert all(event["data"]["telegram"]["drill"] for event in broker.events("keiho/home"))
    await broker.subscribe_anew()
    assert not broker.latest
