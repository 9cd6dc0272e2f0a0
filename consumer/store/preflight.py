"""Looks at a store for what would stop keiho, or lose events."""

import logging
from contextlib import suppress

from redis.exceptions import AuthenticationError, NoPermissionError, ResponseError

from consumer.i18n import tr
from consumer.settings.model import ConfigError, Settings
from consumer.store.connection import STORE_ERRORS, Store, describe
from consumer.store.embedded import server_binary

log = logging.getLogger(__name__)

_OLDEST_VERSION = 7
_PASSING_ERRORS = ("BUSY", "MISCONF", "READONLY", "MASTERDOWN", "NOREPLICAS", "read only", "Link with MASTER")
"""A server in one of these states may yet recover."""


async def vet(store: Store) -> None:
    """Raises ConfigError for an outside server that cannot work, and warns of one that is unsafe."""
    for level, doubt in await _doubts(store):
        log.log(level, "%s", doubt)


async def check(settings: Settings) -> list[str]:
    """Test the store as a start would, and change nothing. Raises ConfigError, or returns notes."""
    if settings.redis.url is None:
        server_binary()
        return []
    store = Store(settings)
    try:
        doubts = await _doubts(store)
        await store.check_format(write=False)
    except STORE_ERRORS as error:
        note = tr(
            "The store does not answer ({cause}): it was not tested, and keiho would wait",
            cause=describe(error),
        )
        return [note]
    finally:
        await store.close()
    return [doubt for _, doubt in doubts]


async def _doubts(store: Store) -> list[tuple[int, str]]:
    try:
        doubts = await _read_settings(store)
        await _try_script(store)
    except AuthenticationError:
        raise ConfigError(tr("the store refuses the user name or password in redis.url")) from None
    try:
        await store.call("PUBLISH", store.keys.wake_channel, "")
    except NoPermissionError:
        doubt = tr("The store's ACL forbids keiho's channels: nothing is published, and replicas are slower")
        doubts.append((logging.WARNING, doubt))
    return doubts


async def _read_settings(store: Store) -> list[tuple[int, str]]:
    info = {}
    # Some hosted servers and ACLs withhold INFO.
    with suppress(ResponseError):
        info = await store.client.info()
    major = str(info.get("redis_version", "")).partition(".")[0]
    if major.isdigit() and int(major) < _OLDEST_VERSION:
        raise ConfigError(
            tr("redis.url leads to Redis {major}: keiho needs Redis 7 or later, or Valkey", major=major)
        )
    if info.get("cluster_enabled"):
        raise ConfigError(tr("redis.url leads to a Redis Cluster: keiho needs a single primary"))
    doubts: list[tuple[int, str]] = []
    if info.get("role") == "slave":
        doubt = tr("The store is a read-only replica: keiho waits until it is a primary")
        doubts.append((logging.WARNING, doubt))
    if info.get("maxmemory") and str(info.get("maxmemory_policy")).startswith("allkeys"):
        doubt = tr("The store may evict queued events: set its maxmemory-policy to noeviction")
        doubts.append((logging.WARNING, doubt))
    if info.get("aof_enabled") == 0:
        doubt = tr("The store keeps no append-only file: if it crashes, queued events may be lost")
        doubts.append((logging.INFO, doubt))
    return doubts


async def _try_script(store: Store) -> None:
    try:
        await store.run("probe", None)
    except ResponseError as error:
        if not any(sign in str(error) for sign in _PASSING_ERRORS):
            raise ConfigError(
                tr(
                    "the store refuses keiho's Lua scripts ({cause}): keiho needs a single Redis 7 or "
                    "Valkey primary that allows EVALSHA and SCRIPT LOAD",
                    cause=describe(error),
                )
            ) from None
