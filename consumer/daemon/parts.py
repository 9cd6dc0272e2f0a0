"""The parts that every replica has, whether or not it polls JMA."""

from dataclasses import dataclass, field

import aiohttp

from consumer.clock import Clock
from consumer.daemon.routes import Routes
from consumer.delivery.dispatcher import Dispatcher
from consumer.feed.last_commit import LastCommit
from consumer.feed.quota import Quota
from consumer.history.copier import Copier
from consumer.settings.model import Settings
from consumer.store.connection import Store
from consumer.store.membership import Membership
from consumer.store.mirror import Mirror
from consumer.watchdog.reporter import Reporter


@dataclass(frozen=True, kw_only=True)
class Parts:
    settings: Settings
    rehearsal: bool
    """The demo: even snapshots and health events are marked as drills."""
    session: aiohttp.ClientSession
    clock: Clock
    quota: Quota
    store: Store
    mirror: Mirror
    membership: Membership
    routes: Routes
    dispatcher: Dispatcher
    reporter: Reporter
    history: Copier
    last_commit: LastCommit = field(default_factory=LastCommit)
