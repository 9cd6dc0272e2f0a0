"""How commands other than `run` reach the store."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

import typer

from consumer.cli import terminal
from consumer.settings.model import Settings
from consumer.store import datadir
from consumer.store.connection import STORE_ERRORS, Store, describe
from consumer.store.embedded import embedded_store

_T = TypeVar("_T")


@asynccontextmanager
async def opened(settings: Settings, *, start: bool = False) -> AsyncIterator[Store]:
    """With `start`, an embedded store whose daemon is not running is run for the duration."""
    async with AsyncExitStack() as stack:
        if start and settings.redis.url is None:
            try:
                stack.enter_context(datadir.claim(settings.data_dir, exclusive=True))
            except datadir.DataDirBusyError:
                pass
            else:
                await stack.enter_async_context(embedded_store(settings.data_dir))
        store = Store(settings)
        stack.push_async_callback(store.close)
        await store.check_format(write=False)
        yield store


def finish(work: Coroutine[Any, Any, _T], settings: Settings) -> _T:
    """Run a command's work. A store that does not answer is one line and exit status 1."""
    try:
        return asyncio.run(work)
    except BrokenPipeError:
        raise
    except STORE_ERRORS as error:
        terminal.complain(unreachable(error, settings))
        raise typer.Exit(1) from None


def unreachable(error: BaseException, settings: Settings) -> str:
    if settings.redis.url is None:
        return f"the store does not answer: is keiho running with the data directory {settings.data_dir}?"
    return f"the store does not answer ({describe(error)})"
