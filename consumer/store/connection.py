"""Connects to the embedded store, a Redis or Valkey server, or one found through Sentinel."""

import asyncio
import logging
import ssl
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, TypeVar
from urllib.parse import parse_qsl, unquote, urlsplit

import msgspec
from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.connection import parse_url, to_bool
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import MasterNotFoundError, Sentinel
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import OutOfMemoryError, RedisError

from consumer import machine
from consumer.backoff import Backoff
from consumer.codes import Cause
from consumer.i18n import recognised, tr
from consumer.logs import hide, one_line, redact
from consumer.settings.model import ConfigError, Settings
from consumer.store.embedded import socket_path
from consumer.store.keys import FORMAT, Keys

log = logging.getLogger(__name__)

STORE_ERRORS = (RedisError, OSError)

_T = TypeVar("_T")

_TIMEOUT = 4
_BACKOFF = Backoff(first=0.05, longest=1)
_TLS = {
    "ssl_exclude_verify_flags": [ssl.VERIFY_X509_STRICT],
    "ssl_include_verify_flags": [ssl.VERIFY_X509_PARTIAL_CHAIN],
}
"""As for every other connection. Python 3.13's strict checks refuse Google Memorystore's authority."""


class StoreFormatError(ConfigError):
    """The store, or a backup, was written by a newer keiho."""

    def __init__(self, what: str, found: str) -> None:
        super().__init__(
            tr(
                "{what} has format version {found}, and this keiho reads up to {known}. "
                "A newer keiho wrote it: upgrade keiho. Nothing was changed.",
                what=what,
                found=one_line(found[:20]),
                known=FORMAT,
            )
        )


def require_known_format(found: bytes | None) -> None:
    if found and not (found.isdigit() and int(found) <= FORMAT):
        raise StoreFormatError(tr("the store"), found.decode(errors="replace"))


def describe(error: BaseException) -> str:
    if isinstance(error, MasterNotFoundError):
        refused = "Authentication" in str(error)
        return Cause.SENTINEL_PASSWORD() if refused else Cause.NO_PRIMARY()
    if isinstance(error, OutOfMemoryError):
        return Cause.MAXMEMORY()
    return recognised(redact(" ".join(str(error).split()))[:200] or type(error).__name__)


@dataclass(eq=False)
class Stall:
    """A call that the store keeps failing. `since` is on the monotonic clock."""

    since: float
    cause: str = ""


_stalls: defaultdict[machine.Machine, set[Stall]] = defaultdict(set)


def longest_stall() -> Stall | None:
    """A nearly full store, or one that forbids a command, answers heartbeats and still does not work."""
    return min(_stalls[machine.current()], key=lambda stall: stall.since, default=None)


async def patiently(call: Callable[[], Awaitable[_T]]) -> _T:
    """Repeat a call until the store answers. The watchdog is the one that complains meanwhile."""
    failures, stall, stalls = 0, None, _stalls[machine.current()]
    try:
        while True:
            try:
                return await call()
            except STORE_ERRORS as error:
                stall = stall or Stall(machine.monotonic())
                stall.cause = describe(error)
                stalls.add(stall)
            log.debug("Waiting for the store: %s", stall.cause)
            failures += 1
            await asyncio.sleep(_BACKOFF.after(failures))
    finally:
        if stall:
            stalls.discard(stall)


async def _cancellable(call: Awaitable[_T]) -> _T:
    """On Python 3.11, redis-py's `wait_for` swallows a cancellation that comes just as it finishes."""
    task = asyncio.current_task()
    before = task.cancelling() if task else 0
    try:
        return await call
    finally:
        if task and task.cancelling() > before:
            raise asyncio.CancelledError


def connect(settings: Settings, timeout: float = _TIMEOUT) -> Redis:
    """A client; it connects at its first command."""
    options: dict[str, Any] = {
        "protocol": 2,
        "socket_timeout": timeout,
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
            client = _through_sentinel(url, options)
        else:
            options |= _TLS if url.startswith("rediss") else {}
            # The URL may not choose the shape of replies, which the code relies on.
            options = {**options, **parse_url(url), "protocol": 2, "decode_responses": False}
            client = Redis.from_pool(ConnectionPool(**options))
        pool = client.connection_pool
        # An unknown option would otherwise fail only at the first command.
        pool.connection_class(**pool.connection_kwargs)
    except (ValueError, TypeError, RedisError):
        raise ConfigError(
            tr(
                "redis.url is not a Redis URL, or has an unknown option: expected one like "
                "redis://host:6379/0"
            )
        ) from None
    hide([pool.connection_kwargs.get("password")])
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
    if "ssl_check_hostname" in tls:
        tls["ssl_check_hostname"] = to_bool(tls["ssl_check_hostname"])
    if query.keys() - tls.keys() - {"sentinel_password"}:
        raise ValueError
    hide([query.get("sentinel_password")])
    if scheme.startswith("rediss"):
        tls = {**_TLS, **tls, "ssl": True}
    addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
    if not name or not all(address.hostname for address in addresses):
        raise ConfigError(tr("redis.url: expected redis+sentinel://host:port,host:port/name"))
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

    def __init__(self, settings: Settings, timeout: float = _TIMEOUT) -> None:
        self.client = connect(settings, timeout)
        self.keys = Keys(settings.redis.prefix)
        self._fixed_keys = [key.encode() for key in self.keys.fixed]
        self._scripts: dict[tuple[str, bool], AsyncScript] = {}

    async def call(self, *command: str | bytes | float) -> Any:
        return await _cancellable(self.client.execute_command(*command))  # type: ignore[no-untyped-call]

    async def hash(self, key: str) -> dict[str, bytes]:
        return {name.decode(): value for name, value in (await self.call("HGETALL", key)).items()}

    async def members(self, key: str) -> list[str]:
        return sorted(member.decode() for member in await self.call("SMEMBERS", key))

    async def run(
        self,
        script: str,
        plan: object,
        *blobs: bytes | memoryview | str,
        outboxes: Iterable[str] = (),
        even_if_full: bool = False,
    ) -> Any:
        """Run lua/<script>.lua. It gets the prefix, the plan as JSON, and then the blobs.

        Some servers refuse a key that was not declared. A script may touch the fixed keys, and the
        outboxes of the routes named in `outboxes`.
        """
        if (variant := (script, even_if_full)) not in self._scripts:
            folder = files("consumer.store") / "lua"
            shebang, _, body = (folder / f"{script}.lua").read_text("utf-8").partition("\n")
            shebang = "#!lua flags=allow-oom" if even_if_full else shebang
            source = "\n".join((shebang, (folder / "prelude.lua").read_text("utf-8"), body))
            self._scripts[variant] = self.client.register_script(source)
        arguments = self.keys.prefix, msgspec.json.encode(plan), *blobs
        keys: list[str | bytes] = [*self._fixed_keys, *map(self.keys.outbox, outboxes)]
        return await _cancellable(self._scripts[variant](keys=keys, args=arguments))

    async def run_on_all_outboxes(self, script: str, plan: object, *, also: Iterable[str] = ()) -> Any:
        """For a script that begins with `all_outboxes_declared`, and returns nothing if they are not."""
        routes = {*also, *await self.hash(self.keys.routes)}
        while True:
            routes.update(await self.members(self.keys.busy))
            if (reply := await self.run(script, plan, outboxes=routes)) is not None:
                return reply

    async def call_even_if_full(self, *command: str | bytes) -> Any:
        """As `call`, for a small write that must pass even when the server is at its maxmemory."""
        return await self.run("call", None, *command)

    async def check_format(self, *, write: bool = True) -> None:
        found = await self.call("GET", self.keys.format)
        require_known_format(found)
        if found is None and write:
            await self.call("SET", self.keys.format, FORMAT, "NX")

    async def drop_idle_connections(self) -> None:
        """After a failover they lead to a server that is gone, or that is a replica now."""
        with suppress(*STORE_ERRORS):
            await self.client.connection_pool.disconnect(inuse_connections=False)

    async def close(self) -> None:
        await self.client.aclose(close_connection_pool=True)
