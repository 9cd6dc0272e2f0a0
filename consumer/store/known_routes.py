"""Brings the store's list of routes into line with the configuration."""

import logging
from collections.abc import Mapping

import msgspec
from msgspec import Struct

from consumer.store.connection import Store

log = logging.getLogger(__name__)


class Fingerprints(Struct, frozen=True):
    """Hashes of where a route sends and of what it asks for."""

    destination: str = ""
    filter: str = ""


async def register(store: Store, routes: Mapping[str, Fingerprints]) -> list[str]:
    """A new or changed route is owed a snapshot. Returns the routes that are gone, yet marked as failing."""
    stored = await store.hash(store.keys.routes)
    known = {name: msgspec.json.decode(value, type=Fingerprints) for name, value in stored.items()}
    for name in sorted({*known, *await store.members(store.keys.busy)} - routes.keys()):
        old = known.pop(name, Fingerprints())
        heirs = [new for new in routes if new not in known and routes[new].destination == old.destination]
        if heirs:
            heir = max(heirs, key=lambda new: routes[new] == old)
            count = await store.run("retire", {"route": name, "successor": heir}, outboxes=[name, heir])
            known[heir] = old
            log.info("Route %s was renamed %s: its %d queued events go with it", name, heir, count)
        else:
            count = await store.run("retire", {"route": name}, outboxes=[name])
            log.log(
                logging.WARNING if count else logging.INFO,
                "Route %s was removed: its %d queued events are now dead letters (see `keiho deliveries`)",
                name,
                count,
            )
    if changed := {name: prints for name, prints in routes.items() if known.get(name) != prints}:
        async with store.client.pipeline() as both:
            both.sadd(store.keys.snapshots, *changed)
            both.hset(store.keys.routes, mapping={n: msgspec.json.encode(p) for n, p in changed.items()})
            await both.execute()
    checks = (check.partition(":") for check in await store.hash(store.keys.health))
    return [name for kind, _, name in checks if kind == "route" and name not in routes]


async def owe_snapshots(store: Store) -> None:
    await store.run("owe", None)
