"""The outboxes as the routes' runners see them: batched, with each payload decoded once."""

import asyncio
from collections.abc import Iterable, Sequence
from weakref import WeakValueDictionary

import msgspec

from consumer.delivery.batcher import Batcher
from consumer.delivery.sink import Parcel
from consumer.events import decode
from consumer.scheduler import Scheduler
from consumer.store.outboxes import OutboxEntry, Outboxes


class Queues:
    def __init__(self, outboxes: Outboxes, scheduler: Scheduler) -> None:
        self.outboxes = outboxes
        self.settlements = Batcher(outboxes.settle, scheduler)
        self.settle = self.settlements.ask
        self.copying = asyncio.Lock()
        self._load = Batcher(self._load_parcels, scheduler).ask
        self._parcels: WeakValueDictionary[str, Parcel] = WeakValueDictionary()

    def stock(self, parcels: Iterable[Parcel]) -> list[Parcel]:
        """Keep what this process has just committed at hand, for as long as the result is kept."""
        kept = list(parcels)
        self._parcels.update((parcel.event.id, parcel) for parcel in kept)
        return kept

    async def parcels(self, entries: Sequence[OutboxEntry]) -> list[Parcel | None]:
        """None for a payload that is missing or unreadable."""
        found = [self._parcels.get(entry.payload) for entry in entries]
        if all(found):
            return found
        missing = {
            index: self._load(entries[index].payload) for index, got in enumerate(found) if got is None
        }
        for index, loading in missing.items():
            found[index] = await loading
        return found

    async def _load_parcels(self, ids: Sequence[str]) -> list[Parcel | None]:
        distinct = list(set(ids))
        loaded = {}
        for payload, body in zip(distinct, await self.outboxes.payloads(distinct), strict=True):
            try:
                loaded[payload] = self._parcels[payload] = Parcel(decode(body or b""), body or b"")
            except msgspec.DecodeError:
                continue
        return [loaded.get(payload) for payload in ids]
