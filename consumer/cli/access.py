"""How commands other than `run` reach the store."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, TypeVar

from consumer.cli import terminal
from consumer.i18n import tr
from consumer.settings.model import ConfigError, Settings
from consumer.store import datadir
from consumer.store.connection import STORE_ERRORS, Store, describe
from consumer.store.embedded import embedded_store, socket_path

_T = TypeVar("_T")

_TIMEOUT = 120
"""A backup or a restore is one call, however much the store holds."""


@asynccontextmanager
async def opened(settings: Settings, *, start: bool = False) -> AsyncIterator[Store]:
    """With `start`, an embedded store whose daemon is not running is run for the duration."""
    async with AsyncExitStack() as stack:
        if start and settings.redis.url is None:
            if not os.path.isdir(settings.data_dir / "store"):
                raise ConfigError(
                    tr(
                        "found no store in {data_dir}: check data_dir and the user",
                        data_dir=settings.data_dir,
                    )
                )
            if not (is_anothers(settings) and socket_path(settings.data_dir).exists()):
                with suppress(datadir.DataDirBusyError):
                    await _run_embedded(stack, settings)
        store = Store(settings, timeout=_TIMEOUT) if start else Store(settings)
        stack.push_async_callback(store.close)
        await store.check_format(write=False)
        yield store


@asynccontextmanager
async def taken_over(settings: Settings) -> AsyncIterator[Store]:
    """Makes an embedded store if there is none, and refuses one that a daemon is using."""
    async with AsyncExitStack() as stack:
        if settings.redis.url is None:
            try:
                await _run_embedded(stack, settings)
            except datadir.DataDirBusyError:
                raise ConfigError(
                    tr("a keiho is running on {data_dir}: stop it first", data_dir=settings.data_dir)
                ) from None
        store = await stack.enter_async_context(opened(settings, start=True))
        if settings.redis.url is None:
            # The lock proves that the daemon is gone, even if its last heartbeat has yet to run out.
            await store.call("DEL", store.keys.replicas)
        yield store


async def _run_embedded(stack: AsyncExitStack, settings: Settings) -> None:
    if is_anothers(settings):
        raise ConfigError(
            tr(
                "the store in {data_dir} belongs to another user: run keiho as that user",
                data_dir=settings.data_dir,
            )
        )
    stack.enter_context(datadir.claim(settings.data_dir, exclusive=True))
    await stack.enter_async_context(embedded_store(settings.data_dir))


def is_anothers(settings: Settings) -> bool:
    """Under sudo, a store run here would leave files that the daemon's own user cannot write."""
    folder = next(filter(os.path.isdir, (settings.data_dir / "store", settings.data_dir)), None)
    return os.name == "posix" and folder is not None and folder.stat().st_uid != os.geteuid()


def finish(work: Coroutine[Any, Any, _T], settings: Settings) -> _T:
    """Run a command's work. A store that does not answer is one line and exit status 1."""
    try:
        return asyncio.run(work)
    except BrokenPipeError:
        raise
    except STORE_ERRORS as error:
        terminal.complain(unreachable(error, settings))
        sys.exit(1)


def unreachable(error: BaseException, settings: Settings) -> str:
    if settings.redis.url is None:
        return tr(
            "the store does not answer: is keiho running with the data directory {data_dir}?",
            data_dir=settings.data_dir,
        )
    return tr("the store does not answer ({cause})", cause=describe(error))
