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


def session_for(*addresses):
    # As a sink's timeout. aiohttp's default one has `sock_connect`, which rules the shorter way out.
    connector = Connector(resolver=Hosts(*addresses), force_close=True)
    return aiohttp.ClientSession(connector=connector, timeout=aiohttp.ClientTimeout(total=15))


async def echo_host(request):
    return web.Response(text=request.url.host)


async def get(port, *addresses):
    async with (
        session_for(*addresses) as session,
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


async def test_new_connections_take_a_hosts_addresses_in_turn():
    async def echo_address(request):
        return web.Response(text=request.transport.get_extra_info("sockname")[0])

    addresses, reached = ["127.0.0.1", "127.0.0.2"], set()
    async with (
        RawTestServer(echo_address, host=addresses[0]) as first,
        RawTestServer(echo_address, host=addresses[1], port=first.port),
        session_for(*addresses) as session,
    ):
        for _ in addresses:
            async with session.get(f"http://receiver.test:{first.port}/") as answer:
                reached.add(await answer.text())
    assert reached == set(addresses)
