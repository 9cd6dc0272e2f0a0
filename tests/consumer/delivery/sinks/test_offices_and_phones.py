"""What is particular to LINE WORKS, Chatwork and ntfy."""

import asyncio
import time
from email.utils import formatdate

import pytest
from aiohttp import web

from consumer.delivery.sink import TryAgainError
from consumer.delivery.sinks.http import open_session
from handlers.model import Severity
from tests.support.sinks import Bench, drain, route_to, town
from tests.support.virtual import virtual


@virtual
async def test_line_works_urls_share_one_pace_and_the_gravest_news_goes_first(services):
    async with open_session() as session:
        bench = Bench(services, session)
        lesser = bench.rain("03")
        grave = bench.rain("33", areas=[town(1)])
        opened = [bench.open("line_works") for _ in range(6)]
        opened[0][1].pace.close_for(0.1)
        await asyncio.gather(*(sink.send(lesser) for _, sink in opened[:-1]), opened[-1][1].send(grave))
    order = sorted(range(6), key=lambda number: opened[number][0].requests[0].at)
    assert order == [0, 5, 1, 2, 3, 4]
    assert opened[0][1].pace.delay(121) > 60


async def test_line_works_gets_the_message_without_a_mention_that_it_refuses(bench):
    receiver, sink = bench.open("line_works", mention=((Severity.WARNING, "@all @left@example.com"),))
    receiver.script.append(receiver.invalid())
    await drain(sink, bench.rain())
    assert '<m userId="left@example.com">' in receiver.requests[0].json["body"]["text"]
    assert receiver.posts[0].pings == {"all"}


@pytest.mark.parametrize(("said", "after", "others_wait"), [("per room", 10, False), ("exceeded", 120, True)])
async def test_chatwork_waits_out_the_rooms_limit_or_the_tokens(bench, said, after, others_wait):
    receiver, sink = bench.open("chatwork")
    other_room = bench.sink(route_to(receiver, name="other", to="7"))
    their_time = int(time.time()) - 3600
    headers = {"x-ratelimit-reset": str(their_time + 120), "Date": formatdate(their_time, usegmt=True)}
    receiver.script.append(web.json_response({"errors": [said]}, status=429, headers=headers))
    parcels = bench.rain()
    with pytest.raises(TryAgainError) as caught:
        await drain(sink, parcels)
    assert (caught.value.after, other_room.pause(parcels) > 5) == (after, others_wait)


async def test_ntfy_has_priority_5_only_for_a_real_rise_to_level_4_or_5(bench):
    receiver, sink = bench.open("ntfy", drills=True)
    for code in ("10", "03", "43", "33", "43"):
        await drain(sink, bench.rain(code))
    await drain(sink, bench.rain("43", status="解除"))
    await drain(sink, bench.rain("33", drill=True))
    assert [post.request.json["priority"] for post in receiver.posts] == [3, 4, 5, 5, 3, 3, 3]
