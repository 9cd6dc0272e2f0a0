"""A fault that any replica may have of its own. Each writes it to the store, and the leader reports it."""

from collections.abc import Sequence
from functools import partial

from msgspec import json

from consumer.codes import Coded, coded, restored
from consumer.logs import one_line, redact
from consumer.store.connection import Store, patiently

_CODED = "coded:"
"""Before a replica's field, the one with the same cause as a code."""


class ReplicaFaults:
    def __init__(self, store: Store, name: str, replica: str) -> None:
        """Its field of `meta` is `name:replica`. A restart gives a replica a new name."""
        self._store = store
        self._start, self._field = f"{name}:", f"{name}:{replica}"
        self.replica = replica
        self._stored = False

    async def tell(self, cause: str) -> None:
        """Every replica does, again and again, since the store may be lost. No cause means no failure."""
        store = self._store
        if cause:
            self._stored = True
            fields = self._field, one_line(redact(cause)), _CODED + self._field, json.encode(coded(cause))
            await patiently(lambda: store.call("HSET", store.keys.meta, *fields))
        elif self._stored:
            await patiently(lambda: store.call("HDEL", store.keys.meta, self._field, _CODED + self._field))
            self._stored = False

    async def of(self, replicas: Sequence[str]) -> dict[str, str]:
        """The cause of each running replica that has one. Those of the others are deleted."""
        store, causes = self._store, {}
        meta = await patiently(lambda: store.hash(store.keys.meta))
        for field in (field for field in meta if field.startswith(self._start)):
            if (replica := field.removeprefix(self._start)) in replicas:
                code = meta.get(_CODED + field)
                causes[replica] = restored(
                    meta[field].decode(), json.decode(code, type=Coded) if code else None
                )
            else:
                await patiently(partial(store.call, "HDEL", store.keys.meta, field, _CODED + field))
        return causes
