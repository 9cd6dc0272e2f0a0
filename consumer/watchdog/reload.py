"""The check `reload`: some running replica has gone on with its old routes."""

from collections.abc import Sequence

from consumer.logs import one_line, redact
from consumer.store.connection import Store, patiently
from consumer.store.journal import failure_of
from consumer.watchdog.reporter import Reporter

_CHECK = "reload"
_FIELD = "reload_failed:"
"""Before a replica's name, the field of `meta` with the cause. A restart gives a replica a new name."""


class ReloadWatch:
    def __init__(self, store: Store, reporter: Reporter, replica: str) -> None:
        self._store = store
        self._reporter = reporter
        self._field = _FIELD + replica
        self._stored = False

    async def tell(self, cause: str) -> None:
        """Every replica does, again and again, since the store may be lost. No cause means no failure."""
        store = self._store
        if cause:
            self._stored = True
            await patiently(lambda: store.call("HSET", store.keys.meta, self._field, one_line(redact(cause))))
        elif self._stored:
            await patiently(lambda: store.call("HDEL", store.keys.meta, self._field))
            self._stored = False

    async def check(self, replicas: Sequence[str], *, told_as_sites: bool) -> None:
        """The leader's duty. A list that it cannot read fails the check `sites`, and once is enough."""
        store = self._store
        meta = await patiently(lambda: store.hash(store.keys.meta))
        causes = {field: cause.decode() for field, cause in meta.items() if field.startswith(_FIELD)}
        if gone := [field for field in causes if field.removeprefix(_FIELD) not in replicas]:
            await patiently(lambda: store.call("HDEL", store.keys.meta, *gone))
            causes = {field: cause for field, cause in causes.items() if field not in gone}
        standing = await patiently(lambda: failure_of(store, _CHECK))
        if not causes:
            if standing:
                await self._reporter.report(_CHECK, True, "The configuration has been read again.")
        elif standing or not told_as_sites or list(causes) != [self._field]:
            message = f"A reload failed, so the old routes go on: {'; '.join(sorted(set(causes.values())))}."
            if standing is None or standing.message != one_line(redact(message)):
                await self._reporter.report(_CHECK, False, message, again=True)
