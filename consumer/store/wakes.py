"""What replicas tell each other on the wake channel. Any other message there means: look at every outbox."""

import msgspec
from msgspec import Struct

from consumer.events import Change, ChangeEvent, Event, HealthEvent, InForce, is_drill
from handlers.model import Severity, rank
from handlers.registry import traits

SUDDEN = Severity.EMERGENCY.rank + 1


class Wake(Struct, frozen=True, omit_defaults=True):
    sender: str = ""
    routes: dict[str, int] = {}
    """Those that something was queued for, with the gravity of the gravest."""
    skipped: str = ""
    """A route whose first event was skipped, so that its wait for the next retry is over."""


def decode(message: bytes) -> Wake | None:
    try:
        return msgspec.json.decode(message, type=Wake)
    except msgspec.DecodeError:
        return None


def gravity(event: Event) -> int:
    """When routes wait for one another, the highest goes first."""
    if is_drill(event):
        return 0
    if isinstance(event, HealthEvent):
        return Severity.WARNING.rank
    items = event.data.changes if isinstance(event, ChangeEvent) else event.data.in_force
    return max(map(_gravity_of, items), default=0)


def _gravity_of(item: Change | InForce) -> int:
    """By what is in force afterwards: a lifting is in no hurry."""
    level = rank(item.after if isinstance(item, Change) else item.kind)
    return SUDDEN if level >= Severity.WARNING.rank and traits(item.product).sudden else level
