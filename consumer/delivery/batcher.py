"""Turns many routes' calls to the store into few."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Generic, TypeVar

from consumer.scheduler import Scheduler
from consumer.store.connection import patiently

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_LARGEST = 200
"""All who get an answer go on in the same round of the event loop."""
_GATHER_SECONDS = 0.05


class Batcher(Generic[_Item, _Result]):
    """One call is under way at a time; what is asked meanwhile goes into the next."""

    def __init__(
        self, call: Callable[[Sequence[_Item]], Awaitable[Sequence[_Result]]], scheduler: Scheduler
    ) -> None:
        self._call = call
        self._scheduler = scheduler
        self._waiting: list[tuple[_Item, asyncio.Future[_Result]]] = []
        self._flushing = False
        self.gathers: Callable[[], bool] = lambda: False
        """Whether so many are about to ask that it pays to wait for them."""

    def ask(self, item: _Item) -> asyncio.Future[_Result]:
        answer: asyncio.Future[_Result] = asyncio.get_running_loop().create_future()
        self._waiting.append((item, answer))
        if not self._flushing:
            self._flushing = True
            self._scheduler.spawn(self._flush())
        return answer

    async def _flush(self) -> None:
        try:
            while self._waiting:
                if len(self._waiting) < _LARGEST and self.gathers():
                    await asyncio.sleep(_GATHER_SECONDS)
                batch, self._waiting = self._waiting[:_LARGEST], self._waiting[_LARGEST:]
                try:
                    results = await patiently(partial(self._call, [item for item, _ in batch]))
                    for (_, answer), result in zip(batch, results, strict=True):
                        if not answer.done():
                            answer.set_result(result)
                except Exception as error:
                    for _, answer in batch:
                        if not answer.done():
                            answer.set_exception(error)
        finally:
            self._flushing = False
