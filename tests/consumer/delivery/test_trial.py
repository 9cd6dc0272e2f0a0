import asyncio
import json

from consumer.areas.table import AreaTable
from consumer.delivery.trial import send_trials
from consumer.routing.router import Router
from consumer.settings.model import Route, Settings, SinkName
from consumer.store.connection import connect
from consumer.store.embedded import embedded_store
from handlers.model import Severity
from tests.support.services import Services
from tests.support.sinks import FOR_PEOPLE, route_to

REDIS_ROUTE = Route(name="sites", sink=SinkName.REDIS)


async def try_out(data_dir, *routes):
    return await send_trials(Settings(data_dir=data_dir, routes=routes), Router(routes, AreaTable.builtin()))


async def test_each_route_gets_one_test_message_that_mentions_nobody(tmp_path, capsys):
    async with Services() as services:
        chats, webhook = [services.add(name) for name in FOR_PEOPLE], services.add("webhook")
        routes = [route_to(receiver, mention=((Severity.NOTICE, "<!channel> @here"),)) for receiver in chats]
        routes += [route_to(webhook), Route(name="terminal", sink=SinkName.STDOUT)]
        assert await try_out(tmp_path, *routes) == {route.name: None for route in routes}
    for receiver in chats:
        (post,) = receiver.posts
        assert "テスト" in post.notification and not post.pings
    event = webhook.posts[0].request.json
    assert (event["type"], event["data"]["check"]) == ("keiho.health", "test")
    assert "テスト" in capsys.readouterr().out


async def test_a_failing_route_is_reported_and_stops_no_other(tmp_path):
    async with Services() as services:
        slack, line = services.add("slack"), services.add("line")
        slack.script.append(slack.gone())
        broken = Route(name="broken", sink=SinkName.DISCORD, url="nonsense")
        failures = await try_out(tmp_path, route_to(slack), broken, REDIS_ROUTE, route_to(line))
    assert failures["slack"] == "HTTP 404: no_service"
    assert "url must be" in failures["broken"]
    assert "embedded store" in failures["sites"]
    assert failures["line"] is None and len(line.posts) == 1


async def test_a_redis_route_publishes_on_its_own_channel(tmp_path):
    async with embedded_store(tmp_path), connect(Settings(data_dir=tmp_path)) as redis, redis.pubsub() as sub:
        await sub.subscribe("keiho-route.sites")
        messages = sub.listen()
        await anext(messages)
        assert await try_out(tmp_path, REDIS_ROUTE) == {"sites": None}
        message = await asyncio.wait_for(anext(messages), 10)
    assert json.loads(message["data"])["data"]["check"] == "test"
