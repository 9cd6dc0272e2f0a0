"""The store's list of routes, and the routes that each replica says it has."""

import dataclasses
import hashlib
import logging
from collections.abc import Mapping, Sequence

import msgspec
from msgspec import Struct

from consumer.settings.model import Route
from consumer.store.connection import Store

log = logging.getLogger(__name__)

_ROUTES = " routes"
"""After a replica's name, the field of `announced` with its routes. The name alone holds their digest."""


class Fingerprints(Struct, frozen=True):
    """Hashes of where a route sends, of what it asks for, and of its other keys."""

    destination: str = ""
    filter: str = ""
    rest: str = ""
    health: bool = True

    @property
    def form(self) -> str:
        """As stored. A replica sends only for a route that it has in the stored form."""
        return msgspec.json.encode(self).decode()


class Announced(Struct, frozen=True):
    """A route as other replicas may know it: enough to queue for it, and not enough to send."""

    prints: Fingerprints
    route: Route


_SECRETS = {field.name: field.default for field in dataclasses.fields(Route) if not field.repr}
_REST = [
    field for field in dataclasses.fields(Route) if field.compare and field.name not in ("name", "areas")
]


def destination_of(route: Route) -> str:
    return _digest(f"{route.sink} {route.url} {route.to}".encode())


def announcement(route: Route, filter_print: str) -> Announced:
    # Without defaults, so that a release with a new key leaves the form alone.
    rest = {f.name: value for f in _REST if (value := getattr(route, f.name)) != f.default}
    labels = sorted((area.query, area.postal, area.label) for area in route.areas if area.label)
    prints = Fingerprints(
        destination_of(route),
        filter_print,
        _digest(msgspec.json.encode([rest, labels], order="deterministic")),
        route.health,
    )
    return Announced(prints, dataclasses.replace(route, **_SECRETS))  # type: ignore[arg-type]


def digest_of(routes: Mapping[str, Announced]) -> str:
    return _digest(msgspec.json.encode(sorted((name, one.prints.form) for name, one in routes.items())))


async def announce(store: Store, replica: str, digest: str, routes: Mapping[str, Announced]) -> None:
    body = msgspec.json.encode(routes)
    await store.call_even_if_full("HSET", store.keys.announced, replica, digest, replica + _ROUTES, body)


async def digests(store: Store, replicas: Sequence[str]) -> dict[str, str]:
    """Of those that have announced their routes."""
    found = await store.call("HMGET", store.keys.announced, *replicas)
    return {replica: digest.decode() for replica, digest in zip(replicas, found, strict=True) if digest}


async def announced_by(store: Store, replica: str) -> dict[str, Announced]:
    body = await store.call("HGET", store.keys.announced, replica + _ROUTES)
    try:
        return msgspec.json.decode(body or b"{}", type=dict[str, Announced])
    except msgspec.DecodeError:
        return {}  # A newer keiho's. The digests still show the difference.


async def forget_all_but(store: Store, replicas: Sequence[str]) -> None:
    fields = await store.call("HKEYS", store.keys.announced)
    if gone := [field for field in fields if field.decode().removesuffix(_ROUTES) not in replicas]:
        await store.call("HDEL", store.keys.announced, *gone)


async def registered(store: Store) -> dict[str, Fingerprints]:
    stored = await store.hash(store.keys.routes)
    return {name: msgspec.json.decode(value, type=Fingerprints) for name, value in stored.items()}


async def register(store: Store, routes: Mapping[str, Fingerprints]) -> dict[str, str]:
    """A new or changed route is owed a snapshot.

    Returns the routes that were renamed, with their new names, and with "" those removed with events queued.
    """
    gone = {}
    known = await registered(store)
    newcomers: dict[str, list[str]] = {}
    for name, prints in routes.items():
        if name not in known:
            newcomers.setdefault(prints.destination, []).append(name)
    for name in sorted({*known, *await store.members(store.keys.busy)} - routes.keys()):
        old = known.pop(name, Fingerprints())
        if heirs := newcomers.get(old.destination):
            heir = next((new for new in heirs if routes[new].filter == old.filter), heirs[0])
            heirs.remove(heir)
            count = await store.run("retire", {"route": name, "successor": heir}, outboxes=[name, heir])
            known[heir], gone[name] = old, heir
            log.info("Route %s was renamed %s: its %d queued events go with it", name, heir, count)
        else:
            if count := await store.run("retire", {"route": name}, outboxes=[name]):
                gone[name] = ""
            log.log(
                logging.WARNING if count else logging.INFO,
                "Route %s was removed: its %d queued events are now dead letters (see `keiho deliveries`)",
                name,
                count,
            )
    owed = [
        name
        for name, new in routes.items()
        if name not in known or (known[name].destination, known[name].filter) != (new.destination, new.filter)
    ]
    if forms := {name: new.form for name, new in routes.items() if known.get(name) != new}:
        await store.run("register", {"forms": forms, "owed": owed})
    return gone


async def owe_snapshots(store: Store, *, only_if_missed: bool = False) -> None:
    await store.run("owe", {"only_if_missed": only_if_missed})


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
