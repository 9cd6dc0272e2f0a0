"""How far the store had come, remembered outside it: were it lost, what came since would still be news."""

from collections.abc import Iterable
from datetime import datetime

from consumer.feed.atom import Entry
from consumer.feed.backlog import LISTING_LAG


class LastCommit:
    def __init__(self) -> None:
        self.at: datetime | None = None
        self.marks: frozenset[str] = frozenset()
        """The URLs and digests that any replica had lately seen, when this one began to poll."""
        self._awaited: set[str] = set()
        self._done: dict[str, datetime] = {}

    def advance(self, at: datetime) -> None:
        self.at = at
        self._done = {url: updated for url, updated in self._done.items() if updated > at - LISTING_LAG}

    def expect(self, entries: Iterable[Entry]) -> None:
        """These are news however old they grow."""
        self._awaited.update(entry.url for entry in entries)

    def done(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._awaited.discard(entry.url)
            self._done[entry.url] = entry.updated

    def precedes(self, entry: Entry) -> bool:
        if entry.url in self._awaited:
            return True
        done = entry.url in self._done or entry.url in self.marks
        return self.at is not None and entry.updated > self.at - LISTING_LAG and not done
