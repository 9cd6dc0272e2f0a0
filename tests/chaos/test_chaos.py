import random
from dataclasses import astuple
from datetime import UTC, datetime

import msgspec
import pytest

from consumer.state.replay import Replay
from tests.chaos.oracle import Interest, expected_of, judge, write_weather
from tests.chaos.run import Chaos


async def test_kills_and_faults_lose_invent_and_reorder_nothing(tmp_path):
    result = await Chaos(tmp_path, seed=1).run(telegrams=40, kills=4)
    assert result.passed, result
    assert result.total("expected") > 40 and result.feed_faults and len(result.kills) > 1


@pytest.mark.parametrize(
    ("mishap", "lost_invented_out_of_order_repeats"),
    [
        (lambda events: events, (0, 0, 0, 0)),
        (lambda events: events[1:], (1, 0, 0, 0)),
        (lambda events: [events[0], *events], (0, 0, 0, 1)),
        (lambda events: [*events, events[0]], (0, 0, 1, 0)),
        (lambda events: [events[1], events[0], *events[2:]], (0, 0, 1, 0)),
        (lambda events: [*events, events[-1] | {"id": "another"}], (0, 1, 0, 0)),
        (lambda events: [*events, events[-1] | {"subject": "130000"}], (0, 1, 0, 0)),
    ],
)
def test_oracle_notices_each_kind_of_mishap(mishap, lost_invented_out_of_order_repeats):
    scenes, replay = write_weather(random.Random(1), 8, datetime(2026, 9, 1, tzinfo=UTC)), Replay()
    made = [event for scene in scenes for event in replay.feed(scene.telegram.data, scene.telegram.name)]
    events = msgspec.json.decode(msgspec.json.encode(made))
    tally = judge(expected_of(scenes, Interest()), mishap(events), events)
    assert astuple(tally)[1:] == lost_invented_out_of_order_repeats
