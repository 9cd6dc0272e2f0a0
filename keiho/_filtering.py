"""Narrows the store's events as the API would. Areas and hazards need `consumer`, so a child judges them."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from keiho._decoding import UnknownEvent, decode_unparsed
from keiho._following import LostError, Request, SubscriptionError
from keiho.events import Change, InForce, encode, narrowed
from keiho.model import Severity

READY = b"ready\n"

_LONGEST_LINE = 1 << 30


def narrow(
    body: bytes, min_severity: Severity, wanted: Callable[[Change | InForce], bool] = lambda _: True
) -> bytes | None:
    """What cannot be judged is passed on."""
    try:
        event = decode_unparsed(body)
    except ValueError:
        return body
    if isinstance(event, UnknownEvent):
        return body
    rest = narrowed(event, lambda item: item.severity.rank >= min_severity.rank and wanted(item))
    return encode(rest) if rest else None


@asynccontextmanager
async def narrowing(request: Request) -> AsyncIterator[Callable[[bytes], Awaitable[bytes | None]]]:
    async def here(body: bytes) -> bytes | None:
        return narrow(body, request.min_severity)

    if not (request.areas or request.hazards):
        yield here
        return
    child = await _start_child(request)
    assert child.stdin and child.stdout
    questions, answers = child.stdin, child.stdout

    async def there(body: bytes) -> bytes | None:
        questions.write(body.replace(b"\n", b" ") + b"\n")
        answer = await answers.readline()
        if not answer.endswith(b"\n"):
            raise LostError("the process that judges areas has ended")
        return answer[:-1] or None

    try:
        if (greeting := await answers.readline()) != READY:
            reason = (greeting + await answers.read()).decode(errors="replace").strip()
            raise SubscriptionError(reason or "the process that judges areas did not start; use http(s)://")
        yield there
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.communicate()


async def _start_child(request: Request) -> asyncio.subprocess.Process:
    # keiho's own folder goes first, ahead of any `handlers` or `consumer` of the program's.
    path = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
    filters = encode((request.min_severity, request.areas, request.hazards))
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "keiho._area_judge", filters),
        stdin=PIPE,
        stdout=PIPE,
        limit=_LONGEST_LINE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, path))},
        # Ctrl-C is for the program. The child ends when its input does.
        start_new_session=True,
    )
