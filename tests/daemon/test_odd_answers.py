"""Receivers as they really answer."""

import asyncio
from contextlib import AsyncExitStack

from tests.support.stores import Storm
from tests.support.virtual import virtual
from tests.support.wire import OK, RawReceiver

LINE = b"HTTP/1.1 200 OK\r\n"
END = b"Content-Length: 0\r\n\r\n"


def then_cut(data):
    async def answer(writer):
        writer.write(data)
        writer.close()

    return answer


async def endless(writer):
    writer.write(LINE + b"\r\n")
    while True:
        writer.write(b"x" * 4096)
        await writer.drain()
        await asyncio.sleep(0.01)


async def in_pieces(writer):
    for piece in (b"HT", b"TP/1.1 2", b"00 OK\r\nbroken\r\n", END):
        writer.write(piece)
        await asyncio.sleep(0.02)


SUCCESSES = {
    "204-with-a-body": b"HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\nok",
    "late-body": b"ok" + OK,
    "length-too-long": LINE + b"Content-Length: 99\r\n\r\nok",
    "length-too-short": LINE + b"Content-Length: 1\r\n\r\nokay",
    "length-no-number": LINE + b"Content-Length: two\r\n\r\nok",
    "two-lengths": LINE + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nok",
    "length-and-chunks": LINE + b"Content-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\nok",
    "bad-chunk": LINE + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n",
    "br": LINE + b"Content-Encoding: br\r\nContent-Length: 2\r\n\r\nok",
    "false-gzip": LINE + b"Content-Encoding: gzip\r\nContent-Length: 2\r\n\r\nok",
    "9-kb-header": LINE + b"Set-Cookie: " + b"a" * 9000 + b"\r\n" + END,
    "100-kb-header": LINE + b"Set-Cookie: " + b"a" * 100_000 + b"\r\n" + END,
    "many-headers": LINE + b"X: a\r\n" * 500 + END,
    "malformed-headers": LINE + b"no colon\r\nX y : \0\r\n" + END,
    "bare-newlines": b"HTTP/1.0 201\nX: a\n\n",
    "after-continue": b"HTTP/1.1 100 Continue\r\n\r\n" + LINE + b"broken\r\n" + END,
    "stalled-head": LINE,
    "cut-head": then_cut(LINE + b"X: a"),
    "cut-body": then_cut(LINE + b"Content-Length: 99\r\n\r\nok"),
    "endless": endless,
    "in-pieces": in_pieces,
    "apps-script": b"HTTP/1.1 302 Moved\r\nLocation: https://script.googleusercontent.com/macros/echo\r\n"
    + END,
    "accepted-302": b"HTTP/1.1 302 Found\r\nLocation: /thanks\r\n" + END,
}
FAILURES = {
    "302": SUCCESSES["accepted-302"],
    "malformed-500": b"HTTP/1.1 500 Oops\r\nContent-Length: two\r\n\r\n" + OK,
    "only-continue": then_cut(b"HTTP/1.1 100 Continue\r\n\r\n"),
    "not-http": then_cut(b"200 OK\r\n\r\n"),
    "cut-status": then_cut(b"HTTP/1.1 20"),
}


@virtual
async def test_a_2xx_status_line_is_success_whatever_follows_and_nothing_else_is(launch, jma):
    async with AsyncExitStack() as stack:
        # A server for each, so that no connection is shared.
        receivers = {
            name: await stack.enter_async_context(RawReceiver({name: answer}))
            for name, answer in (SUCCESSES | FAILURES).items()
        }
        routes = {name: receiver.route(name) for name, receiver in receivers.items()}
        routes["accepted-302"]["accept_status"] = [302]
        daemon = await launch(*routes.values(), delivery={"timeout": 120})
        Storm(jma)("03", "43")
        await daemon.until(lambda: all(len(r.bodies[name]) >= 3 for name, r in receivers.items()))
        assert {name: receiver.types(name)[:3] for name, receiver in receivers.items()} == {
            **{name: ["snapshot", "change", "change"] for name in SUCCESSES},
            **{name: ["snapshot"] * 3 for name in FAILURES},
        }
        assert [name for name in SUCCESSES if len(set(receivers[name].bodies[name])) != 3] == []
