"""Which news goes first when routes wait for one another."""

from collections.abc import Iterable

from consumer.events import ChangeEvent, Event
from handlers.model import Severity
from handlers.registry import traits


def priority(events: Iterable[Event]) -> int:
    """That of the gravest. The lowest goes first, and 0 is that of snapshots and health events."""
    return -max((_gravity(event) for event in events if isinstance(event, ChangeEvent)), default=0)


def _gravity(event: ChangeEvent) -> int:
    if event.data.telegram.drill:
        return 0
    rank = event.data.severity.rank
    sudden = rank >= Severity.WARNING.rank and any(traits(c.product).sudden for c in event.data.changes[:1])
    return 1 + rank + (len(Severity) if sudden else 0)
