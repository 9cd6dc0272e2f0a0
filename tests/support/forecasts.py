"""What the tests of forecast telegrams share."""

import random
from dataclasses import replace
from datetime import datetime, timedelta

import msgspec
from lxml import etree

from consumer.state.replay import Replay
from handlers.model import JST
from handlers.registry import load, read
from tests.support.readings import changes_of


def at(day, hour=0, minute=0):
    """A time in September 2026, JST."""
    return datetime(2026, 9, day, tzinfo=JST) + timedelta(hours=hour, minutes=minute)


def play(replay, *telegrams):
    return changes_of(event for built in telegrams for event in replay.feed(built.data, built.name))


def moves(found):
    return [(change.action, change.after and change.after.code) for change in found]


def described(data, name):
    handler, telegram = load(data, name)
    return msgspec.json.decode(msgspec.json.encode(handler.describe(telegram)))


def without(built, name, containing):
    """The telegram less each element of that name whose text holds `containing`."""
    root = etree.fromstring(built.data)
    doomed = [each for each in root.iter("{*}" + name) if containing in "".join(each.itertext())]
    assert doomed
    for element in doomed:
        element.getparent().remove(element)
    return replace(built, data=etree.tostring(root, encoding="UTF-8"))


def assert_order_is_irrelevant(telegrams, times, rounds=8):
    """At each of the times, shuffled and repeated telegrams give what they give in order."""
    parsed = [read(built.data, built.name) for built in telegrams]

    def state(order, time):
        replay = Replay()
        for each in order:
            replay.take(each)
        replay.advance(time)
        return replay.in_force()

    rng = random.Random(0)
    for time in times:
        issued = [each for each in parsed if each.origin.issued_at <= time]
        expected = state(issued, time)
        assert expected
        for _ in range(rounds):
            assert state(rng.sample(issued * 2, len(issued) * 2), time) == expected
