"""While a route fails, copies its news of `warning` and above into the outbox of its `fallback`.

The spell is kept with the route's failure, and how far its outbox has been copied with its progress.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from consumer.delivery.outbox import QueuedEvent
from consumer.delivery.queues import Queues
from consumer.delivery.retries import Retries
from consumer.delivery.route_check import RouteCheck
from consumer.delivery.splitting import remainder
from consumer.events import (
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
    with_changes,
)
from consumer.routing.router import Scope
from consumer.settings.model import Route
from consumer.situation import Situation, Standing
from consumer.state.records import key_of
from consumer.store.connection import patiently
from consumer.store.copies import Copies, OwedSnapshot, read_uncopied, write_copies
from consumer.store.outboxes import OutboxEntry
from consumer.store.stream import position
from handlers.model import Severity
from handlers.reach import Reach
from handlers.registry import traits

_AFTER_SECONDS = 60
_LEAST = Severity.WARNING.rank


class Copier:
    def __init__(
        self,
        route: Route,
        check: RouteCheck,
        retries: Retries,
        queues: Queues,
        scope_of: Callable[[str], Scope | None],
    ) -> None:
        self._route = route
        self._check = check
        self._retries = retries
        self._queues = queues
        self._scope_of = scope_of

    @property
    def is_on(self) -> bool:
        return self._check.failure is not None and self._check.failure.fallback == self._route.fallback

    @property
    def is_due(self) -> bool:
        return bool(self._retries.failures) and self._check.failing_for >= _AFTER_SECONDS and not self.is_on

    async def begin(self, waiting: Sequence[QueuedEvent] = ()) -> None:
        """`waiting` are the events as they stood before some stepped aside and one was accepted."""
        if self._check.failure and not self.is_on:
            name, second, cause = self._route.name, self._route.fallback, self._check.failure.error
            message = f"Route {name} is failing: {cause}. Its warnings go to route {second} too."
            await self._check.fail(cause, message, fallback=second)
        await self.copy({queued.entry: queued.event for queued in waiting})

    async def copy(self, known: Mapping[OutboxEntry, Event] = {}) -> None:
        queues, name = self._queues, self._route.name
        if not self.is_on:
            return
        # One route at a time, or a host that is down for thousands would flood the store.
        async with queues.copying:
            while self.is_on and (second := self._scope_of(self._route.fallback)):
                copied, entries, progress = await patiently(
                    lambda: read_uncopied(queues.outboxes.store, name)
                )
                events = {
                    entry: remainder(
                        parcel.event, progress[entry.payload].done if entry.payload in progress else ()
                    )
                    for entry, parcel in zip(entries, await queues.parcels(entries), strict=True)
                    if parcel
                }
                events.update(
                    (entry, event) for entry, event in known.items() if position(entry.id) > position(copied)
                )
                if not (order := sorted({*entries, *events}, key=lambda entry: position(entry.id))):
                    return
                news = [events[entry] for entry in order if entry in events]
                await self._write(news, second, copied, order[-1].id)
                known = {}

    async def _write(self, news: Sequence[Event], second: Scope, after: str, up_to: str) -> None:
        name, to = self._route.name, second.route.name
        first = self._scope_of(name)
        copies = (_copy(event, name, first, second) for event in news)
        bodies = [(f"{copy.id} {name}", encode(copy)) for copy in copies if copy]
        # Of a snapshot that the first route cannot be given, the second gets a fresh one.
        stuck = self._retries.failures and any(_is_grave_snapshot(event) for event in news)
        plan = Copies(name, to, after, up_to, OwedSnapshot(to, name).member if stuck else "")
        await patiently(lambda: write_copies(self._queues.outboxes.store, plan, bodies))


def owed_snapshots(
    owed: Iterable[str], scopes: Mapping[str, Scope], situation: Situation
) -> Iterator[tuple[SnapshotData, tuple[str]]]:
    """Each that is owed to a fallback, with that route's name."""
    for snapshot in filter(None, map(OwedSnapshot.of, owed)):
        if (first := scopes.get(snapshot.first)) and (second := scopes.get(snapshot.second)):
            # A program replaces its copy with a snapshot, so its own places must not be missing.
            standings = [
                (s, situation.of(s)) for s in (first, *(() if second.route.is_for_people else (second,)))
            ]
            entries = {key_of(entry): entry for s, each in standings for entry in s.wanted(each.in_force)}
            doubts = dict.fromkeys(doubt for _, each in standings for doubt in each.doubts)
            data = Standing([*entries.values()], tuple(doubts)).snapshot()
            yield (
                replace(data, fallback=Fallback(route=snapshot.first, closing=snapshot.closing)),
                (snapshot.second,),
            )


def _copy(event: Event, name: str, first: Scope | None, second: Scope) -> Event | None:
    if fallback_of(event) or (is_drill(event) and not second.route.drills):
        return None
    mark = Fallback(route=name)
    if isinstance(event, SnapshotEvent) and event.data.report and _holds_a_warning(event):
        return replace(event, data=replace(event.data, fallback=mark))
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


def _hears_all_of(change: Change, first: Scope | None, second: Scope) -> bool:
    """Whether the second route's own filter gives it every warning of this cell, at once."""
    route, least = second.route, second.rules.threshold(change.product, change.hazard)
    if not route.changes or (route.quiet and route.quiet.below.rank > _LEAST) or least is None:
        return False
    if first and (first.filter.targets, first.rules) == (second.filter.targets, second.rules):
        return True
    all_warnings = least.severity.rank + bool(least.below) <= _LEAST
    # With code of its own, a product's news may differ from place to place.
    return all_warnings and type(traits(change.product).reach) is Reach and second.covers(change)


def _is_grave_snapshot(event: Event) -> bool:
    return (
        isinstance(event, SnapshotEvent)
        and not (event.data.report or event.data.fallback)
        and _holds_a_warning(event)
    )


def _holds_a_warning(event: SnapshotEvent) -> bool:
    return any(entry.severity.rank >= _LEAST for entry in event.data.in_force)
