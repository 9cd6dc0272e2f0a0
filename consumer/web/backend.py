"""What the HTTP side may see of the daemon."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from consumer.clock import Clock
from consumer.routing.router import Router
from consumer.settings.model import Settings
from consumer.store.connection import Store
from consumer.store.mirror import Mirror


@dataclass(frozen=True, kw_only=True)
class Backend:
    settings: Settings
    rehearsal: bool
    """The demo: what there is to show is in the state and the stream of drills."""
    store: Store
    mirror: Mirror
    clock: Clock
    router: Callable[[], Router]
    ready: Callable[[], bool]
    store_up: Callable[[], bool]
    copy_history: Callable[[], Awaitable[float | None]]
    """Brings the history's file up to date. None if it does not reach up to now."""
