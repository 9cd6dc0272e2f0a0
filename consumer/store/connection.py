"""Connects to the embedded store, a Redis or Valkey server, or one found through Sentinel."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any, TypeVar
from urllib.parse import parse_qsl, unquote, urlsplit

import msgspec
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import Sentinel
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError

from consumer.logs import redact
from consumer.settings.model import ConfigError, Settings
from consumer.store.embedded import socket_path
from consumer.store.keys import FORMAT, Keys

log = logging.getLogger(__name__)

STORE_ERRORS = (RedisError, OSError)

_T = TypeVar("_T")


class StoreFormatError(ConfigError):
    """The store was written by a newer keiho."""


def describe(error: BaseException) -> str:
    return redact(" ".join(str(error).split()))[:200] or type(error).__name__


async def patiently(call: Callable[[], Awaitable[_T]]) -> _T:
    """Repeat a call until the store answers. The watchdog is the one that complains meanwhile."""
    delay = 0.05
    while True:
        try:
            return await call()
        except STORE_ERRORS as error:
            log.debug("Waiting for the store: %s", describe(error))
            await asyncio.sleep(delay)
            delay = min(delay * 2, 1)


def connect(settings: Settings) -> Redis:
    """A client; it connects at its first command."""
    options: dict[str, Any] = {
        "protocol": 2,
        "socket_timeout": 4,
        "socket_connect_timeout": 2,
        # One retry replaces a connection that died while idle. Callers decide about anything longer.
        "retry": Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        "max_connections": 1024,
    }
    url = settings.redis.url
    if url is None:
        return Redis(unix_socket_path=str(socket_path(settings.data_dir)), **options)
    try:
        if "+sentinel" in url.partition("://")[0]:
            return _through_sentinel(url, options)
        client: Redis = Redis.from_url(url, **options)
    except (ValueError, TypeError):
        raise ConfigError("redis.url is not a Redis URL: expected one like redis://host:6379/0") from None
    return client


def _through_sentinel(url: str, options: dict[str, Any]) -> Redis:
    scheme, _, rest = url.partition("://")
    authority, _, tail = rest.partition("/")
    userinfo, _, hosts = authority.rpartition("@")
    username, _, password = userinfo.partition(":")
    parts = urlsplit(f"/{tail}")
    name, _, database = parts.path.strip("/").partition("/")
    query = dict(parse_qsl(parts.query))
    tls: dict[str, Any] = {key: value for key, value in query.items() if key.startswith("ssl_")}
    if scheme.startswith("rediss"):
        tls["ssl"] = True
    addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
    if not name or not all(address.hostname for address in addresses):
        raise ConfigError("redis.url: expected redis+sentinel://host:port,host:port/name")
    sentinel = Sentinel(
        [(str(address.hostname), address.port or 26379) for address in addresses],
        sentinel_kwargs={
            **options,
            **tls,
            "socket_timeout": 1,
            "socket_connect_timeout": 1,
            "password": query.get("sentinel_password"),
        },
    )
    client: Redis = sentinel.master_for(
        unquote(name),
        username=unquote(username) or None,
        password=unquote(password) or None,
        db=int(database or 0),
        **options,
        **tls,
    )
    return client


class Store:
    """A client with keiho's key names and scripts."""

    def __init__(self, settings: Settings) -> None:
        self.client = connect(settings)
        self.keys = Keys(settings.redis.prefix)
        self._scripts: dict[str, AsyncScript] = {}

    async def call(self, *command: str | bytes | float) -> Any:
        return await self.client.execute_command(*command)  # type: ignore[no-untyped-call]

    async def hash(self, key: str) -> dict[str, bytes]:
        return {name.decode(): value for name, value in (await self.call("HGETALL", key)).items()}

    async def members(self, key: str) -> list[str]:
        return sorted(member.decode() for member in await self.call("SMEMBERS", key))

    async def run(self, script: str, plan: object, *blobs: bytes | str) -> Any:
        """Run lua/<script>.lua. It gets the prefix, the plan as JSON, and then the blobs."""
        if script not in self._scripts:
            folder = files("consumer.store") / "lua"
            shebang, _, body = (folder / f"{script}.lua").read_text("utf-8").partition("\n")
            source = "\n".join((shebang, (folder / "prelude.lua").read_text("utf-8"), body))
            self._scripts[script] = self.client.register_script(source)
        return await self._scripts[script](args=(self.keys.prefix, msgspec.json.encode(plan), *blobs))

    async def check_format(self, *, write: bool = True) -> None:
        found = await self.call("GET", self.keys.format)
        if found is None:
            if write:
                await self.call("SET", self.keys.format, FORMAT, "NX")
        elif not found.isdigit() or int(found) > FORMAT:
            raise StoreFormatError(
                f"the store has format version {found.decode(errors='replace')[:20]}, and this keiho reads "
                f"up to {FORMAT}. A newer keiho wrote it: upgrade keiho. Nothing was changed."
            )

    async def close(self) -> None:
        await self.client.aclose(close_connection_pool=True)
