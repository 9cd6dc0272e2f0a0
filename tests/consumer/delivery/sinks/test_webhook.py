import asyncio
import base64
import json
import socket
import traceback
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import quote

import pytest
from aiohttp import web
from standardwebhooks import Webhook

from consumer.delivery.sink import RejectedError, TryAgainError
from consumer.settings.model import ConfigError, Route, SinkName
from tests.support.services import SECRET
from tests.support.sinks import drain

NEW_SECRET = "whsec_" + base64.b64encode(b"the secret that comes next......").decode()


def http_date(**offset):
    return format_datetime(datetime.now(UTC) + timedelta(**offset), usegmt=True)


def seconds_ahead(request):
    return int(request.headers["webhook-timestamp"]) - datetime.now(UTC).timestamp()


async def failure(bench, answer, **keys):
    receiver, sink = bench.open("webhook", **keys)
    receiver.script.append(answer)
    with pytest.raises(TryAgainError) as caught:
        await sink.send(bench.rain())
    return caught.value


async def test_a_backlog_arrives_as_one_signed_request_per_event(bench):
    receiver, sink = bench.open("webhook")
    waiting = bench.backlog(8)
    await drain(sink, waiting)
    assert [post.request.body for post in receiver.posts] == [parcel.body for parcel in waiting]
    assert receiver.posts[0].request.headers["Content-Type"] == "application/json"


async def test_either_secret_verifies_during_a_rotation(bench):
    receiver, sink = bench.open("webhook", secrets=(NEW_SECRET, SECRET))
    (parcel,) = bench.rain()
    await sink.send([parcel])
    (request,) = receiver.requests
    for secret in (NEW_SECRET, SECRET):
        assert Webhook(secret).verify(request.body, dict(request.headers))["id"] == parcel.event.id


async def test_an_unsigned_request_has_an_id_a_time_and_the_routes_headers(bench):
    headers = (("Authorization", "Bearer abc"), ("Webhook-Id", "not the event's"))
    receiver, sink = bench.open("webhook", secret=None, headers=headers, content_type="cloudevents")
    receiver.secret = None
    (parcel,) = bench.rain()
    await sink.send([parcel])
    (request,) = receiver.requests
    assert request.headers.getall("webhook-id") == [parcel.event.id]
    assert abs(seconds_ahead(request)) < 60
    assert "webhook-signature" not in request.headers
    assert request.headers["Authorization"] == "Bearer abc"
    assert request.headers["Content-Type"] == "application/cloudevents+json; charset=UTF-8"


async def test_a_redirect_is_not_followed(bench):
    other = bench.services.add("webhook")
    error = await failure(bench, web.Response(status=307, headers={"Location": other.url}))
    assert "redirect" in str(error)
    assert other.requests == []


@pytest.mark.parametrize(
    ("value", "after"),
    [
        ("7", 7),
        ("0.5", 0.5),
        ("99999999999", 3600),
        ("Sun, 30 Aug 2026 03:01:30 GMT", 90),
        ("Sun, 30 Aug 2026 02:00:00 GMT", None),
        ("Sun, 99 Aug 99999999999999999999 02:00:00 GMT", None),
        *((junk, None) for junk in ("-5", "nan", "inf", "soon", "")),
    ],
)
async def test_retry_after_is_read_by_the_receivers_clock_and_bounded(bench, value, after):
    headers = {"Retry-After": value, "Date": "Sun, 30 Aug 2026 03:00:00 GMT"}
    assert (await failure(bench, web.Response(status=429, headers=headers))).after == after


async def test_a_receiver_whose_clock_differs_is_signed_for_by_its_own_time(bench):
    receiver, sink = bench.open("webhook")
    receiver.script += [web.Response(status=401, headers={"Date": http_date(hours=9)})]
    receiver.script += [web.Response(), web.Response()]
    waiting = bench.backlog(2)
    with pytest.raises(TryAgainError):
        await sink.send(waiting[:1])
    await drain(sink, waiting)
    assert [round(seconds_ahead(request) / 3600) for request in receiver.requests] == [0, 9, 9]
    last = receiver.requests[-1]
    then = datetime.fromtimestamp(int(last.headers["webhook-timestamp"]), UTC)
    assert last.headers["webhook-signature"] == Webhook(SECRET).sign(
        waiting[1].event.id, then, last.body.decode()
    )


async def test_a_proxy_with_a_wrong_clock_does_not_spoil_signatures_for_good(bench):
    receiver, sink = bench.open("webhook")
    receiver.script += [web.Response(status=s, headers={"Date": http_date(hours=9)}) for s in (502, 401)]
    parcels = bench.rain()
    for _ in range(2):
        with pytest.raises(TryAgainError):
            await sink.send(parcels)
    await sink.send(parcels)
    assert len(receiver.posts) == 1


@pytest.mark.parametrize(
    "echo",
    [
        str,
        str.upper,
        lambda text: quote(text, safe=""),
        lambda text: json.dumps(text).replace("/", "\\/"),
        lambda text: text.replace("/", " "),
        lambda text: text.rpartition("/")[2][:12],
        lambda text: base64.b64encode(text.encode()).decode().replace("/", ""),
    ],
)
async def test_an_answer_that_echoes_secrets_is_quoted_without_them(bench, echo):
    receiver, sink = bench.open("webhook", headers=(("X-Key", "opensesame"),))
    receiver.script.append(web.Response(status=500, text=f"no handler\x1b\n {echo(receiver.url)} opensesame"))
    with pytest.raises(TryAgainError) as caught:
        await sink.send(bench.rain())
    message = str(caught.value)
    assert message.startswith("HTTP 500: no handler") and message.isprintable()
    assert not any(
        part in message.lower() for part in (receiver.token[:8], "hooks", "opensesame", "127", "ahr0")
    )


async def test_a_closed_port_is_named_as_the_cause_without_the_url(bench):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}/very-private"
        with pytest.raises(TryAgainError, match="cannot connect: connection refused") as caught:
            await bench.sink(Route(name="r", sink=SinkName.WEBHOOK, url=url)).send(bench.rain())
    assert "127.0.0.1:" not in "".join(traceback.format_exception(caught.value))


async def test_a_receiver_that_never_answers_is_given_up_on(bench):
    bench.timeout = 0.05
    assert str(await failure(bench, lambda request: asyncio.Event().wait())) == "no answer within 0.05 s"


async def test_a_connection_that_was_closed_while_idle_costs_no_wait(bench):
    async def drop(request):
        request.transport.abort()
        return web.Response()

    receiver, sink = bench.open("webhook")
    receiver.script += [None, drop]
    await drain(sink, bench.backlog(2))
    assert len(receiver.posts) == 2


async def test_a_dropped_connection_is_a_refusal_since_one_event_may_crash_the_handler(bench):
    async def drop(request):
        request.transport.abort()
        return web.Response()

    error = await failure(bench, drop)
    assert type(error) is RejectedError and "ended without an answer" in str(error)


@pytest.mark.parametrize("ending", ["endless", "stalled", "cut"])
async def test_success_stands_whatever_becomes_of_the_answers_body(bench, ending):
    async def answer(request):
        response = web.StreamResponse()
        await response.prepare(request)
        await response.write(b"x")
        while ending == "endless":
            await response.write(b"x" * 65536)
        if ending == "cut":
            request.transport.close()
        await asyncio.Event().wait()

    receiver, sink = bench.open("webhook")
    receiver.script.append(answer)
    await sink.send(bench.rain())
    assert len(receiver.requests) == 1


@pytest.mark.parametrize("keys", [{"url": "hooks/private"}, {"url": "http://[private"}, {"secret": "whsec_"}])
async def test_a_route_that_cannot_work_is_a_configuration_error(bench, keys):
    with pytest.raises(ConfigError, match=r"route webhook: (url|secret) must be") as caught:
        bench.open("webhook", **keys)
    assert "private" not in str(caught.value)
