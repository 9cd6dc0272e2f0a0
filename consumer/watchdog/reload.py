"""The check `reload`: some running replica has gone on with its old routes."""

from collections.abc import Sequence

from msgspec import json

from consumer.codes import Coded, Fault, Recovery, coded, restored
from consumer.logs import one_line, redact
from consumer.store.connection import Store, patiently
from consumer.watchdog.finding import Finding
from consumer.watchdog.watchdog import Failing

_CHECK = "reload"
_FIELD = "reload_failed:"
"""Before a replica's name, the field of `meta` with the cause. A restart gives a replica a new name."""
_CODED = "coded:"
"""Before such a field, the one with the same cause as a code."""


class ReloadWatch:
    def __init__(self, store: Store, replica: str) -> None:
        self._store = store
        self._field = _FIELD + replica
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

    async def check(
        self, failing: Failing, replicas: Sequence[str], *, told_as_sites: bool
    ) -> Finding | None:
        """The leader's duty. A list that it cannot read fails the check `sites`, and once is enough."""
        store = self._store
        meta = await patiently(lambda: store.hash(store.keys.meta))
        causes = {field: cause.decode() for field, cause in meta.items() if field.startswith(_FIELD)}
        if gone := [field for field in causes if field.removeprefix(_FIELD) not in replicas]:
            await patiently(lambda: store.call("HDEL", store.keys.meta, *gone, *(_CODED + f for f in gone)))
            causes = {field: cause for field, cause in causes.items() if field not in gone}
        if not causes:
            return Finding(_CHECK, True, Recovery.RELOADED())
        if told_as_sites and list(causes) == [self._field] and _CHECK not in failing:
            return None
        texts = {cause: _restored(cause, meta.get(_CODED + field)) for field, cause in causes.items()}
        message = Fault.RELOAD_FAILED(causes=[texts[cause] for cause in sorted(texts)])
        return Finding(_CHECK, False, message, again=True)


def _restored(cause: str, stored: bytes | None) -> str:
    return restored(cause, json.decode(stored, type=Coded) if stored else None)
