"""Tells the routes that the store is down, without the store."""

import asyncio
import logging
from dataclasses import dataclass, field

from consumer import machine
from consumer.codes import Fault, Recovery
from consumer.delivery.dispatcher import Dispatcher
from consumer.events import HealthEvent
from consumer.scheduler import Scheduler
from consumer.store.membership import Membership
from consumer.watchdog.reporter import Reporter

log = logging.getLogger(__name__)


@dataclass(kw_only=True, eq=False)
class StoreWatch:
    membership: Membership
    dispatcher: Dispatcher
    reporter: Reporter
    scheduler: Scheduler
    limit: float
    up: bool = field(default=False, init=False)
    _down_since: float | None = field(default=None, init=False)
    _told: tuple[str, HealthEvent, dict[str, asyncio.Task[None]]] | None = field(default=None, init=False)

    def failed(self, cause: str, since: float) -> None:
        self.up = False
        if self._down_since is None:
            self._down_since = since
            log.error("The store does not work (%s); still trying. Nothing is marked seen meanwhile.", cause)
        if self._told is None and machine.monotonic() - self._down_since >= self.limit:
            # Replicas cannot confer now. Each tells, but with the same id.
            heartbeat = self.membership.heartbeat
            outage = f"{heartbeat.leader or self.membership.name} {heartbeat.last_outage}"
            event = self.reporter.event(outage, "store", False, Fault.STORE_DOWN(cause=cause))
            self._told = outage, event, self.dispatcher.send_directly(event)

    def answered(self) -> None:
        self.up = True
        if self._down_since is not None:
            log.info("The store works again")
        if self._told:
            outage, failure, sends = self._told
            unreached = tuple(name for name, sending in sends.items() if sending.cancel())
            recovery = self.reporter.event(outage, "store", True, Recovery.STORE_OK())
            self.scheduler.spawn(self.reporter.close_outage(failure, recovery, unreached))
        self._down_since = self._told = None
