"""The baseline for one telegram: GET, parse and POST, with no state, no store and no signature."""

import asyncio
import sys
from contextlib import asynccontextmanager

import aiohttp
import uvloop
from lxml import etree


@asynccontextmanager
async def bare_relay(rig):
    """Yields a function that times one telegram. Like keiho, the relay is a process of its own."""
    command = sys.executable, __file__, rig.receiver.url_for("bare")
    process = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.PIPE)

    async def time(telegram):
        url = rig.jma.host(telegram)
        process.stdin.write(f"{url}\n".encode())
        [arrival] = await rig.receiver.take()
        return arrival.at - rig.served[url.rpartition("/")[2]]

    try:
        yield time
    finally:
        process.stdin.close()
        await process.wait()


async def _relay(hook):
    async with aiohttp.ClientSession() as session:
        for url in sys.stdin:
            async with session.get(url.strip()) as response:
                root = etree.fromstring(await response.read())
            async with session.post(hook, json={"title": root[0][0].text}) as response:
                await response.read()


if __name__ == "__main__":
    uvloop.run(_relay(sys.argv[1]))
