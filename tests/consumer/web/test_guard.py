import asyncio

import aiohttp
import pytest
from yarl import URL

from consumer.web.guard import warn_if_exposed
from tests.support.daemon import route
from tests.support.redis_server import free_port
from tests.support.web import ask

TOKEN = "a-token-for-the-test"
PRIVATE = ("/metrics", "/board", "/api/v1/state", "/api/v1/events", "/api/v1/status", "/api/v1/stream")
PUBLIC = ("/", "/static/main.js", "/healthz", "/readyz", "/api/v1/openapi.json", "/api/v1/events.schema.json")


async def test_data_needs_the_token_and_holds_no_secret(launch, hook):
    nowhere = f"http://127.0.0.1:{free_port()}/hooks/very-secret-path"
    daemon = await launch(
        route(hook),
        route(hook, "broken", url=nowhere),
        http={"listen": "127.0.0.1:0", "token": TOKEN},
        watchdog={"route_after": 0.1},
    )
    right = {"Authorization": f"Bearer {TOKEN}"}

    async def failing():
        return (await ask(daemon, "/api/v1/status", headers=right))["failing"]

    assert [check["check"] for check in await daemon.until(failing)] == ["route:broken"]
    assert not (await ask(daemon, "/api/v1/state", headers=right))["stale"]

    async with aiohttp.ClientSession(daemon.address) as session:
        for path in PRIVATE:
            for wrong in ("", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer 警報"):
                async with session.get(path, headers={"Authorization": wrong}) as answer:
                    assert (answer.status, answer.headers["WWW-Authenticate"][:6]) == (401, "Bearer")
        for path in (*PUBLIC, *PRIVATE):
            async with session.get(path, headers=right if path in PRIVATE else {}) as answer:
                assert answer.status == 200
                assert answer.headers["Content-Security-Policy"].startswith("default-src 'none'")
                assert answer.headers["Cache-Control"] == "no-store"
                text = "" if path.endswith("stream") else await answer.text()
            for secret in (TOKEN, hook.token, hook.secret, "very-secret-path"):
                assert secret not in text
        async with session.post("/api/v1/state", headers=right) as answer:
            assert answer.status == 405
    await ask(daemon, "/static/server.py", 404)

    reader, writer = await asyncio.open_connection("127.0.0.1", URL(daemon.address).port)
    writer.write(f"GET / HTTP/1.1\r\nAuthorization Bearer {TOKEN}\r\n\r\n".encode())
    assert b" 400 " in await reader.readline()
    writer.close()
    assert TOKEN not in daemon.log and "http.token" not in daemon.log


@pytest.mark.parametrize(
    ("addresses", "token", "warned"),
    [
        (["127.0.0.1", "::1"], None, False),
        (["0.0.0.0"], None, True),
        (["127.0.0.1", "::"], None, True),
        (["0.0.0.0"], TOKEN, False),
    ],
)
def test_listening_beyond_loopback_without_a_token_is_warned_of(caplog, addresses, token, warned):
    warn_if_exposed(addresses, token)
    assert ("without http.token" in caplog.text) == warned
