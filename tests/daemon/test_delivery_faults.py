"""Mail that is put off for one address, and damage to one route's keys in the store."""

import asyncio
import json
from datetime import timedelta

import pytest

from consumer.demo.builder.envelope import Built
from tests.simulation.world import simulated
from tests.support.weather import rain

HEAD, NIGHT = "duty@example.com", "night@example.com"
LEVEL_5 = "レベル５大雨特別警報"


async def greylisting(world, **settings):
    """The night worker's address is put off, after it has had the first snapshot."""
    mail, ops = await world.receiver("email"), await world.receiver("webhook")
    route = mail.route | {"name": "duty", "to": [HEAD, NIGHT], "areas": ["福井市"]}
    daemon = await world.start(routes=[route, ops.route], **settings)
    mail.replies[NIGHT] = "450 Greylisted"
    world.issue(rain(world.now(), "33"))
    await world.until(lambda: LEVEL_5 in mail.texts[-1])
    return daemon, mail, route, ops


@simulated
async def test_mail_that_was_put_off_moves_with_its_renamed_route(world):
    daemon, mail, route, ops = await greylisting(world)
    daemon.reload(routes=[route | {"name": "renamed"}, ops.route])
    await world.until(lambda: ("recipients:renamed", False) in world.checks(), 20)
    mail.replies.clear()
    await world.until(lambda: LEVEL_5 in mail.inboxes[NIGHT][-1].text, 60)
    await world.until(lambda: world.checks()[-1] == ("recipients:renamed", True), 10)
    assert sum(LEVEL_5 in text for text in mail.texts) == 1


@simulated
async def test_mail_that_is_put_off_for_too_long_ends_in_a_dead_letter(world):
    _, mail, _, ops = await greylisting(world, delivery={"retry_for": 60})
    await world.until(lambda: ("route:duty", False) in world.checks(), 200)
    await asyncio.sleep(1)
    ((_, letter),) = world.store.client.xrange("keiho:dead")
    assert letter["route"] == "duty" and NIGHT in letter["reason"]
    assert LEVEL_5 in ops.events[-1]["data"]["message"] and len(mail.texts) == 2


@simulated
async def test_mail_that_an_older_release_put_off_is_still_sent_and_goes_first(world):
    mail = await world.receiver("email")
    route = mail.route | {"name": "duty", "to": [HEAD, NIGHT], "areas": ["福井市"]}
    daemon = await world.start(routes=[route])
    mail.fail("refused")
    world.issue(rain(world.now(), "33"))
    await asyncio.sleep(5)
    await daemon.stop()
    for age, words in ((20, "older"), (10, "newer")):
        since = int(1000 * (world.time - age))
        text = f"Subject: {words}\n\n{words}\n"
        stored = {"route": "duty", "since": since, "text": text, "addresses": [NIGHT]}
        world.store.client.hset("keiho:deferred", f"{since}:duty", json.dumps(stored))
    daemon.start(routes=[route | {"name": "renamed"}])
    mail.mend()
    await world.until(lambda: len(mail.inboxes[NIGHT]) == 4, 60)
    _, older, newer, alert = (heard.text.strip() for heard in mail.inboxes[NIGHT])
    assert (older, newer) == ("older", "newer") and LEVEL_5 in alert and len(mail.texts) == 2
    await world.until(lambda: not world.store.client.exists("keiho:deferred", "keiho:busy", "keiho:payloads"))


@pytest.mark.parametrize(
    "damage",
    [
        ("DEL", "keiho:outbox:broken"),
        ("SET", "keiho:outbox:broken", "junk"),
        ("XGROUP", "DESTROY", "keiho:outbox:broken", "couriers"),
    ],
    ids=lambda command: command[0],
)
@simulated
async def test_damage_to_one_outbox_stops_no_other_route_and_is_told(world, damage):
    broken, sound = await world.receiver("webhook"), await world.receiver("webhook")
    await world.start(routes=[broken.route | {"name": "broken"}, sound.route | {"name": "sound"}])
    broken.fail(503)
    world.issue(rain(world.now(), "03"))
    await asyncio.sleep(5)
    world.store.client.execute_command(*damage)
    world.issue(rain(world.now(), "33"))
    await world.until(lambda: any(LEVEL_5 in text for text in sound.texts), 5)
    broken.mend()
    await world.until(lambda: world.checks() == [("route:broken", False), ("route:broken", True)], 60)
    await world.until(
        lambda: broken.events[-1]["type"] == "keiho.snapshot" and LEVEL_5 in broken.texts[-1], 10
    )


@pytest.mark.parametrize("key", ["keiho:trouble", "keiho:progress"])
@simulated
async def test_a_damaged_record_of_a_route_is_forgotten(world, key):
    hook = await world.receiver("webhook")
    await world.start(routes=[hook.route | {"name": "ops"}])
    world.store.client.hset(key, "ops", "{junk")
    world.issue(rain(world.now(), "33"))
    await world.until(lambda: LEVEL_5 in hook.texts[-1], 5)


@simulated
async def test_an_unknown_type_of_telegram_does_not_stop_the_dead_man_ping(world):
    pings = []
    server = await world.network.create_server(lambda: _Counting(pings))
    url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
    await world.start(routes=[], watchdog={"ping_url": url, "ping_interval": 10, "unreachable_after": 5})
    world.issue(Built("VZZZ99", "010000", world.now(), b""))
    await world.until(lambda: ("new_type:VZZZ99", False) in world.checks(), 10)
    pings.clear()
    await world.until(lambda: len(pings) == 2, 25)
    world.jma.spoil("*.xml", "503")
    await world.until(lambda: ("jma", False) in world.checks(), 20)
    await asyncio.sleep(3)
    pings.clear()
    await asyncio.sleep(25)
    assert not pings


class _Counting(asyncio.Protocol):
    def __init__(self, requests):
        self._requests = requests

    def connection_made(self, transport):
        self._transport = transport

    def data_received(self, data):
        self._requests.append(data)
        self._transport.write(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")


@simulated
async def test_receiver_that_comes_back_after_its_lifting_was_given_up_gets_a_snapshot(world):
    hook = await world.receiver("webhook")
    route = hook.route | {"name": "site", "areas": ["福井市"]}
    await world.start(routes=[route], delivery={"retry_for": 60}, jma={"poll_interval": 30})
    world.issue(rain(world.now(), "33"))
    await world.until(lambda: len(hook.events) == 2)
    hook.fail(503)
    world.issue(rain(world.now() + timedelta(seconds=1), None))
    await world.until(world.store.dead_letters, 200)
    hook.mend()
    await world.until(lambda: world.checks()[-1] == ("route:site", True), 700)
    await asyncio.sleep(10)
    assert hook.events[-1]["data"]["in_force"] == []
