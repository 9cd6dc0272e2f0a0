"""Runs a call that may block for ever, away from the event loop."""

import asyncio
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

from consumer.delivery.sink import TryAgainError

_Result = TypeVar("_Result")


class BlockingCalls(Generic[_Result]):
    """One call at a time, each in a daemon thread.

    A stuck call in the loop's own executor would hold up name look-ups and the exit of the process.
    """

    def __init__(self, timeout: float, stuck: str) -> None:
        self._timeout = timeout
        self._stuck = stuck
        self._running: tuple[Hashable, asyncio.Future[_Result]] | None = None

    async def run(self, key: Hashable, call: Callable[[], _Result]) -> _Result:
        """A thread cannot be stopped, so a retry with the same key waits for the call already made."""
        if self._running and self._running[0] != key:
            await self._wait(self._running[1])
            self._running = None
        if not self._running:
            self._running = key, asyncio.wrap_future(_start(call))
        future = self._running[1]
        await self._wait(future)
        self._running = None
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
