"""Plays a few telegrams in order, and in every order."""

import json
from itertools import permutations

from consumer.state.replay import Replay
from handlers.registry import read
from tests.support.readings import changes_of


def play(*telegrams):
    """The replay after these telegrams, and the changes that the last of them made."""
    replay, events = Replay(), []
    for built in telegrams:
        replay.advance(built.issued_at)
        events = replay.feed(built.data, built.name)
    return replay, changes_of(events)


def details_of(entry):
    return json.loads(bytes(entry.details))


def in_force_in_any_order(*telegrams):
    """What is in force at the end, having checked that it is the same for every order of arrival."""
    states = []
    for order in permutations([read(built.data, built.name) for built in telegrams]):
        replay = Replay()
        for parsed in order:
            replay.take(parsed)
        states.append(replay.in_force())
    assert all(state == states[0] for state in states)
    return states[0]


def play_files(shared, *patterns):
    """As `play`, for JMA's own telegrams, giving the changes of each."""
    replay = Replay()
    paths = [next((shared / "telegrams").glob(f"*/{pattern}*")) for pattern in patterns]
    return replay, [changes_of(replay.feed(path.read_bytes(), path.name)) for path in paths]


def assert_all_read_cleanly(shared, pattern):
    paths = list((shared / "telegrams").glob(f"*/*{pattern}*"))
    assert paths
    for path in paths:
        parsed = read(path.read_bytes(), path.name)
        assert parsed.report.problems == (), path.name
        assert parsed.cancelled or Replay().feed(path.read_bytes()), path.name
