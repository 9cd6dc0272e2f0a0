"""What is particular to one service."""

import logging
import sys

import pytest
from aiohttp import web
from redis.asyncio import Redis
from yarl import URL

from consumer.delivery.sink import TryAgainError
from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.discord import request_url
from consumer.settings.model import ConfigError, Route, SinkName
from consumer.wording.compose import trial_message
from handlers.model import Severity
from tests.support.sinks import drain, route_to


async def test_slack_itself_has_the_title_as_text_and_its_likes_the_whole_message(bench):
    _, sink = bench.open("slack", url="https://hooks.slack.com/services/T/B/x")
    message = trial_message(sink.scope, bench.now)
    page = Page(message, "", plain=False)
    assert sink.payload(page)["text"] == sink.payload(page)["blocks"][0]["text"]["text"] == message.title
    text = bench.open("slack")[1].payload(page)["text"]
    assert text.startswith(message.title) and message.footer in text


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ("discord.com/api/webhooks/1/a?thread_id=5", "discord.com/api/v10/webhooks/1/a?thread_id=5&"),
        ("canary.discordapp.com/api/webhooks/1/a", "canary.discordapp.com/api/v10/webhooks/1/a?"),
        ("discord.com/api/v9/webhooks/1/a", "discord.com/api/v9/webhooks/1/a?"),
        ("relay.test/api/webhooks/1/a", "relay.test/api/webhooks/1/a?"),
    ],
)
def test_discords_own_url_is_given_a_version(given, used):
    assert str(request_url(URL(f"https://{given}"))) == f"https://{used}wait=true"


async def test_discord_is_asked_to_confirm_and_keeps_the_thread(bench):
    receiver = bench.services.add("discord")
    await drain(bench.sink(route_to(receiver, url=f"{receiver.url}?thread_id=5&wait=false")), bench.rain())
    assert receiver.requests[0].query == {"thread_id": "5", "wait": "true"}


async def test_discord_rests_when_its_bucket_is_empty(bench):
    receiver, sink = bench.open("discord")
    receiver.script.append(
        web.Response(headers={"X-RateLimit-Remaining": "0", "X-RateLimit-Reset-After": "60.5"})
    )
    await drain(sink, bench.rain())
    assert 30 < sink.pause(bench.rain("43")) <= 60.5


async def test_line_leaves_out_a_mention_outside_a_group(bench):
    receiver = bench.services.add("line")
    receiver.to = "U" + "0" * 32
    await drain(bench.sink(route_to(receiver, mention=((Severity.WARNING, "@all"),))), bench.rain())
    assert (len(receiver.posts), receiver.faults) == (1, [])


async def test_a_redis_route_is_retried_while_the_store_is_away(bench, tmp_path):
    async with Redis(unix_socket_path=str(tmp_path / "absent"), retry=None) as redis:
        bench.publish = redis.publish
        with pytest.raises(TryAgainError, match="cannot publish"):
            await drain(bench.sink(Route(name="r", sink=SinkName.REDIS)), bench.rain())


async def test_apprise_failure_is_retried_and_its_url_reaches_no_log(bench, caplog):
    caplog.set_level(logging.DEBUG)
    receiver, sink = bench.open("apprise")
    receiver.script.append(web.Response(status=500, text=receiver.url))
    with pytest.raises(TryAgainError) as caught:
        await drain(sink, bench.rain())
    assert len(receiver.requests) == 1
    assert receiver.token not in caplog.text + str(caught.value)


@pytest.mark.parametrize(
    "url", ["https://127.0.0.1/private", "private", "nosuch://private", "json://[private"]
)
async def test_apprise_refuses_a_url_that_is_not_its_own(bench, url):
    with pytest.raises(ConfigError, match="Apprise cannot use this url") as caught:
        bench.open("apprise", url=url)
    assert "private" not in str(caught.value)


async def test_a_missing_apprise_says_how_to_install_it(bench, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(ConfigError, match=r"keiho\[apprise\]"):
        bench.open("apprise")


@pytest.mark.parametrize(
    ("plugin", "attribute", "url", "mention"),
    [
        ("slack.NotifySlack", "webhook_url", "slack://T1JJ3T3L2/A1BRTD4JD/abcdefghijkl", "<!channel>"),
        ("discord.NotifyDiscord", "notify_url", f"discord://{'1' * 18}/{'a' * 64}", "<@&42>"),
    ],
)
async def test_through_apprise_the_routes_mention_is_markup_and_a_headlines_is_not(
    bench, monkeypatch, plugin, attribute, url, mention
):
    receiver, sink = bench.open("apprise", url=url, mention=((Severity.WARNING, mention),))
    monkeypatch.setattr(f"apprise.plugins.{plugin}.{attribute}", receiver.url)
    receiver.script.append(web.Response(text="ok"))
    await drain(sink, bench.rain(headline="<!here> <@7> @everyone **甲**"))
    sent = str(receiver.requests[0].json)
    assert mention in sent and "甲" in sent
    assert not any(markup in sent for markup in ("<!here>", "<@7>", "@everyone", "*甲*"))
