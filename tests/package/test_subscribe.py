import asyncio
import json
import re
import sys
from contextlib import AsyncExitStack, aclosing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import redis
from aiohttp import web
from aiohttp.test_utils import TestServer

import keiho
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import encode
from tests.support.command import environment
from tests.support.daemon import route
from tests.support.redis_server import free_port
from tests.support.services import SECRET
from tests.support.virtual import virtual
from tests.support.waiting import until
from tests.support.weather import CHIBA, FUKUI, rain

AT = datetime(2026, 8, 30, tzinfo=UTC)
MANUAL = Path(__file__).parents[2] / "docs" / "python.md"

PROGRAM = """
import asyncio, sys, keiho
assert not {"aiohttp", "redis", "lxml", "standardwebhooks", "handlers"} & set(sys.modules)
assert not {"keiho._subscription", "keiho.testing"} & set(sys.modules)
import handlers

async def main():
    for url in sys.argv[1:]:
        async for event in keiho.subscribe(url, areas="千葉県", cursor="0"):
            if isinstance(event, keiho.ChangeEvent):
                print(event.data.changes[0].area.code)
                break

asyncio.run(main())
for function in (keiho.parse, keiho.replay):
    try:
        function(b"")
    except ImportError as error:
        print(error)
"""


def body(code, area=FUKUI):
    return encode(keiho.replay(rain(AT, code, area).data)[0])


def gist(event):
    if isinstance(event, keiho.ChangeEvent):
        return event.data.changes[0].after.code
    return event.data.check if isinstance(event, keiho.HealthEvent) else event.type


async def take(subscription, count):
    return [gist(await asyncio.wait_for(anext(subscription), 45)) for _ in range(count)]


async def connected(subscription):
    """Polls with a timeout, which must do the subscription no harm."""
    while not subscription.cursor:
        with suppress(TimeoutError):
            await asyncio.wait_for(anext(subscription), 0.05)


@pytest.fixture
async def subscribe():
    async with AsyncExitStack() as stack:

        def start(url, **options):
            subscription = keiho.subscribe(url, **options)
            stack.push_async_callback(subscription.aclose)
            return subscription

        yield start


async def test_both_transports_filter_resume_and_tell_of_a_gap(launch, jma, hook, start_redis, subscribe):
    server = await start_redis("--appendonly", "yes", "--appendfsync", "always")
    daemon = await launch(
        route(hook),
        redis={"url": server.url},
        http={"listen": f"127.0.0.1:{free_port()}", "token": "t0ken" * 4},
    )
    address = daemon.address
    ways = [{"url": address, "token": "t0ken" * 4}, {"url": server.url}]
    live = [subscribe(**way, areas=["福井県"], min_severity="urgent") for way in ways]
    await asyncio.gather(*map(connected, live))

    async def weather(second, code, area=FUKUI):
        await daemon.committed(jma.publish(rain(jma.now() + timedelta(seconds=second), code, area)))

    await weather(0, "03")
    await weather(1, "33", CHIBA)
    await weather(2, "43")
    first = [await anext(each) for each in live]
    assert first[0] == first[1] and gist(first[0]) == "43"
    saved = live[0].cursor
    assert live[1].cursor == saved

    await daemon.stop()
    server.kill()
    await server.start()
    await daemon.start()
    await weather(3, "33")
    await weather(4, "43")
    for each in (*live, *(subscribe(**way, cursor=saved) for way in ways)):
        assert await take(each, 2) == ["33", "43"]

    with daemon.store() as store:
        store.xtrim("keiho:events", maxlen=1, approximate=False)
    for way in ways:
        assert await take(subscribe(**way, cursor=saved), 2) == ["gap", "43"]
        with pytest.raises(keiho.SubscriptionError, match="福丼県"):
            await take(subscribe(**way, areas="福丼県"), 1)
        with pytest.raises(keiho.SubscriptionError, match="hazard cannot be rain; use one of"):
            await take(subscribe(**way, hazards="rain"), 1)
    ahead = [subscribe(**way, cursor="99999999999999-0") for way in ways]
    assert [await take(each, 1) for each in ahead] == [["gap"], ["gap"]]
    await weather(5, "03")
    assert [await take(each, 1) for each in ahead] == [["03"], ["03"]]
    with pytest.raises(keiho.SubscriptionError, match="401 unauthorized"):
        await take(subscribe(address, token="wrong"), 1)

    await weather(6, "43")
    await daemon.committed(jma.publish(warning_telegram("VPWW58", jma.now(), {FUKUI: [Issued("05")]})))
    for way in ways:
        assert await take(subscribe(**way, hazards=["暴風", "waves"], cursor=ahead[0].cursor), 1) == ["05"]
    with pytest.raises(keiho.SubscriptionError, match="404"):
        await take(subscribe(**ways[0] | {"url": f"{address}/elsewhere"}), 1)


@virtual
async def test_a_cut_frame_a_silent_line_and_a_proxy_s_refusal_lose_nothing(caplog):
    large = json.dumps(json.loads(body("43")) | {"extra": "x" * 1_000_000}).encode()
    script = [
        b"id: 1-0\n\nid: 2-0\ndata: %b\n\nid: 3-0\ndata: %b\n" % (body("03"), large),
        403,
        None,
        b"event: later\ndata: 1\n\nid: 3-0\r\ndata: %b\r\n\r\n" % large,
    ]
    cursors = []

    async def stream(request):
        cursors.append(request.query.get("cursor"))
        answer = script[min(len(cursors), len(script)) - 1]
        if answer == 403:
            raise web.HTTPForbidden
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        await response.prepare(request)
        await (response.write(answer) if answer else until(lambda: len(cursors) > 3))
        return response

    app = web.Application()
    app.router.add_get("/keiho/api/v1/stream", stream)
    async with (
        TestServer(app, port=free_port()) as server,
        aclosing(keiho.subscribe(str(server.make_url("/keiho/")), timeout=10)) as events,
    ):
        assert await take(events, 2) == ["03", "43"]
    assert cursors == [None, "2-0", "2-0", "2-0"] and "403" in caplog.text and "silent" in caplog.text


async def test_the_store_s_unknown_and_damaged_entries_stop_nothing(start_redis, subscribe):
    server = await start_redis("--requirepass", "secret")
    url = server.url.replace("//", "//:secret@")
    newer = body("03").replace(b'"warning"', b'"pollen"')
    other_type = body("03").replace(b"keiho.change", b"keiho.digest")
    with redis.Redis.from_url(url) as store:
        for entry in (newer, other_type, b"{\n", body("03"), body("43")):
            store.xadd("east-drill:events", {"event": entry})
    for areas in ((), "福井県"):
        events = subscribe(url, areas=areas, min_severity="urgent", cursor="0", prefix="east", drill=True)
        assert await take(events, 4) == ["03", "keiho.digest", "gap", "43"]
    with pytest.raises(keiho.SubscriptionError, match="password"):
        await take(subscribe(server.url), 1)


@pytest.mark.parametrize("wrong", [{"url": "127.0.0.1:9"}, {"min_severity": "high"}, {"cursor": "yesterday"}])
def test_a_wrong_argument_raises_at_once(wrong):
    with pytest.raises(keiho.SubscriptionError, match=f"(?i){next(iter(wrong))}"):
        keiho.subscribe(**{"url": "http://127.0.0.1:9"} | wrong)


async def test_the_manual_s_examples_and_a_program_with_its_own_handlers(
    launch, jma, hook, start_redis, tmp_path, capsys
):
    url = (await start_redis()).url
    daemon = await launch(route(hook, secret=SECRET), redis={"url": url})
    telegrams = [rain(jma.now(), "43"), rain(jma.now(), "03", CHIBA)]
    for telegram in telegrams:
        await daemon.committed(jma.publish(telegram))
        (tmp_path / telegram.name).write_bytes(telegram.data)

    manual = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S):
        exec(example, manual)
    request = hook.posts[1].request
    assert manual["receive"](request.body, request.headers, SECRET) == 204
    assert manual["receive"](request.body, {}, SECRET) == 401
    manual["show"](request.body)
    manual["study"](tmp_path)
    printed = capsys.readouterr().out
    assert "福井市 レベル４大雨危険警報 4 {" in printed and printed.count("['issued']") == 2
    bookmark = tmp_path / "bookmark"
    bookmark.write_text("0")
    following = asyncio.create_task(manual["follow"](daemon.address, bookmark))
    await until(lambda: request.json["id"] in capsys.readouterr().out)
    following.cancel()
    await asyncio.wait([following])
    assert "-" in bookmark.read_text()

    for name, text in {"handlers": "", "consumer": "raise SystemExit", "program": PROGRAM}.items():
        (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")
    program = await asyncio.create_subprocess_exec(
        *(sys.executable, "program.py", daemon.address, url),
        cwd=tmp_path,
        env=environment(KEIHO_DATA_DIR=str(daemon.data_dir)),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    lines = (await program.communicate())[0].decode().splitlines()
    assert lines[:2] == [CHIBA.code] * 2 and len(lines) == 4, lines
    assert all("clashes" in line and str(tmp_path / "handlers.py") in line for line in lines[2:])
