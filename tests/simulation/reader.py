"""What a reader of Japanese sees of keiho's health: the page's data, `keiho status`, `keiho deliveries`."""

import asyncio
from contextlib import suppress

import aiohttp

from consumer.cli import access, deliveries, status
from consumer.i18n import translated
from consumer.settings.model import RedisSettings, Settings
from consumer.store.connection import STORE_ERRORS
from consumer.store.dead_letters import dead_letters
from consumer.store.status import read_status


async def look(world):
    """As (time, text or JSON). What cannot be reached shows nothing."""
    seen = []
    with suppress(TimeoutError, *STORE_ERRORS):
        settings = Settings(redis=RedisSettings(url=world.store.url))
        async with asyncio.timeout(2), access.opened(settings) as store:
            lines = list(status.health_lines(await read_status(store)))
            lines += [deliveries.describe(letter) async for letter in dead_letters(store)]
            seen.append("\n".join(translated(line, "ja") for line in lines))
    if address := next((daemon.running.address for daemon in world.daemons if daemon.running), None):
        with suppress(TimeoutError, aiohttp.ClientError):
            async with aiohttp.request("GET", f"{address}board", timeout=aiohttp.ClientTimeout(2)) as answer:
                seen += [await answer.json()] if answer.ok else []
    return [(world.time, shown) for shown in seen]


async def look_at_each_fault(world, read):
    while True:
        known = len(world.stream)
        await asyncio.sleep(5)
        if any(event["data"].get("ok") is False for _, event in world.stream[known:]):
            read += await look(world)
