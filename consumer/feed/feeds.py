"""JMA's four feeds taken together: how reading them goes, and a way to wait on that."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from consumer import machine
from consumer.clock import Clock
from consumer.feed.client import JmaClient
from consumer.feed.poller import Document, Poller
from consumer.priorities import RightOfWay
from consumer.scheduler import Scheduler

log = logging.getLogger(__name__)

FEEDS = ("regular", "extra", "eqvol", "other")
_UNREADABLE_AFTER = 10


class Feeds:
    def __init__(
        self,
        client: JmaClient,
        clock: Clock,
        scheduler: Scheduler,
        interval: float | None,
        way: RightOfWay,
    ) -> None:
        self._host = client.host
        self._stir = asyncio.Event()
        self._complaining = False
        self._told_absent: set[str] = set()
        self.pollers = {
            name: Poller(
                name,
                client=client,
                clock=clock,
                scheduler=scheduler,
                interval=interval,
                stirred=self.stir,
                recovered=self._recovered,
                way=way,
            )
            for name in FEEDS
        }
        self.shorts = [poller.short for poller in self.pollers.values()]
        self.documents = [doc for poller in self.pollers.values() for doc in (poller.short, poller.long)]

    @property
    def error(self) -> str | None:
        return next((document.error for document in self.served if document.error), None)

    @property
    def has_lost_one(self) -> bool:
        """Whether one that an earlier run read is 404 now."""
        return any(document.lost for document in self.documents)

    @property
    def heard(self) -> bool:
        """Whether JMA has answered."""
        return any(document.read_at for document in self.shorts)

    @property
    def listening(self) -> bool:
        """Whether every feed gave a fresh answer when last asked."""
        return all(doc.answers and not doc.stale for doc in self.served)

    @property
    def unreadable(self) -> list[str]:
        """The feeds that have been failing for long enough to let another replica try them."""
        since = machine.monotonic() - _UNREADABLE_AFTER
        return [
            doc.name
            for doc in self.served
            if (doc.error and doc.failing_since < since) or (doc.stale and doc.stale.first < since)
        ]

    @property
    def holding(self) -> bool:
        return any(poller.holding for poller in self.pollers.values())

    @property
    def whole(self) -> bool:
        return not any(poller.behind or poller.has_hole for poller in self.pollers.values())

    @property
    def lacks_one(self) -> bool:
        """One that is to be expected yet, unlike one that the server does not have."""
        return not self.all_listed or any(poller.has_hole for poller in self.pollers.values())

    @property
    def all_listed(self) -> bool:
        return all(poller.caught_up for poller in self.pollers.values())

    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """Wait for a condition on the feeds, or for the timeout."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while not condition():
                    await self._stir.wait()

    def stir(self) -> None:
        """Have every waiting condition looked at again."""
        self._stir.set()
        self._stir = asyncio.Event()
        self._log_failures()

    def _log_failures(self) -> None:
        failing = next((doc for doc in self.documents if doc.error and not doc.absent), None)
        if all(document.absent for document in self.shorts):
            failing = self.documents[0]
        if failing and not self._complaining:
            hint = "" if self.heard else " To see keiho work without a network, run `keiho demo`."
            log.warning(
                "Cannot read JMA's %s.xml at %s (%s); still trying.%s",
                *(failing.name, self._host, failing.error, hint),
            )
        elif self._complaining and not failing:
            log.info("JMA's feeds can be read again")
        self._complaining = failing is not None
        absent = {document.name for document in self.documents if document.absent}
        if absent - self._told_absent and self.all_listed and not failing:
            self._told_absent |= absent
            names = ", ".join(f"{name}.xml" for name in sorted(absent))
            log.warning("%s has no %s (HTTP 404): going on without, and still asking", self._host, names)

    def _recovered(self) -> None:
        """The network is back, so the other feeds need not sit out their backoff."""
        for poller in self.pollers.values():
            poller.try_again_now()

    @property
    def served(self) -> list[Document]:
        """The short feeds, less any that the server seems never to have had."""
        return [document for document in self.shorts if not document.absent] or self.shorts
