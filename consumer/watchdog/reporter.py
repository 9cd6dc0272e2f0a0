"""Sends one `keiho.health` event when a check fails and one when it recovers, whichever replica notices."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from consumer import machine
from consumer.clock import Clock
from consumer.codes import Fault, Recovery
from consumer.delivery.dispatcher import Dispatcher
from consumer.events import HealthEvent, encode, health_event
from consumer.routing.router import Router
from consumer.store import journal, known_routes
from consumer.store.connection import Store, patiently
from consumer.store.journal import Commit, Failure, Mark, Verdict
from consumer.wording.health import health_data

log = logging.getLogger(__name__)

_MANY = "routes_failing"
_FEWEST_TOLD = 10
_MOST_EVENTS = 2000
"""Telling every route of every other's failure would take the square of their number."""


@dataclass(kw_only=True, eq=False)
class Reporter:
    store: Store
    replica: str
    clock: Clock
    router: Callable[[], Router]
    dispatcher: Callable[[], Dispatcher]
    rehearsal: bool
    _one_route: asyncio.Lock = field(default_factory=asyncio.Lock, init=False)

    def event(self, cause: str, check: str, ok: bool, message: str) -> HealthEvent:
        data = health_data(check, ok, message, drill=self.rehearsal)
        return health_event(cause, self.clock.now().replace(microsecond=0), data)

    async def report(
        self, check: str, ok: bool, message: str, *, except_route: str = "", again: bool = False
    ) -> None:
        """Does nothing if the check stands that way already, unless it fails `again` for a new cause."""
        if again or ok == bool(await self._failure(check)):
            await self._turn(check, ok, message, await self._listeners(except_route), again=again)

    async def report_route(self, route: str, ok: bool, message: str, again: bool = False) -> None:
        """Its fallback is told in any case. The others hear of a few routes, and then only that many fail."""
        check, scopes = f"route:{route}", self.router().scopes
        most = max(_FEWEST_TOLD, _MOST_EVENTS // max(1, len(scopes)))
        async with self._one_route:
            if ok != bool(failure := await self._failure(check)) and not again:
                return
            many = bool(await self._failure(_MANY))
            told = failure.told if failure else not many and await self._fewer_routes_fail_than(most)
            listeners = await self._listeners(route) if told else ()
            if route in scopes and (fallback := scopes[route].route.fallback) and fallback not in listeners:
                listeners += (fallback,)
            await self._turn(check, ok, message, listeners, again=again, told=told)
            if not (ok or told or many):
                await self.report(_MANY, False, Fault.MANY_ROUTES_FAIL(count=most))
            elif ok and many and await self._fewer_routes_fail_than(most):
                await self.report(_MANY, True, Recovery.FEWER_ROUTES_FAIL(count=most))

    async def report_gone(self, check: str, route: str, message: str) -> None:
        """Close a check of a route that was removed or renamed, which is no recovery."""
        event = self.event(machine.token(), check, True, Recovery.ROUTE_GONE(cause=message))
        failure = await self._failure(check)
        to = await self._listeners(route) if failure is None or failure.told else ()
        verdict = Verdict(check) if failure else None
        await self._post(Commit(verdict=verdict, published=[event], queued=[(event, to)]))
        log.info("%s", message)

    async def report_trouble(self, check: str, route: str, trouble: str) -> None:
        """A sink's own word on its route. Without trouble, the check passes."""
        message = (
            Fault.ROUTE_TROUBLE(route=route, cause=trouble) if trouble else Recovery.TROUBLE_OVER(route=route)
        )
        await self.report(f"{check}:{route}", not trouble, message, except_route=route)

    async def close_outage(
        self, failure: HealthEvent, recovery: HealthEvent, unreached: tuple[str, ...]
    ) -> None:
        """Record an outage of the store, once it is over. `unreached` have yet to hear of its start."""
        mark = Mark(failure.id, recovery.id, int(recovery.time.timestamp()))
        queued = [(failure, unreached), (recovery, await self._listeners())]
        await self._post(
            Commit(mark=mark, meta={"outage": failure.id}, published=[failure, recovery], queued=queued)
        )

    async def _turn(
        self,
        check: str,
        ok: bool,
        message: str,
        to: tuple[str, ...],
        *,
        again: bool = False,
        told: bool = True,
    ) -> None:
        event = self.event(machine.token(), check, ok, message)
        data = event.data
        stored = Failure(data.message, event.time, told, data.code or "", data.arguments or {})
        failure = None if ok else encode(stored).decode()
        if await self._post(
            Commit(verdict=Verdict(check, failure, again), published=[event], queued=[(event, to)])
        ):
            log.log(logging.INFO if ok else logging.ERROR, "Check %s: %s", check, "ok" if ok else message)

    async def _failure(self, check: str) -> Failure | None:
        return await patiently(lambda: journal.failure_of(self.store, check))

    async def _fewer_routes_fail_than(self, most: int) -> bool:
        store = self.store
        # There are not so many checks of other kinds.
        if await patiently(lambda: store.call("HLEN", store.keys.health)) > most + 500:
            return False
        checks = await patiently(lambda: store.call("HKEYS", store.keys.health))
        return sum(1 for check in checks if check.startswith(b"route:")) < most

    async def _listeners(self, except_route: str = "") -> tuple[str, ...]:
        # The polling replica may have renamed a route since this one's last heartbeat.
        if known := await patiently(lambda: known_routes.registered(self.store)):
            names = [name for name, prints in known.items() if prints.health]
        else:
            names = [name for name, scope in self.router().scopes.items() if scope.route.health]
        return tuple(name for name in names if name != except_route)

    async def _post(self, commit: Commit) -> bool:
        entry = await journal.encoded(self.store, commit, self.replica)
        result = await patiently(lambda: journal.write(self.store, entry))
        if result == "committed":
            self.dispatcher().committed(entry)
        return result == "committed"
