"""The polling replica's duty to the routes: it queues for those of every replica, and says if they differ."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from consumer import machine
from consumer.committer import Committer
from consumer.daemon.parts import Parts
from consumer.store import known_routes
from consumer.store.connection import patiently
from consumer.store.known_routes import Announced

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
        self._said: bool | None = None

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
        if unlike or len(digests) == len(others):
            await self._check(alike=not unlike)

    async def _adopt(self, own: RouteSet, theirs: Sequence[RouteSet]) -> None:
        parts, routes = self._parts, _merge(own, theirs)
        self._differing = sorted({name for other in theirs for name in _differences(own, other)})
        parts.routes.adopt(tuple(one.route for name, one in routes.items() if name not in own))
        # It may yet queue under a name that is about to be retired.
        await self._committer.finish_commit()
        prints = {name: one.prints for name, one in routes.items()}
        for name in await patiently(lambda: known_routes.register(parts.store, prints)):
            await parts.reporter.report_route(name, True, f"Route {name} is no longer configured.")
        for check in await patiently(lambda: parts.store.hash(parts.store.keys.health)):
            kind, _, name = check.partition(":")
            if kind == "recipients" and name not in routes:
                await parts.reporter.report(check, True, f"Route {name} is no longer configured.")
        await parts.dispatcher.scan()

    async def _check(self, *, alike: bool) -> None:
        limit = min(_RELOAD_SECONDS, self._parts.settings.watchdog.route_after)
        if alike:
            self._alike_at, message = machine.monotonic(), "All replicas have the same routes again."
        elif machine.monotonic() - self._alike_at >= limit:
            names = ", ".join(self._differing[:_NAMES_SHOWN])
            message = (
                f"The replicas have different routes ({names}). Where they disagree, those of the replica "
                "that polls JMA hold. Give all of them the same configuration."
            )
        else:
            return
        if self._said != alike:
            await self._parts.reporter.report("routes", alike, message)
            self._said = alike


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
