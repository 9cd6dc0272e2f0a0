"""aiohttp's connection pool, with a shorter way to open a plain connection to a host with one address.

aiohttp prepares a race between addresses even then, which takes twice as long as connecting. That counts
in a fan-out after a quiet spell, when every connection is new.
"""

import asyncio
from typing import Any

import aiohttp
from aiohttp.client_proto import ResponseHandler


class Connector(aiohttp.TCPConnector):
    async def _wrap_create_connection(
        self, *args: Any, **options: Any
    ) -> tuple[asyncio.Transport, ResponseHandler]:
        addresses = options["addr_infos"]
        if len(addresses) > 1 or options["ssl"] or options["timeout"].sock_connect:
            return await super()._wrap_create_connection(*args, **options)
        (factory,), (host, port, *_) = args, addresses[0][-1]
        try:
            return await self._loop.create_connection(factory, host, port)
        except OSError as error:
            raise options["client_error"](options["req"].connection_key, error) from error
