import errno
import socket

import aiohttp
import pytest
from aiohttp import web
from aiohttp.abc import AbstractResolver
from aiohttp.test_utils import RawTestServer

from consumer.delivery.sinks.connector import Connector
from tests.support.redis_server import free_port


class Hosts(AbstractResolver):
    """Gives every name these addresses."""

    def __init__(self, *addresses):
        self.addresses = addresses

    async def resolve(self, host, port=0, family=socket.AF_INET):
        if not self.addresses:
            raise socket.gaierror(socket.EAI_NONAME, "unknown")
        common = {"hostname": host, "port": port, "family": socket.AF_INET, "proto": 0, "flags": 0}
        return [{"host": address, **common} for address in self.addresses]

    async def close(self):
        pass


async def echo_host(request):
    return web.Response(text=request.url.host)


async def get(port, *addresses):
    async with (
        aiohttp.ClientSession(connector=Connector(resolver=Hosts(*addresses))) as session,
        session.get(f"http://receiver.test:{port}/") as answer,
    ):
        return await answer.text()


@pytest.mark.parametrize("addresses", [["127.0.0.1"], ["127.0.0.2", "127.0.0.1"]])
async def test_a_host_is_reached_at_whichever_of_its_addresses_answers(addresses):
    async with RawTestServer(echo_host) as server:
        assert await get(server.port, *addresses) == "receiver.test"


async def test_a_refused_connection_keeps_its_cause():
    with pytest.raises(aiohttp.ClientConnectorError) as caught:
        await get(free_port(), "127.0.0.1")
    assert caught.value.errno == errno.ECONNREFUSED


async def test_an_unknown_name_is_told_apart_from_a_refusal():
    with pytest.raises(aiohttp.ClientConnectorDNSError):
        await get(free_port())
