"""Follows a daemon's server-sent events."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

import aiohttp
import msgspec
from yarl import URL

from keiho._following import Gap, LostError, Request, Steps, SubscriptionError
from keiho._network import Proxies, open_session

_PATH = "/api/v1/stream"
_REFUSALS = ("bad_area", "bad_parameter", "unauthorized")
_PASSING = (408, 429)


async def follow(request: Request, cursor: str | None) -> Steps:
    headers = {"Accept": "text/event-stream"}
    if request.token:
        headers["Authorization"] = f"Bearer {request.token.strip()}"
    timeout = aiohttp.ClientTimeout(connect=request.timeout, sock_read=request.timeout)
    try:
        async with (
            open_session(Proxies()) as session,
            session.get(_url(request, cursor), headers=headers, timeout=timeout) as response,
        ):
            await _require_stream(response)
            async with aclosing(_frames(response.content)) as frames:
                async for frame in frames:
                    name = frame.get(b"event", b"message")
                    if name == b"unavailable":
                        raise LostError("the daemon cannot reach its store")
                    cursor = frame.get(b"id", b"").decode() or cursor
                    if cursor and name == b"gap":
                        yield cursor, Gap()
                    elif cursor:
                        yield cursor, frame.get(b"data") if name == b"message" else None
    except TimeoutError:
        raise LostError(f"the daemon has been silent for {request.timeout:g} s") from None
    except aiohttp.ClientConnectorError as error:
        raise LostError(str(error), suspect=isinstance(error, aiohttp.ClientSSLError)) from None
    except (aiohttp.ClientError, OSError) as error:
        # The text of these can hold the URL, and with it a password.
        raise LostError(f"the connection failed ({type(error).__name__})") from None
    raise LostError("the daemon ended the stream")


def _url(request: Request, cursor: str | None) -> URL:
    try:
        base = URL(request.url)
    except ValueError:
        base = URL()
    if not base.host:
        raise SubscriptionError("the URL has no valid host and port")
    query = [*base.query.items(), *(("area", area) for area in request.areas)]
    query += (("hazard", hazard) for hazard in request.hazards)
    query.append(("min_severity", request.min_severity.value))
    if request.drill is not None:
        query.append(("drill", str(request.drill).lower()))
    if cursor:
        query.append(("cursor", cursor))
    return base.with_path(base.path.rstrip("/").removesuffix(_PATH) + _PATH).with_query(query)


async def _require_stream(response: aiohttp.ClientResponse) -> None:
    status = response.status
    if status == 200 and response.content_type == "text/event-stream":
        return
    try:
        problem = msgspec.json.decode(await response.content.read(65536), type=dict[str, object])
    except (msgspec.DecodeError, UnicodeError):
        problem = {}
    if problem.get("error") in _REFUSALS:
        raise SubscriptionError(f"the daemon answers {status} {problem['error']}: {problem.get('message')}")
    # Anything else may be a proxy's word while the daemon restarts.
    raise LostError(
        f"{response.url.host} answers HTTP {status} in place of keiho's stream",
        suspect=status < 500 and status not in _PASSING,
    )


async def _frames(content: aiohttp.StreamReader) -> AsyncGenerator[dict[bytes, bytes], None]:
    """Whole frames only. aiohttp's own lines are too short for a snapshot."""
    frame: dict[bytes, bytes] = {}
    line = bytearray()
    async for chunk in content.iter_any():
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            whole = bytes(line + end).removesuffix(b"\r")
            line.clear()
            if whole:
                name, _, value = whole.partition(b":")
                frame[name] = value.removeprefix(b" ")
            elif frame:
                yield frame
                frame = {}
        line += rest
