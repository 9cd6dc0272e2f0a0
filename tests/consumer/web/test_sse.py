import tracemalloc
from datetime import UTC, datetime
from types import SimpleNamespace

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from consumer.events import HealthData, encode, health_event
from consumer.settings.model import RedisSettings
from consumer.state.replay import Replay
from consumer.web.guard import explain_failures
from consumer.web.sse import EventStream
from tests.support.daemon import moves
from tests.support.waiting import until
from tests.support.weather import CHIBA, FUKUI, rain
from tests.support.web import frame, message

NOW = datetime(2026, 8, 30, tzinfo=UTC)


@pytest.fixture
async def stream(start_redis, make_backend):
    redis = await start_redis("--save", "")
    backend = make_backend(redis=RedisSettings(url=redis.url))
    events = EventStream(backend, keep_alive=0.2, most_clients=20)
    app = web.Application(middlewares=[explain_failures])
    app.router.add_get("/", events.answer)
    app.on_shutdown.append(events.close)

    async def add(event):
        if isinstance(event, str):
            event = health_event(event, NOW, HealthData(check="jma", ok=True, message=event))
        return (await backend.store.call("XADD", "keiho:events", "*", "event", encode(event))).decode()

    async with TestServer(app) as server, aiohttp.ClientSession(read_bufsize=2**18) as session:

        def connect(query="", last=None):
            return session.get(server.make_url(f"/?{query}"), headers={"Last-Event-ID": last} if last else {})

        yield SimpleNamespace(connect=connect, add=add, store=backend.store, redis=redis)


async def texts(response, count):
    return [(await message(response))["data"]["data"]["message"] for _ in range(count)]


async def test_a_client_starts_at_the_end_and_resumes_where_it_left(stream):
    await stream.add("earlier")
    async with stream.connect() as response:
        assert response.content_type == "text/event-stream"
        opening = await frame(response)
        first = await stream.add("one")
        heard = await message(response)
        assert (heard["id"], heard["data"]["data"]["message"]) == (first, "one")
        assert await frame(response) == {"": "keep-alive", "id": first}
    missed = [str(number) for number in range(25)]
    for text in missed:
        await stream.add(text)
    async with stream.connect("cursor=0", last=first) as response:
        await stream.add("live")
        assert await texts(response, 26) == [*missed, "live"]
    async with stream.connect(last=opening["id"]) as response:
        assert await texts(response, 1) == ["one"]


async def test_a_cursor_that_is_gone_is_announced_before_what_is_left(stream):
    lost = await stream.add("trimmed")
    await stream.add("trimmed too")
    await stream.add("kept")
    await stream.store.call("XTRIM", "keiho:events", "MAXLEN", 1)
    async with stream.connect(last=lost) as response:
        assert (await message(response))["event"] == "gap"
        assert await texts(response, 1) == ["kept"]
    async with stream.connect(last="99999999999999-0") as response:
        assert (await message(response))["event"] == "gap"
        await stream.add("next")
        assert await texts(response, 1) == ["next"]


async def test_a_filter_narrows_changes_but_lets_health_through(stream):
    replay = Replay()
    async with stream.connect("area=福井県") as response:
        for built in (rain(NOW, "33", CHIBA), rain(NOW, "03")):
            for event in replay.feed(built.data, built.name):
                await stream.add(event)
        await stream.add("for everyone")
        assert moves([(await message(response))["data"]]) == [("issued", FUKUI.code, "03")]
        assert await texts(response, 1) == ["for everyone"]


async def test_many_clients_share_one_reader_and_too_many_are_refused(stream):
    async def reads():
        stats = await stream.store.client.info("commandstats")
        return sum(stats.get(f"cmdstat_{name}", {}).get("calls", 0) for name in ("xread", "xrange"))

    responses = [await stream.connect() for _ in range(20)]
    async with stream.connect() as refused:
        assert (refused.status, (await refused.json())["error"]) == (503, "too_many_clients")
    await stream.add("settling")
    for response in responses:
        assert await texts(response, 1) == ["settling"]
    before = await reads()
    await stream.add("for all")
    for response in responses:
        assert await texts(response, 1) == ["for all"]
    assert await reads() - before < 5

    async def admitted():
        async with stream.connect() as response:
            return response.status == 200

    for response in responses:
        response.close()
    await until(admitted)


async def test_a_client_that_stops_reading_costs_little_and_misses_nothing(stream):
    bulk, count = "x" * 100_000, 300
    async with stream.connect() as slow, stream.connect() as quick:
        tracemalloc.start()
        try:
            for number in range(count):
                await stream.add(f"{number} {bulk}")
                await message(quick)
            held, _ = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert held < count * len(bulk) / 5
        assert [int(text.split()[0]) for text in await texts(slow, count)] == list(range(count))


async def test_without_the_store_a_stream_says_so_and_ends(stream):
    async with stream.connect() as response:
        await frame(response)
        stream.redis.kill()
        assert (await message(response))["event"] == "unavailable"
        assert await response.read() == b""
    async with stream.connect() as response:
        assert response.status == 200, "EventSource would never try again after an error status"
        assert (await message(response))["data"]["error"] == "store_down"
