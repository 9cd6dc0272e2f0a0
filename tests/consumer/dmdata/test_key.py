"""What an API key gets, and where it is sent."""

import msgspec
import pytest
from aiohttp import web

from consumer.dmdata.api import Api, DmdataError, Ticket
from consumer.dmdata.trial import try_key
from consumer.network import open_session
from consumer.settings.model import DmdataSettings
from tests.support.dmdata import DmdataStandIn, scope_of

QUAKES, WEATHER = "telegram.earthquake", "telegram.weather"


@pytest.fixture
async def relay():
    async with DmdataStandIn() as stand_in:
        yield stand_in


async def refuse(_):
    return web.Response(status=403, text="<html>A proxy says no</html>")


@pytest.mark.parametrize("refuses_partial", [False, True])
@pytest.mark.parametrize("may_list", [False, True])
async def test_key_gets_what_is_under_contract(relay, refuses_partial, may_list):
    relay.contracts, relay.refuses_partial = {QUAKES, WEATHER, "eew.forecast"}, refuses_partial
    if not may_list:
        relay.scopes.remove("contract.list")
    assert await try_key(DmdataSettings(**relay.settings)) == [QUAKES, WEATHER]
    assert {socket.status for socket in relay.sockets} == {"closed"}


@pytest.mark.parametrize("may_list", [False, True])
async def test_key_gets_what_it_has_the_scopes_for(relay, may_list):
    relay.scopes = {"socket.start", scope_of(QUAKES), *["contract.list"] * may_list}
    assert await try_key(DmdataSettings(**relay.settings)) == [QUAKES]


async def test_socket_is_replaced_only_for_a_contract_that_has_ended_or_can_be_added(relay):
    relay.contracts = {QUAKES, WEATHER}
    relay.scopes.remove(scope_of(WEATHER))
    async with open_session() as session:
        api = Api(session, DmdataSettings(**relay.settings))

        async def differs():
            return await api.would_differ("keiho-a", carried=[QUAKES], missing=[WEATHER])

        assert not await differs()
        relay.scopes.add(scope_of(WEATHER))
        assert await differs()
        relay.contracts = set()
        assert await differs()
        relay.scopes.remove("contract.list")
        relay.contracts = {QUAKES}
        assert not await differs()
        relay.contracts.add(WEATHER)
        assert await differs()
        relay.intercept = refuse
        assert not await differs()


async def test_key_follows_no_redirect(relay):
    async with DmdataStandIn() as elsewhere:

        async def redirect(_):
            return web.Response(status=307, headers={"Location": f"{elsewhere.url}/socket"})

        relay.intercept = redirect
        with pytest.raises(DmdataError, match="HTTP 307"):
            await try_key(DmdataSettings(**relay.settings))
        assert not elsewhere.requests


@pytest.mark.parametrize(
    ("api", "socket"), [("https://api.example/v2", "ws://127.0.0.1/"), ("http://127.0.0.1/v2", "ftp://a/")]
)
def test_socket_needs_tls_unless_the_api_is_on_loopback(api, socket):
    ticket = msgspec.convert({"websocket": {"id": 1, "url": socket}, "classifications": []}, Ticket)
    with pytest.raises(DmdataError, match="not wss://"):
        Api(None, DmdataSettings(api_key="key", url=api)).address(ticket)
