"""Cuts an event that is too large into events that fit. Pure: every replica makes the same parts."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from consumer.events import (
    ChangeEvent,
    Event,
    SnapshotEvent,
    SnapshotPartData,
    SnapshotPartEvent,
    encode,
    event_id,
    with_changes,
)

_MARGIN = 32
"""Bytes by which the fields around the list may differ between parts: numbers, or a severity."""


class Part(NamedTuple):
    event: Event
    positions: tuple[int, ...]
    """Of its changes, or its entries of `in_force` and then of `now`, in the whole event."""


def remainder(event: Event, done: Collection[int]) -> Event:
    """A change event without the changes at these positions."""
    if not done or not isinstance(event, ChangeEvent):
        return event
    done = set(done)
    return with_changes(event, [change for n, change in enumerate(event.data.changes) if n not in done])


def split(event: Event, limit: int | None, done: Collection[int] = (), series: str = "") -> list[Part]:
    """The parts that are not `done`, each within `limit` bytes.

    A change or an entry is never cut. One that alone is too large goes alone, after all that fit.
    A snapshot's parts name `series` as their snapshot, or else its id.
    """
    done = set(done)
    if isinstance(event, ChangeEvent):
        changes = event.data.changes
        left = tuple(n for n in range(len(changes)) if n not in done)
        rest = remainder(event, done)
        # A rest that would just fit is still packed as before a crash, or a repeat would have another id.
        if limit is None or len(left) < 2 or (not done and len(encode(rest)) <= limit):
            return [Part(rest, left)]
        room = limit - len(encode(with_changes(event, ()))) - _MARGIN
        groups = _pack({n: len(encode(changes[n])) + 1 for n in left}, room)
        return [Part(with_changes(event, [changes[n] for n in group]), group) for group in groups]
    if isinstance(event, SnapshotEvent):
        entries = (*event.data.in_force, *(event.data.now or ()))
        if limit is None or len(entries) < 2 or len(encode(event)) <= limit:
            return [Part(event, tuple(range(len(entries))))]
        series = series or event.id
        room = limit - len(encode(_snapshot_part(event, series, (), 0, 0))) - _MARGIN
        groups = _pack({n: len(encode(entry)) + 1 for n, entry in enumerate(entries)}, room)
        return [
            Part(_snapshot_part(event, series, group, number, len(groups)), group)
            for number, group in enumerate(groups, 1)
            if not done.issuperset(group)
        ]
    return [Part(event, ())]


def _pack(sizes: dict[int, int], room: int) -> list[tuple[int, ...]]:
    groups: list[list[int]] = []
    free = 0
    for position, size in sizes.items():
        if size > room:
            continue
        if size > free:
            groups.append([])
            free = room
        groups[-1].append(position)
        free -= size
    oversize = sorted((position for position, size in sizes.items() if size > room), key=sizes.__getitem__)
    return [*map(tuple, groups), *((position,) for position in oversize)]


def _snapshot_part(
    whole: SnapshotEvent, series: str, positions: Sequence[int], part: int, parts: int
) -> SnapshotPartEvent:
    fields = {name: getattr(whole.data, name) for name in whole.data.__struct_fields__}
    count = len(whole.data.in_force)
    fields["in_force"] = tuple(whole.data.in_force[n] for n in positions if n < count)
    if whole.data.now:
        fields["now"] = tuple(whole.data.now[n - count] for n in positions if n >= count)
    data = SnapshotPartData(**fields, snapshot=series, part=part, parts=parts)
    return SnapshotPartEvent(id=event_id(series, part, parts, positions), time=whole.time, data=data)
