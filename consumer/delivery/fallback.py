"""What a route's `fallback` gets while the route fails: its news of `warning` and above."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from consumer.delivery.outbox import QueuedEvent
from consumer.delivery.queues import Queues
from consumer.delivery.splitting import remainder
from consumer.events import (
    AcknowledgementEvent,
    Change,
    ChangeEvent,
    Event,
    Fallback,
    SnapshotData,
    SnapshotEvent,
    encode,
    event_id,
    fallback_of,
    is_drill,
    request_of,
    with_changes,
)
from consumer.routing.router import Scope
from consumer.situation import Situation, Standing
from consumer.state.records import key_of
from consumer.store.connection import patiently
from consumer.store.copies import Copies, OwedSnapshot, read_uncopied, write_copies
from consumer.store.outboxes import Progress
from consumer.store.stream import position
from handlers.model import Severity
from handlers.reach import Reach
from handlers.registry import traits

_LEAST = Severity.WARNING.rank


async def copy(
    queues: Queues, first: Scope, second: Scope, passed: Sequence[QueuedEvent], *, is_stuck: bool
) -> None:
    """Copy all that has not been yet. `passed` are events that may have left the outbox out of turn."""
    store, name, to = queues.outboxes.store, first.route.name, second.route.name
    # One route at a time, or a host that is down for thousands would flood the store.
    async with queues.copying:
        while True:
            copied, entries, progress = await patiently(partial(read_uncopied, store, name))
            events = {
                entry: remainder(parcel.event, progress.get(entry.payload, Progress()).done)
                for entry, parcel in zip(entries, await queues.parcels(entries), strict=True)
                if parcel
            }
            events |= {q.entry: q.event for q in passed if position(q.entry.id) > position(copied)}
            if not (order := sorted({*entries, *events}, key=lambda entry: position(entry.id))):
                return
            news, passed = [events[entry] for entry in order if entry in events], ()
            copies = (_copy(event, name, first, second) for event in news)
            bodies = [(f"{copy.id} {name}", encode(copy)) for copy in copies if copy]
            # Of a snapshot that the first route cannot be given, the second gets a fresh one.
            owed = OwedSnapshot(to, name).member if is_stuck and any(map(_is_grave_snapshot, news)) else ""
            await patiently(
                partial(write_copies, store, Copies(name, to, copied, order[-1].id, owed), bodies)
            )


def owed_snapshots(
    owed: Iterable[str], scopes: Mapping[str, Scope], situation: Situation
) -> Iterator[tuple[SnapshotData, tuple[str]]]:
    """Each that is owed to a fallback, with that route's name."""
    for snapshot in filter(None, map(OwedSnapshot.of, owed)):
        first, second = scopes.get(snapshot.first), scopes.get(snapshot.second)
        if second is None or not (first or snapshot.ended):
            continue
        # A program replaces its copy with a snapshot, so its own places must not be missing.
        shown = filter(None, (first, None if second.route.is_for_people else second))
        standings = [(scope, situation.of(scope)) for scope in shown]
        entries = {key_of(entry): entry for scope, each in standings for entry in scope.wanted(each.in_force)}
        doubts = dict.fromkeys(doubt for _, each in standings for doubt in each.doubts)
        reason = snapshot.ended if first else OwedSnapshot.REMOVED
        mark = Fallback(
            route=snapshot.first,
            closing=bool(snapshot.ended),
            reason="" if reason == OwedSnapshot.RECOVERED else reason,
        )
        yield (
            replace(Standing([*entries.values()], tuple(doubts)).snapshot(), fallback=mark),
            (snapshot.second,),
        )


def _copy(event: Event, name: str, first: Scope, second: Scope) -> Event | None:
    if fallback_of(event) or (is_drill(event) and not second.route.drills):
        return None
    mark = Fallback(route=name)
    if isinstance(event, SnapshotEvent) and _is_grave_report(event):
        return replace(event, data=replace(event.data, fallback=mark))
    if isinstance(event, AcknowledgementEvent) and request_of(event):
        return replace(event, id=event_id(event.id, name), data=replace(event.data, fallback=mark))
    if not isinstance(event, ChangeEvent):
        return None
    grave = [change for change in event.data.changes if change.severity.rank >= _LEAST]
    if not (changes := [change for change in grave if not _hears_all_of(change, first, second)]):
        return None
    copy = with_changes(event, changes)
    if any(second.rules.passes(c, c.before, c.after) and second.covers(c) for c in changes):
        # It has had this one out of turn. Dropped as a repeat, it would leave an older one the last word.
        copy = replace(copy, id=event_id(copy.id, name))
    return replace(copy, data=replace(copy.data, fallback=mark))


def _hears_all_of(change: Change, first: Scope, second: Scope) -> bool:
    """Whether the second route's own filter gives it every warning of this cell, at once."""
    route, least = second.route, second.rules.threshold(change.product, change.hazard)
    holds_warnings = route.batch or (route.quiet and route.quiet.below.rank > _LEAST)
    if not route.changes or holds_warnings or least is None:
        return False
    if (first.filter.targets, first.rules) == (second.filter.targets, second.rules):
        return True
    all_warnings = least.severity.rank + bool(least.below) <= _LEAST
    # With code of its own, a product's news may differ from place to place.
    return all_warnings and type(traits(change.product).reach) is Reach and second.covers(change)


def _is_grave_report(event: SnapshotEvent) -> bool:
    """People wait for a decision, whatever its outcome."""
    report = event.data.report
    return bool(report and (report.decision or _holds_a_warning(event)))


def _is_grave_snapshot(event: Event) -> bool:
    return (
        isinstance(event, SnapshotEvent)
        and not (event.data.report or event.data.fallback)
        and _holds_a_warning(event)
    )


def _holds_a_warning(event: SnapshotEvent) -> bool:
    return any(entry.severity.rank >= _LEAST for entry in event.data.in_force)
