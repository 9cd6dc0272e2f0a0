"""Where telegrams come from. Each source reads them with the same Reader, and gives them to the committer."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from consumer.store.status import SourceStatus
from handlers.registry import Parsed

Commit = Callable[[Parsed, str], Awaitable[object]]
"""Takes a telegram, and the name under which it is marked as seen."""


class Source(Protocol):
    @property
    def summary_at(self) -> float | None:
        """When it last brought a national summary, on the monotonic clock."""

    @property
    def status(self) -> SourceStatus: ...

    async def run(self) -> None:
        """Bring telegrams until cancelled. If it returns, the leader starts afresh."""
