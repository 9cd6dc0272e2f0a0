"""aiohttp's connection pool, with a shorter way to open a plain connection to a host with one address.

aiohttp prepares a race between addresses even then, which takes twice as long as connecting. That counts
in a fan-out after a quiet spell, when every connection is new.
"""

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.tracing import Trace


class Connector(aiohttp.TCPConnector):
    async def _create_connection(
        self, req: aiohttp.ClientRequest, traces: list[Trace], timeout: aiohttp.ClientTimeout
    ) -> ResponseHandler:
        host, port = req.url.raw_host, req.port
        if host and port and not (req.is_ssl() or req.proxy or timeout.sock_connect):
            try:
                addresses = await self._resolve_host(host, port, traces)
            except OSError as error:
                raise aiohttp.ClientConnectorDNSError(req.connection_key, error) from error
            if len(addresses) == 1:
                try:
                    _, protocol = await self._loop.create_connection(
                        self._factory, addresses[0]["host"], port
                    )
                except OSError as error:
                    raise aiohttp.ClientConnectorError(req.connection_key, error) from error
                return protocol
        return await super()._create_connection(req, traces, timeout)
