"""The polling replica's duty to the routes: it queues for those of every replica, and says if they differ."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from consumer import machine
from consumer.codes import Cause, Fault, Recovery
from consumer.committer import Committer
from consumer.daemon.parts import Parts
from consumer.store import dead_letters, known_routes, older_mail
from consumer.store.connection import patiently
from consumer.store.known_routes import Announced
from consumer.watchdog.finding import Finding
from consumer.watchdog.watchdog import Failing
from consumer.wording.health import alerts_in

_LOOK_SECONDS = 0.5
_AGAIN_SECONDS = 60
"""A health event under way during a reload may have been queued for a route that is gone."""
_RELOAD_SECONDS = 60
"""How long replicas may differ before that is no rolling reload."""
_NAMES_SHOWN = 5

RouteSet = Mapping[str, Announced]


class Registrar:
    def __init__(self, parts: Parts, committer: Committer) -> None:
        self._parts = parts
        self._committer = committer
        self._registered: object = None
        self._again_at = 0.0
        self._differing: list[str] = []
        self._alike_at = machine.monotonic()
        self._are_alike: bool | None = None
        """None while some replica has yet to say which routes it has."""

    async def keep_up(self) -> None:
        changed = self._parts.routes.changed
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await changed.wait()
            changed.clear()
            if self._parts.membership.holds_lease:
                await self.register()

    async def register(self) -> None:
        parts, store = self._parts, self._parts.store
        replicas = parts.membership.heartbeat.replicas
        others = [name for name in replicas if name != parts.membership.name]
        digests = await patiently(lambda: known_routes.digests(store, others)) if others else {}
        own, own_digest = parts.dispatcher.routes, parts.dispatcher.routes_digest
        unlike = {digest: replica for replica, digest in digests.items() if digest != own_digest}
        if self._registered != (own_digest, set(unlike)) or machine.monotonic() > self._again_at:
            theirs = [await patiently(partial(known_routes.announced_by, store, r)) for r in unlike.values()]
            await self._adopt(own, theirs)
            await patiently(lambda: known_routes.forget_all_but(store, replicas))
            self._registered, self._again_at = (own_digest, set(unlike)), machine.monotonic() + _AGAIN_SECONDS
        self._are_alike = not unlike if unlike or len(digests) == len(others) else None
        if self._are_alike:
            self._alike_at = machine.monotonic()

    async def _adopt(self, own: RouteSet, theirs: Sequence[RouteSet]) -> None:
        parts, routes = self._parts, _merge(own, theirs)
        self._differing = sorted({name for other in theirs for name in _differences(own, other)})
        parts.routes.adopt(tuple(one.route for name, one in routes.items() if name not in own))
        # It may yet queue under a name that is about to be retired.
        await self._committer.finish_commit()
        prints = {name: one.prints for name, one in routes.items()}
        await patiently(lambda: older_mail.adopt(parts.store))
        gone = await patiently(lambda: known_routes.register(parts.store, prints))
        failing = await patiently(lambda: parts.store.hash(parts.store.keys.health))
        for check in sorted({*failing, *(f"route:{name}" for name, heir in gone.items() if not heir)}):
            kind, _, name = check.partition(":")
            if kind in ("route", "recipients", "calls") and name not in routes:
                fate = await self._fate_of(name, gone.get(name, ""), name_losses=kind == "route")
                await parts.reporter.report_gone(check, name, fate)
        await self._close_orphans([c.removeprefix("route:") for c in failing if c.startswith("route:")])
        await parts.dispatcher.scan()

    async def _close_orphans(self, failing: Sequence[str]) -> None:
        """A store that was lost may have a route's check without its failure, which no runner would close."""
        store = self._parts.store
        if failing:
            troubled = await patiently(lambda: store.hash(store.keys.failures))
            busy = await patiently(lambda: store.members(store.keys.busy))
            for name in sorted(set(failing).difference(troubled, busy)):
                await self._parts.reporter.report_route(name, True, Recovery.ROUTE_OK(route=name))

    async def _fate_of(self, name: str, heir: str, *, name_losses: bool) -> str:
        if heir:
            return Cause.RENAMED(route=name, name=heir)
        events = (
            await patiently(lambda: dead_letters.events_of(self._parts.store, name)) if name_losses else ()
        )
        if alerts := alerts_in(events):
            return Cause.ALERTS_LEFT(route=name, count=len(events), alerts=alerts)
        return (
            Cause.EVENTS_LEFT(route=name, count=len(events)) if events else Cause.NOT_CONFIGURED(route=name)
        )

    async def check(self, _: Failing) -> AsyncIterator[Finding]:
        limit = min(_RELOAD_SECONDS, self._parts.settings.watchdog.route_after)
        if self._are_alike:
            yield Finding("routes", True, Recovery.REPLICAS_AGREE())
        elif self._are_alike is False and machine.monotonic() - self._alike_at >= limit:
            yield Finding("routes", False, Fault.REPLICAS_DIFFER(routes=self._differing[:_NAMES_SHOWN]))


def _merge(own: RouteSet, theirs: Iterable[RouteSet]) -> dict[str, Announced]:
    """This replica's routes, and those that only others have, unless that is one of ours renamed."""
    merged = dict(own)
    for other in theirs:
        lacking = {one.prints.destination for name, one in merged.items() if name not in other}
        for name, one in other.items():
            if one.prints.destination not in lacking:
                merged.setdefault(name, one)
    return merged


def _differences(own: RouteSet, other: RouteSet) -> set[str]:
    ours, theirs = ({(name, one.prints) for name, one in routes.items()} for routes in (own, other))
    return {name for name, _ in ours ^ theirs}
