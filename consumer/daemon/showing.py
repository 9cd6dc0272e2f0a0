"""Has the polling replica keep retained states current, and says when it cannot."""

from collections.abc import Callable

from consumer.daemon.parts import Parts
from consumer.delivery.presence import Presence, Sight
from consumer.scheduler import Scheduler
from consumer.store.connection import patiently
from consumer.store.journal import failing_checks

_CHECK = "mqtt"
_BLINDING = frozenset({"jma", "feed", "feed_missing", "feed_cache", "feed_gap", "store_rollback", "internal"})


class Showing:
    def __init__(self, parts: Parts, scheduler: Scheduler, ready: Callable[[], bool]) -> None:
        self._parts = parts
        self._ready = ready
        self._failing: set[str] | None = None
        self._presence = Presence(scheduler, self._sight)
        self._stopped = False

    @property
    def _showing(self) -> bool:
        membership = self._parts.membership
        return membership.alive and membership.leads and not self._stopped

    def _sight(self) -> Sight:
        if self._failing is None or not self._ready():
            return Sight(None, blind=True)
        return Sight(self._parts.mirror.versions[False], blind=not _BLINDING.isdisjoint(self._failing))

    async def follow_lease(self) -> None:
        if not self._showing:
            self._failing = None
        await self._presence.run_only(self._parts.dispatcher.state_sinks if self._showing else ())

    async def check(self) -> None:
        parts = self._parts
        if not self._showing:
            return
        self._failing = set(await patiently(lambda: failing_checks(parts.store)))
        if troubles := self._presence.troubles(parts.settings.watchdog.route_after):
            if _CHECK not in self._failing:
                message = f"What is in force cannot be shown for: {'; '.join(troubles[:5])}."
                await parts.reporter.report(_CHECK, False, message)
        elif _CHECK in self._failing and self._ready() and self._showing and self._presence.well:
            await parts.reporter.report(_CHECK, True, "What is in force is shown again.")

    async def stop(self) -> None:
        self._stopped = True
        await self.follow_lease()
