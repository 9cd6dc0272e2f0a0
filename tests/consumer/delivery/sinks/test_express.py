import asyncio
import base64
import re
import ssl
from collections import Counter
from contextlib import asynccontextmanager

import aiohttp
import pytest

from consumer.delivery.sink import Parcel, TryAgainError
from consumer.delivery.sinks.http import open_session
from consumer.settings.model import Route, SinkName
from tests.support.sentinel import certify

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"


@asynccontextmanager
async def wire(*answers, reads_body=True, tls=None):
    """A receiver that gives these answers byte for byte. Yields its address and each connection's heads."""
    connections, left, writers = [], list(answers), []

    async def talk(reader, writer):
        connections.append(heads := [])
        writers.append(writer)
        while left:
            try:
                heads.append((await reader.readuntil(b"\r\n\r\n")).decode())
            except (asyncio.IncompleteReadError, ConnectionError):
                return
            if reads_body:
                await reader.readexactly(int(re.search(r"Content-Length: (\d+)", heads[-1])[1]))
            writer.write(left.pop(0))
            if not reads_body:
                return

    async with await asyncio.start_server(talk, "127.0.0.1", 0, ssl=tls) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}", connections
        for writer in writers:
            writer.transport.abort()


def hook(bench, url, **keys):
    return bench.sink(Route(name="r", sink=SinkName.WEBHOOK, url=url, **keys))


async def test_a_request_has_the_urls_path_and_password_and_the_routes_headers(bench):
    async with wire(OK) as (host, connections):
        sink = hook(bench, f"http://me:pw@{host}/a%2Fb?sig=x%3D", headers=(("user-agent", "mine"),))
        await sink.send(bench.rain())
    first, *lines = connections[0][0].strip().split("\r\n")
    headers = {name.lower(): value for name, value in (line.split(": ") for line in lines)}
    assert first == "POST /a%2Fb?sig=x%3D HTTP/1.1"
    assert len(headers) == len(lines)
    assert headers["host"] == host
    assert headers["authorization"] == f"Basic {base64.b64encode(b'me:pw').decode()}"
    assert (headers["user-agent"], headers["content-type"]) == ("mine", "application/json")


@pytest.mark.parametrize(
    ("answer", "requests_by_connection"),
    [
        (OK, [2]),
        (b"HTTP/1.1 103 Early Hints\r\n\r\n" + OK, [2]),
        (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n", [2]),
        (b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", [1, 1]),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 9000\r\n\r\n" + b"x" * 3000, [1, 1]),
        (OK + OK, [1, 1]),
    ],
    ids=["plain", "interim", "chunked", "closing", "unfinished", "doubled"],
)
async def test_a_connection_is_used_again_only_after_a_whole_answer(bench, answer, requests_by_connection):
    async with wire(answer, b"HTTP/1.1 503 Busy\r\nContent-Length: 0\r\n\r\n") as (host, connections):
        sink = hook(bench, f"http://{host}/")
        await sink.send(bench.rain())
        with pytest.raises(TryAgainError, match="HTTP 503"):
            await sink.send(bench.rain("43"))
    assert [len(heads) for heads in connections] == requests_by_connection


async def test_a_connection_that_timed_out_is_not_used_again(bench):
    async with wire(b"", OK) as (host, connections):
        bench.timeout = 0.2
        with pytest.raises(TryAgainError, match="no answer"):
            await hook(bench, f"http://{host}/").send(bench.rain())
        bench.timeout = 10
        await hook(bench, f"http://{host}/").send(bench.rain("43"))
    assert len(connections) == 2


async def test_tls_is_spoken_and_the_certificate_checked(bench, tmp_path):
    certificate, key = certify(tmp_path / "tls")
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate, key)
    trusting = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=certificate))
    async with wire(OK, OK, tls=tls) as (host, connections):
        with pytest.raises(TryAgainError, match="certificate is not trusted"):
            await hook(bench, f"https://{host}/").send(bench.rain())
        async with aiohttp.ClientSession(connector=trusting) as bench.session:
            await hook(bench, f"https://{host}/").send(bench.rain("43") + bench.rain("33"))
    assert [len(heads) for heads in connections] == [2]


async def test_a_tls_handshake_that_hangs_is_given_up_on(bench):
    bench.timeout = 0.05
    async with wire(b"") as (host, _):
        with pytest.raises(TryAgainError, match="no answer"):
            await hook(bench, f"https://{host}/").send(bench.rain())


async def test_an_answer_that_is_not_http_is_a_failure(bench):
    async with wire(b"220 mail ready\r\n\r\n") as (host, _):
        with pytest.raises(TryAgainError, match="the request failed"):
            await hook(bench, f"http://{host}/").send(bench.rain())


async def test_a_refusal_is_heard_before_a_large_body_has_been_read(bench):
    async with wire(b"HTTP/1.1 413 No\r\nContent-Length: 0\r\n\r\n", reads_body=False) as (host, _):
        with pytest.raises(TryAgainError, match="HTTP 413"):
            await hook(bench, f"http://{host}/").send([Parcel(bench.rain()[0].event, b" " * 20_000_000)])


async def test_each_of_many_routes_gets_its_own_request_though_one_is_cancelled(bench):
    parcels = bench.rain()
    async with wire(*[OK] * 500) as (host, connections):
        sinks = [hook(bench, f"http://{host}/{number}") for number in range(130)]
        for sink_group in (sinks[:65], sinks[:100], sinks):
            await asyncio.gather(*(sink.send(parcels) for sink in sink_group))
        for heads in connections:
            heads.clear()
        *others, cancelled = [asyncio.create_task(sink.send(parcels)) for sink in sinks]
        await asyncio.sleep(0)
        cancelled.cancel()
        await asyncio.gather(*others)
    paths = Counter(head.split()[1] for heads in connections for head in heads)
    assert paths - Counter(["/129"]) == Counter(f"/{number}" for number in range(129))


async def test_a_proxy_is_used(bench, monkeypatch):
    async with wire(OK) as (proxy, connections):
        monkeypatch.setenv("http_proxy", f"http://{proxy}")
        async with open_session() as bench.session:
            await hook(bench, f"http://{proxy}/hook").send(bench.rain())
    assert connections[0][0].startswith(f"POST http://{proxy}/hook ")
