"""Ways to break a receiver, and to look into a daemon's store."""

import asyncio
import itertools
import json
from collections import Counter
from datetime import timedelta

from aiohttp import web

from tests.support.daemon import events, moves, route
from tests.support.weather import FUKUI, rain


def keep_answering(receiver, status):
    """Until `receiver.script.clear()`."""

    async def answer(_):
        return web.Response(status=status)

    receiver.script.extend([answer] * 1000)


async def hang(_):
    await asyncio.Future()


class Storm:
    """Publishes telegrams for one city, each a second newer than the last."""

    def __init__(self, jma):
        self._jma = jma
        self._times = (jma.now() + timedelta(seconds=n) for n in itertools.count())

    def __call__(self, *codes):
        return [self._jma.publish(rain(next(self._times), code, FUKUI)) for code in codes]


def heard(receiver):
    """The kind after each change that the receiver has accepted, repeats included."""
    return [code for _, _, code in moves(events(receiver))]


def heard_once(receiver):
    """As `heard`, without an event that follows itself: a crash may repeat the one under way."""
    found = [next(same) for _, same in itertools.groupby(events(receiver), lambda event: event["id"])]
    return [code for _, _, code in moves(found)]


def last_word(receiver):
    """The kinds in the last event but health, if that is a snapshot; else None."""
    bodies = [post.request.json for post in receiver.posts]
    last = [body for body in bodies if body["type"] != "keiho.health"][-1]
    if last["type"] == "keiho.snapshot":
        return [entry["kind"]["code"] for entry in last["data"]["in_force"]]
    return None


def seen(store, prefix="keiho"):
    return {url.decode().rpartition("/")[2] for url in store.zrange(f"{prefix}:seen", 0, -1)}


async def queued(daemon, names):
    """Wait until these telegram files are committed, whether or not they are delivered."""
    with daemon.store() as store:
        await daemon.until(lambda: seen(store) >= set(names))


def assert_nothing_leaks(store, prefix="keiho"):
    """Payloads and their counts are exactly those that an outbox or a dead letter names."""
    outboxes = store.keys(f"{prefix}:outbox:*")
    named = Counter(f[b"payload"] for key in (*outboxes, f"{prefix}:dead") for _, f in store.xrange(key))
    assert {payload: int(count) for payload, count in store.hgetall(f"{prefix}:refs").items()} == named
    assert set(store.hkeys(f"{prefix}:payloads")) == set(named)
    assert {key.rpartition(b":")[2] for key in outboxes} == store.smembers(f"{prefix}:busy")


def refuse(receiver, when, status=500):
    """Until `del receiver.answer`, the requests for which `when` holds get this status."""
    usual = type(receiver).answer
    receiver.answer = lambda request: (
        web.Response(status=status) if when(request) else usual(receiver, request)
    )
    return receiver


def holds(*words):
    return lambda request: any(word.encode() in request.body for word in words)


def published(subscriber):
    """All messages that the store has sent to a subscriber so far."""
    subscriber.ping()
    messages = []
    while not (message := subscriber.get_message(timeout=30)) or message["type"] != "pong":
        messages += [message] if message else []
    return messages


async def play_to_everyone(launch, jma, services, telegrams, **store):
    """Returns the change events, once webhook, Slack and pub/sub have each had every one once."""
    hook, slack = services.add("webhook"), services.add("slack")
    daemon = await launch(
        route(hook, min_severity="advisory"), route(slack, min_severity="advisory"), **store
    )
    with daemon.store() as client, client.pubsub(ignore_subscribe_messages=True) as subscriber:
        subscriber.psubscribe("keiho.*")
        await daemon.until(client.pubsub_numpat)
        await daemon.committed(*map(jma.publish, telegrams))
        messages = published(subscriber)
        logged = [json.loads(fields[b"event"]) for _, fields in client.xrange("keiho:events")]
    delivered = events(hook)
    assert [json.loads(message["data"]) for message in messages] == delivered == logged[1:]
    assert [message["channel"].decode() for message in messages] == [
        f"keiho.change.{event['data']['severity']}.180000" for event in delivered
    ]
    assert len(slack.posts) == len(hook.posts) == len(telegrams) + 1
    assert hook.faults == slack.faults == []
    return delivered, slack
