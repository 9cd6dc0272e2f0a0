"""Short ways to read events and telegrams, and to edit a built one."""

from dataclasses import replace

import msgspec

from handlers.registry import read


def changes_of(events):
    return [change for event in events for change in event.data.changes]


def details(entry):
    return msgspec.json.decode(entry.details)


def problems(built):
    return read(built.data, built.name).report.problems


def edited(built, old, new, count=-1):
    assert old.encode() in built.data
    return replace(built, data=built.data.replace(old.encode(), new.encode(), count))
