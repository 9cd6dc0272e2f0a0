"""Looks at an outside server's settings for what would lose events."""

import logging
from contextlib import suppress

from redis.exceptions import NoPermissionError, ResponseError

from consumer.settings.model import ConfigError
from consumer.store.connection import Store

log = logging.getLogger(__name__)

_OLDEST_VERSION = 7


async def vet(store: Store) -> None:
    """Raises ConfigError for a server that cannot work, and warns of one that is unsafe."""
    # Some hosted servers and ACLs withhold INFO.
    with suppress(ResponseError):
        info = await store.client.info()
        major = str(info.get("redis_version", "")).partition(".")[0]
        if major.isdigit() and int(major) < _OLDEST_VERSION:
            raise ConfigError(f"redis.url leads to Redis {major}: keiho needs Redis 7 or later, or Valkey")
        if info.get("cluster_enabled"):
            raise ConfigError("redis.url leads to a Redis Cluster: keiho needs a single primary")
        if info.get("maxmemory") and str(info.get("maxmemory_policy")).startswith("allkeys"):
            log.warning("The store may evict queued events: set its maxmemory-policy to noeviction")
        if info.get("aof_enabled") == 0:
            log.info("The store keeps no append-only file: if it crashes, queued events may be lost")
    try:
        await store.call("PUBLISH", store.keys.wake_channel, "")
    except NoPermissionError:
        log.warning("The store's ACL forbids keiho's channels: nothing is published, and replicas are slower")
