"""The stored state, held in memory."""

import asyncio
import logging
from collections.abc import Iterable, Iterator

import msgspec

from consumer.state.records import Record
from consumer.state.state import State
from consumer.store.connection import STORE_ERRORS, Store

log = logging.getLogger(__name__)

_decoder: msgspec.json.Decoder[Record] = msgspec.json.Decoder(Record)


class Mirror:
    """The replica that polls keeps it current with its own commits; any other reloads it on demand."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._loading = asyncio.Lock()
        self.leading = False
        self.states = {False: State(), True: State()}
        self.versions = {False: "", True: ""}

    async def current(self, drill: bool = False) -> State:
        """Raises if the store cannot say whether the state has moved."""
        if not self.leading:
            await self.refresh(drill)
        return self.states[drill]

    async def last_known(self, drill: bool = False) -> State:
        try:
            return await self.current(drill)
        except STORE_ERRORS:
            return self.states[drill]

    async def is_current(self, drill: bool) -> bool:
        version = await self._store.call("GET", self._store.keys.version(drill))
        return bool((version or b"").decode() == self.versions[drill])

    async def refresh(self, drill: bool) -> None:
        keys = self._store.keys
        if await self.is_current(drill):
            return
        async with self._loading:
            if self.leading or await self.is_current(drill):
                return
            async with self._store.client.pipeline() as both:
                both.get(keys.version(drill))
                both.hvals(keys.state(drill))
                version, records = await both.execute()
            self.states[drill] = State(_readable(records))
            self.versions[drill] = (version or b"").decode()


def _readable(records: Iterable[bytes]) -> Iterator[Record]:
    """One damaged record must not stop all alerts. Its cell counts as never seen."""
    for record in records:
        try:
            yield _decoder.decode(record)
        except (msgspec.DecodeError, UnicodeError) as error:
            log.error("Skipping a stored record that cannot be read: %s", error)
