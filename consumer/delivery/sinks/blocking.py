"""Runs a call that may block for ever, away from the event loop."""

import asyncio
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

from consumer.delivery.sink import TryAgainError

_Result = TypeVar("_Result")
_REMEMBERED = 4
"""Calls whose outcome nobody has collected yet. Some never are: their event became a dead letter."""


class BlockingCalls(Generic[_Result]):
    """One call at a time, each in a daemon thread.

    A stuck call in the loop's own executor would hold up name look-ups and the exit of the process.
    """

    def __init__(self, timeout: float, stuck: str) -> None:
        self._timeout = timeout
        self._stuck = stuck
        self._calls: dict[Hashable, asyncio.Future[_Result]] = {}

    async def run(self, key: Hashable, call: Callable[[], _Result]) -> _Result:
        """A thread cannot be stopped, so a retry with the same key waits for the call already made."""
        if key not in self._calls:
            for earlier in list(self._calls.values()):
                await self._wait(earlier)
            self._calls = dict(list(self._calls.items())[-_REMEMBERED:])
            self._calls[key] = asyncio.wrap_future(_start(call))
        future = self._calls[key]
        await self._wait(future)
        self._calls.pop(key, None)
        return future.result()

    async def _wait(self, future: asyncio.Future[_Result]) -> None:
        await asyncio.wait([future], timeout=self._timeout)
        if not future.done():
            raise TryAgainError(self._stuck)


def _start(call: Callable[[], _Result]) -> Future[_Result]:
    future: Future[_Result] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future
