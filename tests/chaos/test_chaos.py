import copy
import random
from datetime import UTC, datetime, timedelta

import msgspec
import pytest

from consumer.state.replay import Replay
from handlers.model import Product
from tests.chaos.oracle import WRONG, Heard, changes_of, judge_route, judge_stream
from tests.chaos.receivers import INTERESTS
from tests.chaos.run import Plan, Run
from tests.chaos.weather import Weather
from tests.support.command import KEIHO


async def test_kills_and_faults_lose_invent_and_reorder_nothing(tmp_path):
    plan = Plan(seed=3, kills=3, faults=("wrong_answers", "size_limit", "odd_successes", "socket_closed"))
    result = await Run(tmp_path, plan)()
    assert result.passed, result
    assert result.total("kept") > 200 and result.dealt["kills"] == 3 and result.dealt["receiver: 413"]


async def test_a_run_fails_if_the_daemon_drops_a_product(tmp_path):
    deaf = 'sed -i "/^  - marine$/d" "$5"; exec "$0" "$@"'
    result = await Run(tmp_path, Plan(seed=1, kills=0, faults=(), program=("sh", "-c", deaf, *KEIHO)))()
    assert not result.passed and result.tallies["all"].counts["lost"] == 1


def play(*, skipping=None):
    """The scenes, how many of them came before the start, and the events of the others."""
    now = datetime(2026, 9, 1, tzinfo=UTC)
    weather, replay = Weather(random.Random(1), now), Replay()
    for turn, series in enumerate(weather.series * 4):
        weather.issue(series, now + timedelta(seconds=turn))
    known = len(weather.series)
    read = [scene.telegram for number, scene in enumerate(weather.scenes, -known) if number != skipping]
    made = [replay.feed(telegram.data, telegram.name) for telegram in read]
    events = [event for events in made[known:] for event in events]
    return weather.scenes, known, msgspec.json.decode(msgspec.json.encode(events))


@pytest.fixture(scope="module")
def played():
    return play()


def wrongs(tally):
    return {verdict for verdict in WRONG if tally.counts[verdict]}


def altered(event, **fields):
    event = copy.deepcopy(event) | {"id": "another"}
    event["data"]["changes"][0] |= fields
    return event


def test_the_weather_changes_every_product_but_typhoons(played):
    changed = {change.cell.product for event in played[2] for change in changes_of(event)}
    assert changed == set(Product) - {Product.TYPHOON_FORECAST}


@pytest.mark.parametrize(
    ("mishap", "found"),
    [
        (lambda events: events, set()),
        (lambda events: events[1:], {"lost"}),
        (lambda events: events[:-1], {"lost"}),
        (lambda events: [*events, events[-1] | {"id": "another"}], {"invented"}),
        (lambda events: [altered(events[0], action="withdrawn"), *events[1:]], {"invented"}),
        (lambda events: [*events, altered(events[0], area={"code": "1310100"})], {"invented"}),
        (lambda events: [*events[1:], events[0]], {"out of order"}),
    ],
)
def test_oracle_notices_each_mishap_in_the_stream(played, mishap, found):
    scenes, known, events = played
    assert wrongs(judge_stream(scenes, known, mishap(events))) == found


def test_oracle_lets_a_telegram_be_overtaken_only_after_a_fault_and_while_the_weather_went_on():
    scenes, known, events = play(skipping=0)
    assert "lost" in wrongs(judge_stream(scenes, known, events))
    scenes[known].excused = True
    tally = judge_stream(scenes, known, events)
    assert not wrongs(tally) and tally.counts["overtaken"]
    scenes[known].awaited = True
    assert "lost" in wrongs(judge_stream(scenes, known, events))


@pytest.mark.parametrize(
    ("mishap", "found"),
    [
        (lambda events: events, set()),
        (lambda events: [events[0], *events], set()),
        (lambda events: events[1:], {"lost"}),
        (lambda events: [*events, events[0]], {"out of order"}),
        (lambda events: [events[1], events[0], *events[2:]], {"out of order"}),
        (lambda events: [*events, events[-1] | {"id": "another"}], {"invented"}),
        (
            lambda events: [*events, {"type": "keiho.snapshot", "id": "", "data": {"in_force": []}}],
            {"invented"},
        ),
    ],
)
def test_oracle_notices_each_mishap_at_a_route(played, mishap, found):
    events = played[2]
    assert wrongs(judge_route(events, INTERESTS["all"], Heard(mishap(events)))) == found


def test_oracle_lets_only_a_refused_event_step_aside(played):
    first, *others = events = played[2]
    heard = Heard([*others, first], may_step_aside={first["id"]: first})
    assert not wrongs(judge_route(events, INTERESTS["all"], heard))
    heard = Heard([*others[1:], first, others[0]], may_step_aside={first["id"]: first})
    assert wrongs(judge_route(events, INTERESTS["all"], heard)) == {"out of order"}
