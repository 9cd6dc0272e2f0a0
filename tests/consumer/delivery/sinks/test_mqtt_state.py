"""The retained topics show what stands at each place, and whether that is sure."""

import asyncio
import json
import random
from dataclasses import replace

import aiomqtt
import pytest

from consumer.delivery.sinks.mqtt_state import Topics
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import Doubt
from consumer.routing.scope import Scope
from consumer.settings.model import Route, RouteArea, SinkName
from consumer.situation import Situation
from consumer.state.replay import Replay
from handlers.model import Area, Product
from tests.fixtures.make_store import one_of_each_product
from tests.simulation.world import simulated
from tests.support.areas import TABLE
from tests.support.builder.bulletin import commentary, weather_bulletin
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.storms import FUKUI, TSURUGA, WAKKANAI, at, changes, direct, summary

BLIND = Doubt("feed_unread", "Not read lately.")
IN_FUKUI = Doubt("telegram_owed", "A telegram is listed.", ("180000",), (Product.WARNING,))


def scope_of(*areas, **keys):
    areas = tuple(area if isinstance(area, RouteArea) else RouteArea(area) for area in areas)
    return Scope(Route(name="home", sink=SinkName.MQTT, areas=areas, home_assistant=True, **keys), TABLE)


def situation(replay, *doubts):
    return Situation(replay.states[False], doubts, TABLE)


async def shown(scope, replay, *doubts, root="keiho/home"):
    topics = Topics(root)
    await topics.update(scope, situation(replay, *doubts))
    return topics


def states(retained):
    """By each area's name: its level, its rain and tsunami sensors, and whether that is complete."""
    found = [json.loads(payload) for topic, payload in retained.items() if "/state/" in topic]
    return {
        s["area"]["name"]: (s["level"], s["hazards"]["heavy_rain"], s["hazards"]["tsunami"], s["complete"])
        for s in found
    }


CALM, NOT_SURE = (0, "OFF", "OFF", True), (None, None, None, False)


async def test_a_doubt_takes_away_every_off_where_it_may_concern_and_leaves_what_is_known():
    replay, scope = Replay(), scope_of("福井市", "敦賀市", "稚内市")
    changes(replay, direct("VPWW55", 0, Issued("10")))
    assert (await shown(scope, replay, BLIND)).availability == b"offline", "an advisory is filtered out"
    assert (await shown(scope, replay, IN_FUKUI)).availability == b"online"
    changes(replay, direct("VPWW55", 1, Issued("03")))
    for doubt, elsewhere in ((IN_FUKUI, CALM), (BLIND, NOT_SURE)):
        topics = await shown(scope, replay, doubt)
        assert states(topics.retained) == {
            "福井市": (3, "ON", None, False),
            "敦賀市": NOT_SURE,
            "稚内市": elsewhere,
        }
        assert json.loads(topics.retained["keiho/home/state/1820100"])["doubts"] == [doubt.code]
        assert topics.availability == b"online"


async def test_a_site_whose_place_is_unknown_is_there_and_is_not_sure():
    unknown = RouteArea("ふくいけんのどこか", "倉庫", row="sites.csv:2"), RouteArea("", row="sites.csv:3")
    for keys in ({}, {"products": frozenset(Product)}):
        topics = await shown(scope_of("福井市", *unknown, **keys), Replay())
        assert states(topics.retained) == {"福井市": CALM, "倉庫": NOT_SURE, "sites.csv:3": NOT_SURE}


async def test_forecasts_of_a_typhoon_or_for_half_a_day_are_listed_but_only_an_imminent_rainband_counts():
    replay, scope, north = Replay(), scope_of("福井市", products=frozenset(Product)), Area("180010", "嶺北")

    async def after(built):
        replay.feed(built.data)
        state = json.loads((await shown(scope, replay)).retained["keiho/home/state/1820100"])
        assert "storm_zone" not in state["hazards"]
        return state["level"], state["hazards"]["linear_rainband"], len(state["in_force"])

    assert await after(commentary(at(0), "線状降水帯予測", [north])) == (0, "OFF", 1)
    assert await after(storm_zone_chances(at(1), {Area("180011", "嶺北北部"): 90})) == (0, "OFF", 2)
    assert await after(weather_bulletin(at(2), "線状降水帯直前", [north])) == (3, "ON", 3)


async def test_entity_ids_are_made_of_the_topic_and_the_code():
    async def ids(root):
        topics = await shown(scope_of("福井市"), Replay(), root=root)
        configs = [json.loads(payload) for topic, payload in topics.retained.items() if "/config" in topic]
        return {config["default_entity_id"] for config in configs}

    assert await ids("keiho/Home-1") >= {
        "sensor.keiho_home_1_1820100_level",
        "binary_sensor.keiho_home_1_1820100_heavy_rain",
    }
    own, parents = await ids("keiho/自宅"), await ids("keiho/実家")
    assert own.isdisjoint(parents) and all(map(str.isascii, own))


async def test_only_the_areas_that_a_change_reaches_are_worked_out_and_attributes_go_first():
    replay, scope = Replay(), scope_of("福井市", "敦賀市", "稚内市")
    changes(replay, direct("VPWW55", 0, Issued("43"), area=WAKKANAI))
    topics = await shown(scope, replay)
    changes(replay, direct("VPWW55", 1, Issued("33")))
    assert await topics.update(scope, situation(replay)) == [
        "keiho/home/attributes/1820100",
        "keiho/home/state/1820100",
    ]


async def test_following_the_changes_gives_the_same_as_starting_afresh():
    rng = random.Random(0)
    places = "福井市", "敦賀市", "稚内市", "福井県", "古座川町", "古座川", "桜島"
    everything = {"products": frozenset(Product), "near": ((20.0, 135.0),)}
    scopes = [scope_of(*places, **everything), scope_of(*places[:3]), scope_of()]
    scopes = [Scope(replace(scope.route, home_assistant=False), TABLE) for scope in scopes]
    telegrams = one_of_each_product()
    for minute in range(1, 16):
        issued = rng.choice([[], [Issued("03")], [Issued("33")]])
        telegrams.append(direct("VPWW55", minute, *issued, area=rng.choice([FUKUI, TSURUGA, WAKKANAI])))
    telegrams += [summary(minutes, area=WAKKANAI) for minutes in (50, 60)]
    replay, followers, doubts = Replay(), [Topics("keiho/home") for _ in scopes], []
    brokers = [{} for _ in scopes]
    for step in (*telegrams, None):
        changes(replay, step) if step else replay.wait_until(at(5000))
        if rng.random() < 0.3:
            doubts = rng.choice([[], [BLIND], [IN_FUKUI]])
        if rng.random() < 0.1:
            rng.shuffle(scopes)
        for scope, topics, broker in zip(scopes, followers, brokers, strict=True):
            for topic in await topics.update(scope, situation(replay, *doubts)):
                broker[topic] = topics.retained.get(topic)
            afresh = await shown(scope, replay, *doubts)
            assert {topic: payload for topic, payload in broker.items() if payload} == afresh.retained
            assert topics.availability == afresh.availability


@simulated
async def test_a_listed_telegram_that_cannot_be_had_makes_its_own_towns_unsure(world):
    home = await world.receiver("mqtt")
    route = {"areas": ["福井市", "稚内市"], "home_assistant": True, **home.route}
    daemon = await world.start(routes=[route])
    retained = home.broker.retained
    await world.until(lambda: states(retained) == {"福井市": CALM, "稚内市": CALM})

    world.jma.spoil("*VPWW55*", "503")
    world.issue(warning_telegram("VPWW55", world.now(), {FUKUI: [Issued("33")]}))
    await world.until(lambda: states(retained) == {"福井市": NOT_SURE, "稚内市": CALM}, 4)
    assert retained["home/status"] == b"online"
    daemon.reload(routes=[route | {"areas": ["福井市"]}])
    await world.until(lambda: retained["home/status"] == b"offline", 5)

    world.jma.mend()
    home.shown.clear()
    await world.until(lambda: retained["home/status"] == b"online")
    await world.until(lambda: states(retained) == {"福井市": (5, "ON", "OFF", True)}, 5)
    order = [topic for _, topic, payload in home.shown if "特別警報" in payload or payload == "online"]
    assert order[:3] == ["home/attributes/1820100", "home/state/1820100", "home/status"]

    home.shown.clear()
    await asyncio.sleep(300)
    assert {topic for _, topic, _ in home.shown} == set(order), "the states are repeated, and no discovery"


async def test_only_the_error_that_aiomqtt_leaves_in_a_closed_connection_is_kept_out_of_the_log(
    bench, caplog
):
    bench.sink(Route(name="home", sink=SinkName.MQTT, url="mqtt://127.0.0.1:1"))
    with pytest.raises(aiomqtt.MqttCodeError) as raised:
        raise aiomqtt.MqttCodeError(7, "raised")
    for error in (aiomqtt.MqttCodeError(7, "left over"), raised.value, OSError("another")):
        asyncio.get_running_loop().call_exception_handler({"message": "unretrieved", "exception": error})
    assert [type(line.exc_info[1]) for line in caplog.records] == [aiomqtt.MqttCodeError, OSError]
    assert caplog.records[0].exc_info[1] is raised.value
