"""Counts the alerts that wait for each route, without keiho's notices about its own health."""

import msgspec
from msgspec import Struct

from consumer.store.connection import Store

_ENTRIES_READ = 2000
"""Shared among the outboxes. The rest count as alerts, so that a long outage cannot stall the store."""


class Backlog(Struct, frozen=True, omit_defaults=True):
    waiting: int = 0
    held: int = 0
    """These wait for the end of quiet hours."""


async def read_backlogs(store: Store) -> dict[str, Backlog]:
    """A route with an empty outbox is left out."""
    counts = await store.run_on_all_outboxes("backlog", {"budget": _ENTRIES_READ})
    return msgspec.json.decode(counts, type=dict[str, Backlog])
