"""Mails that some of a route's addresses have had, and that the server has put off for others."""

from collections.abc import Sequence

import msgspec

from consumer import machine
from consumer.store.connection import Store


class DeferredMail(msgspec.Struct, frozen=True):
    route: str
    since: int
    """In Unix milliseconds. It orders a route's mails."""
    text: str
    addresses: tuple[str, ...]
    """Those that are still to get it."""

    @property
    def age(self) -> float:
        return machine.time() - self.since / 1000


class DeferredMails:
    """Whoever sends for a route only adds, and only the polling replica changes what is there."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._key = store.keys.deferred

    async def latest(self) -> dict[str, int]:
        """For each route that has any, the `since` of its newest."""
        return {route: since for since, route in await self._fields()}

    async def of(self, route: str) -> list[DeferredMail]:
        """Oldest first."""
        fields = [f"{since}:{route}" for since, name in await self._fields() if name == route]
        values = await self._store.call("HMGET", self._key, *fields) if fields else []
        return [msgspec.json.decode(value, type=DeferredMail) for value in values if value]

    async def save(self, mail: DeferredMail, addresses: Sequence[str]) -> None:
        """With no address left, it is removed."""
        field = f"{mail.since}:{mail.route}"
        if addresses:
            value = msgspec.json.encode(msgspec.structs.replace(mail, addresses=tuple(addresses)))
            await self._store.call("HSET", self._key, field, value)
        else:
            await self._store.call("HDEL", self._key, field)

    async def _fields(self) -> list[tuple[int, str]]:
        fields = (field.decode().partition(":") for field in await self._store.call("HKEYS", self._key))
        return sorted((int(since), route) for since, _, route in fields)
