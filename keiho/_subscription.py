"""Follows a daemon's events, and goes on from the same place after any interruption."""

import asyncio
import logging
import re
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from typing import Self, TypeAlias

from keiho._decoding import Event, decode
from keiho._following import START, Follow, Gap, LostError, Request
from keiho._following import SubscriptionError as SubscriptionError
from keiho.events import HealthData, HealthEvent, event_id
from keiho.model import Severity

_log = logging.getLogger("keiho")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_TRIMMED = "Events after the cursor are no longer kept. Read the state again."

_Step: TypeAlias = tuple[str, Event | None]
"""A cursor, and the event just before it if that is to be given."""


class Subscription:
    """An endless asynchronous iterator of events."""

    def __init__(self, follow: Follow, request: Request, cursor: str | None) -> None:
        self.cursor = cursor
        """Lies just after the event last given. None until the first connection, unless one was passed."""
        self._steps = _resuming(follow, request, cursor)
        self._next: asyncio.Queue[_Step | Exception] = asyncio.Queue(1)
        self._wanted = asyncio.Event()
        self._reader: asyncio.Task[None] | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        # In a task of its own, so that a caller's timeout neither ends the stream nor drops an event,
        # and a program that just stops iterating has it closed in order.
        self._reader = self._reader or asyncio.create_task(_read(self._steps, self._next, self._wanted))
        while True:
            if self._next.empty():
                self._wanted.set()
            step = await self._next.get()
            if isinstance(step, Exception):
                self._end()
                raise step
            self.cursor, event = step
            if event:
                return event

    async def aclose(self) -> None:
        if self._reader:
            self._reader.cancel()
            await asyncio.wait([self._reader])
        self._end()
        await self._steps.aclose()

    def _end(self) -> None:
        with suppress(asyncio.QueueEmpty):
            self._next.get_nowait()
        self._next.put_nowait(StopAsyncIteration())

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    def __del__(self) -> None:
        if self._reader:
            with suppress(RuntimeError):  # The loop is closed.
                self._reader.get_loop().call_soon_threadsafe(self._reader.cancel)


async def _read(
    steps: AsyncGenerator[_Step, None], into: asyncio.Queue[_Step | Exception], wanted: asyncio.Event
) -> None:
    try:
        async with aclosing(steps):
            async for step in steps:
                if (task := asyncio.current_task()) and task.cancelling():
                    return
                wanted.clear()
                await into.put(step)
                await wanted.wait()
    except Exception as error:
        await into.put(error)


def subscribe(
    url: str,
    *,
    areas: str | Iterable[str] = (),
    hazards: str | Iterable[str] = (),
    min_severity: Severity | str = Severity.NOTICE,
    token: str | None = None,
    cursor: str | None = None,
    drill: bool | None = None,
    prefix: str = "keiho",
    timeout: float = 25,
) -> Subscription:
    """The events of the daemon at an http(s):// address, or of its store, from `cursor` or from now.

    What trying again cannot mend, such as a wrong token, area or hazard, raises SubscriptionError.
    """
    if min_severity not in tuple(Severity):
        raise SubscriptionError(f"min_severity cannot be {min_severity}; use one of: {', '.join(Severity)}")
    cursor = START if cursor == "0" else cursor or None
    if cursor and not re.fullmatch("[0-9]{1,18}-[0-9]{1,18}", cursor):
        raise SubscriptionError('a cursor must be "0", or one that keiho gave, such as "1788057606000-0"')
    scheme = url.partition("://")[0]
    if scheme in ("http", "https"):
        from keiho._http import follow
    elif scheme in ("redis", "rediss", "unix"):
        from keiho._redis import follow
    else:
        raise SubscriptionError("the URL must begin with http://, https://, redis://, rediss:// or unix://")
    request = Request(
        url=url,
        areas=_several(areas),
        hazards=_several(hazards),
        min_severity=Severity(min_severity),
        token=token,
        drill=drill,
        prefix=prefix,
        timeout=timeout,
    )
    return Subscription(follow, request, cursor)


def _several(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))


async def _resuming(follow: Follow, request: Request, cursor: str | None) -> AsyncGenerator[_Step, None]:
    pause, has_worked, told = _FIRST_PAUSE, False, ""
    while True:
        try:
            async with aclosing(follow(request, cursor)) as steps:
                async for cursor, content in steps:
                    if told:
                        _log.info("Connected to keiho again")
                    has_worked, told = True, ""
                    if content:
                        pause = _FIRST_PAUSE
                    yield cursor, _event(cursor, content)
        except LostError as error:
            if error.suspect and not has_worked:
                raise SubscriptionError(str(error)) from None
            if told != str(error):
                _log.warning("No events from keiho: %s. Trying again.", told := str(error))
        await asyncio.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)


def _event(cursor: str, content: bytes | Gap | None) -> Event | None:
    if content is None:
        return None
    if isinstance(content, Gap):
        return _gap(cursor, _TRIMMED)
    try:
        return decode(content)
    except ValueError as error:
        # Raising would stop every later run at the same entry.
        return _gap(cursor, f"An entry of the stream is {error}. Read the state again.")


def _gap(cursor: str, message: str) -> HealthEvent:
    _log.warning("%s", message)
    now = datetime.now(UTC)
    data = HealthData(check="gap", ok=False, message=message)
    return HealthEvent(id=event_id("gap", cursor, now), time=now, data=data)
