"""POSTs straight on a connection from aiohttp's pool, in less than half the time of `ClientSession.post`.

At a thousand routes, the session's layer of redirects, cookies and tracing took longer than all else
together. Connecting, TLS, and writing and parsing HTTP are still aiohttp's.
"""

import asyncio
from collections import deque
from collections.abc import Mapping
from functools import cached_property

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.http import HttpProcessingError, RawResponseMessage
from aiohttp.http_writer import _serialize_headers
from yarl import URL

from consumer.delivery.sink import Surroundings
from consumer.delivery.sinks.http import Answer, Endpoint, beginning
from consumer.settings.model import Route

_INTERIM = frozenset(range(100, 200)) - {101}
_BURST = 100

_unwritten: deque[tuple[asyncio.Transport, bytes]] = deque()


class ExpressEndpoint(Endpoint):
    def __init__(self, route: Route, surroundings: Surroundings) -> None:
        super().__init__(route, surroundings)
        self._patience = surroundings.timeout
        self._connect_timeout = aiohttp.ClientTimeout(connect=surroundings.timeout)

    async def _exchange(self, body: bytes, headers: Mapping[str, str], url: URL) -> Answer:
        connector = self._session.connector
        # Only the session knows which proxy to use.
        if self._session.trust_env or connector is None or url is not self.url:
            return await super()._exchange(body, headers, url)
        deadline = self._request.loop.time() + self._patience
        connection = await connector.connect(self._request, [], self._connect_timeout)
        try:
            protocol, transport = connection.protocol, connection.transport
            if protocol is None or transport is None:
                raise aiohttp.ServerDisconnectedError
            protocol.set_response_params(read_until_eof=True)
            await _write(transport, self._head(body, headers) + body)
            async with asyncio.timeout_at(deadline):
                message, content = await _final_answer(protocol)
            answer = Answer(message.code, message.headers, await beginning(content))
        except BaseException:
            # Closed politely, it would stay open for as long as the receiver reads nothing.
            if connection.transport:
                connection.transport.abort()
            connection.close()
            raise
        if not connection.closed and connection.transport and connection.transport.get_write_buffer_size():
            connection.close()
        else:
            # The pool does not keep one whose answer is unfinished.
            connection.release()
        return answer

    @cached_property
    def _request(self) -> aiohttp.ClientRequest:
        """Never sent: it names the pool to draw from, and has the headers that every request has."""
        loop = asyncio.get_running_loop()
        return aiohttp.ClientRequest("POST", self.url, headers=self._session.headers, loop=loop)

    def _head(self, body: bytes, headers: Mapping[str, str]) -> bytes:
        sent = self._request.headers.copy()
        sent.update(headers)
        sent["Content-Length"] = str(len(body))
        return _serialize_headers(f"POST {self._request.url.raw_path_qs} HTTP/1.1", sent)


async def _write(transport: asyncio.Transport, data: bytes) -> None:
    """Writes within a turn of the loop. A fan-out is a sixth quicker with its system calls in bursts."""
    _unwritten.append((transport, data))
    if len(_unwritten) >= _BURST:
        _write_burst()
    # The other routes' requests leave before this one starts to wait.
    await asyncio.sleep(0)
    _write_burst()


def _write_burst() -> None:
    while _unwritten:
        transport, data = _unwritten.popleft()
        # Whoever waits for an answer on a closed one is told by its protocol.
        if not transport.is_closing():
            transport.write(data)


async def _final_answer(protocol: ResponseHandler) -> tuple[RawResponseMessage, aiohttp.StreamReader]:
    try:
        while True:
            message, content = await protocol.read()
            if message.code not in _INTERIM:
                return message, content
    except HttpProcessingError:
        raise aiohttp.ClientPayloadError from None
