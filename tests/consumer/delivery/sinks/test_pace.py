import pytest

from consumer.delivery.sinks.discord import DiscordSink
from consumer.delivery.sinks.pace import Limit, Pace
from consumer.delivery.sinks.teams import TeamsSink


async def test_a_burst_goes_at_once_and_the_next_waits_only_for_one_refill():
    pace = Pace([Limit(every=0), Limit(every=1000, burst=3)])
    for _ in range(3):
        assert pace.delay() == 0
        async with pace.turn():
            pass
    assert 900 < pace.delay() <= 1000
    assert 1900 < pace.delay(2) <= 2000


@pytest.mark.parametrize(
    ("sink", "requests", "seconds"),
    [(TeamsSink, 25, 300), (TeamsSink, 4, 1), (DiscordSink, 30, 60), (DiscordSink, 5, 2)],
)
def test_one_request_more_than_a_service_allows_falls_outside_its_window(sink, requests, seconds):
    assert Pace(sink.limits).delay(requests + 1) > seconds
