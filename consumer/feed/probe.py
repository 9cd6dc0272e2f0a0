"""A replica that does not poll tries the feeds that the polling one cannot read, to take over if it can."""

import logging
import math
from collections.abc import Sequence

from consumer import machine
from consumer.codes import Cause
from consumer.feed.client import FetchError, JmaClient
from consumer.feed.poller import read_listing

log = logging.getLogger(__name__)

_PERIOD_SECONDS = 8


class Probe:
    def __init__(self, client: JmaClient) -> None:
        self._client = client
        self._next = self._read_at = -math.inf
        self._failures = 0

    @property
    def just_read(self) -> bool:
        return machine.monotonic() - self._read_at < _PERIOD_SECONDS

    async def run(self, feeds: Sequence[str]) -> None:
        """One feed is enough. Another may be down for all, so the next is tried after a failure."""
        if not feeds or machine.monotonic() < self._next:
            return
        wait: float = _PERIOD_SECONDS
        url = self._client.feed_url(feeds[self._failures % len(feeds)])
        try:
            answer = await self._client.get(url)
            if answer.stale_for or not (await read_listing(answer.body or b"", url)).whole:
                raise FetchError(Cause.OLD_OR_CUT())
            self._read_at = machine.monotonic()
        except FetchError as error:
            log.debug("This replica cannot read the feeds either: %s", error)
            wait, self._failures = max(wait, error.wait), self._failures + 1
        self._next = machine.monotonic() + wait
