"""Has the polling replica try deferred mails again, until they are too old."""

import asyncio
import logging
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from consumer import machine
from consumer.clock import Clock
from consumer.delivery.sink import Sink
from consumer.scheduler import Scheduler
from consumer.store.connection import STORE_ERRORS
from consumer.store.deferred import DeferredMails
from consumer.store.membership import Membership

log = logging.getLogger(__name__)

_LONGEST_REST = 300


class DeferringSink(Sink):
    @abstractmethod
    async def retry_deferred(self) -> None:
        """One try at each of the route's deferred mails."""


@dataclass
class _Retries:
    latest: int
    task: asyncio.Task[None] | None = None
    rest: float = 1
    due: float = 0


class Deferrals:
    def __init__(
        self,
        mails: DeferredMails,
        sink_of: Callable[[str], Sink | None],
        membership: Membership,
        scheduler: Scheduler,
        clock: Clock,
        retry_for: float,
    ) -> None:
        self._mails = mails
        self._sink_of = sink_of
        self._membership = membership
        self._scheduler = scheduler
        self._clock = clock
        self._retry_for = retry_for
        self._routes: dict[str, _Retries] = {}

    async def look(self) -> None:
        if not self._membership.holds_lease:
            for retries in self._routes.values():
                if retries.task:
                    retries.task.cancel()
            self._routes.clear()
            return
        with suppress(*STORE_ERRORS):
            for route, latest in (await self._mails.latest()).items():
                retries = self._routes.setdefault(route, _Retries(latest))
                if retries.latest != latest:
                    # New news does not wait out the rest that older mails have earned.
                    retries.latest, retries.rest, retries.due = latest, 1, 0
                if machine.monotonic() >= retries.due and (not retries.task or retries.task.done()):
                    retries.due = machine.monotonic() + retries.rest
                    retries.rest = min(2 * retries.rest, _LONGEST_REST)
                    retries.task = self._scheduler.spawn(self._retry(route))

    async def _retry(self, route: str) -> None:
        with suppress(*STORE_ERRORS):
            if isinstance(sink := self._sink_of(route), DeferringSink):
                await sink.retry_deferred()
            for mail in await self._mails.of(route):
                # By two clocks, since either may be wrong.
                age = min(mail.age, self._clock.now().timestamp() - mail.since / 1000)
                if age > self._retry_for and self._clock.sure:
                    log.error("Route %s: a mail is given up for %s", route, ", ".join(mail.addresses))
                    await self._mails.save(mail, ())
