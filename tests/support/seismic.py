"""Plays tsunami and earthquake telegrams, built or JMA's own."""

import random
from datetime import datetime, timedelta

from consumer.state.replay import Replay
from handlers.model import JST
from handlers.registry import read
from tests.support.readings import changes_of, details

START = datetime(2026, 9, 1, 3, 0, tzinfo=JST)


def after(minutes=0, **more):
    return START + timedelta(minutes=minutes, **more)


def played(*telegrams):
    replay = Replay()
    for built in telegrams:
        replay.feed(built.data, built.name)
    return replay


def told(replay, built):
    return changes_of(replay.feed(built.data, built.name))


def actions(changes):
    return {change.area.code: change.action for change in changes}


def kinds(replay, *, drill=False):
    return {entry.area.code: entry.kind.code for entry in replay.in_force(drill=drill)}


def details_at(replay, area):
    (entry,) = (entry for entry in replay.in_force() if entry.area.code == area)
    return details(entry)


def edited(built, old, new):
    assert old.encode() in built.data
    return type(built)(
        built.code, built.office_code, built.issued_at, built.data.replace(old.encode(), new.encode(), 1)
    )


def samples(shared, *patterns):
    """Each of JMA's telegrams that match, as (parsed, path), oldest first."""
    paths = [path for pattern in patterns for path in (shared / "telegrams").glob(f"*/{pattern}.xml")]
    assert paths
    return sorted(
        ((read(path.read_bytes(), path.name), path) for path in paths), key=lambda pair: pair[0].stamp
    )


def assert_order_does_not_matter(telegrams, *, rounds=30):
    parsed = [read(item.data, item.name) if hasattr(item, "data") else item for item in telegrams]

    def final():
        replay = Replay()
        for item in parsed:
            replay.take(item)
        return replay.in_force(), replay.in_force(drill=True)

    expected = final()
    rng = random.Random(0)
    for _ in range(rounds):
        rng.shuffle(parsed)
        assert final() == expected
    return expected[0] + expected[1]
