"""The head of one route's outbox, as claimed: the events that have stepped aside, then those that wait."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import datetime

from msgspec.structs import replace

from consumer import machine
from consumer.delivery.queues import Queues
from consumer.delivery.sink import Parcel
from consumer.delivery.splitting import remainder
from consumer.events import ChangeEvent, Event, HealthEvent, SnapshotEvent, as_sent_at, encode, is_drill
from consumer.state.records import key_of
from consumer.store.outboxes import Claim, Hold, OutboxEntry, Progress, Settlement

_UNTOUCHED = Progress()


@dataclass(eq=False, slots=True)
class QueuedEvent:
    entry: OutboxEntry
    stored: Parcel
    progress: Progress = _UNTOUCHED

    @property
    def id(self) -> str:
        return self.entry.payload

    @property
    def event(self) -> Event:
        return self.stored.event

    @property
    def is_change(self) -> bool:
        return isinstance(self.event, ChangeEvent)

    @property
    def is_snapshot(self) -> bool:
        """Of the present, so that a later one takes its place. A report speaks of its own time."""
        return isinstance(self.event, SnapshotEvent) and not self.event.data.report

    @property
    def held(self) -> bool:
        return self.stored.held

    def mark_held(self) -> None:
        self.stored = Parcel(self.event, self.stored.body, held=True)

    @property
    def age(self) -> float:
        return machine.time() - int(self.entry.id.partition("-")[0]) / 1000

    @property
    def superseded(self) -> bool:
        return isinstance(self.event, ChangeEvent) and len(self.progress.done) >= len(self.event.data.changes)

    def parcel(self, now: datetime, part: Event | None = None) -> Parcel:
        """What is left of it, or the part given, as it would be sent now."""
        event = part or remainder(self.event, self.progress.done)
        event = event if self.held else as_sent_at(event, now)
        return self.stored if event is self.event else Parcel(event, encode(event), held=self.held)


class Outbox:
    """An event that has stepped aside keeps its entry, so it lasts as any queued event does."""

    def __init__(self, route: str, queues: Queues, claim: Claim, parcels: Sequence[Parcel]) -> None:
        self._route = route
        self._queues = queues
        self._length = claim.length
        self._saved = claim.progress
        self.aside: list[QueuedEvent] = []
        self.waiting: list[QueuedEvent] = []
        self.quiet_until: datetime | None = None
        self._kept_back = 0
        unused = dict(self._saved)
        for entry, parcel in zip(claim.entries, parcels, strict=True):
            # Further back, a record could only be that of an earlier copy of a resent event.
            progress = _UNTOUCHED if self.waiting else unused.pop(entry.payload, _UNTOUCHED)
            (self.aside if progress.aside else self.waiting).append(QueuedEvent(entry, parcel, progress))

    @property
    def has_unclaimed(self) -> bool:
        return self._length > len(self.aside) + len(self.waiting) + self._kept_back

    @property
    def lag(self) -> float:
        return next((queued.age for queued in self.waiting if not queued.held), 0)

    @property
    def is_all_held(self) -> bool:
        idle = self._length and not self.waiting and all(queued.held for queued in self.aside)
        return bool(self.quiet_until and idle)

    def keep_back(self, events: Sequence[QueuedEvent], until: datetime) -> None:
        kept = set(events)
        self.waiting = [queued for queued in self.waiting if queued not in kept]
        self.quiet_until, self._kept_back = until, len(kept)

    async def leave_held(self) -> bool:
        """Until `quiet_until`, or until more is queued. False if that has happened already."""
        until = self.quiet_until.timestamp() if self.quiet_until else 0
        hold = Hold(until, self._length)
        return await self._queues.settle(Settlement(self._route, [], hold=hold)) == self._length

    def oldest_beyond(self, limit: int) -> list[QueuedEvent]:
        """What was held for quiet hours does not count."""
        if self._length <= limit:
            return []
        counted = [queued for queued in (*self.aside, *self.waiting) if not queued.held]
        held = len(self.aside) + len(self.waiting) - len(counted) + self._kept_back
        return counted[: max(0, self._length - held - limit)]

    def out_of_turn(self) -> list[QueuedEvent]:
        """The later events that may go before the first. A snapshot never passes a change."""
        found, past_a_change = [], False
        for queued in self.waiting:
            past_a_change |= queued.is_change
            if queued is not self.waiting[0] and not (queued.is_snapshot and past_a_change):
                found.append(queued)
        return found

    async def note(self, queued: QueuedEvent, progress: Progress) -> None:
        """Record how far its parts have got."""
        queued.progress = progress
        await self._settle([], accepted=[queued] if progress.done else [], reached=bool(progress.done))

    async def accept(self, events: Sequence[QueuedEvent], *, reached: bool) -> None:
        await self._settle(events, accepted=events, reached=reached)

    async def remove(self, events: Sequence[QueuedEvent], reason: str | None = None) -> None:
        """With a reason, they become dead letters."""
        await self._settle(events, reason=reason)

    async def _settle(
        self,
        events: Sequence[QueuedEvent],
        *,
        accepted: Sequence[QueuedEvent] = (),
        reached: bool = False,
        reason: str | None = None,
    ) -> None:
        passed = self._pass_earlier(accepted[0]) if accepted else []
        owe_snapshot = any(queued.is_change or queued.is_snapshot for queued in passed) or any(
            queued.progress.aside and queued.is_change for queued in events
        )
        leaving = [*events, *self._supersede(accepted, whole=bool(events))]
        for queued in leaving:
            (self.aside if queued.progress.aside else self.waiting).remove(queued)
        progress = {q.id: q.progress for q in (*self.aside, *self.waiting[:1]) if q.progress != _UNTOUCHED}
        settlement = Settlement(
            self._route,
            [queued.entry for queued in leaving],
            reached=reached,
            reason=reason,
            progress=None if progress == self._saved else encode(progress).decode(),
            owe_snapshot=owe_snapshot,
        )
        self._length = await self._queues.settle(settlement)
        self._saved = progress

    def _pass_earlier(self, accepted: QueuedEvent) -> list[QueuedEvent]:
        """Whatever waited in front of an accepted event steps aside.

        A receiver may refuse every change and take the rest, so only a change is evidence against a change.
        """
        count = 0 if accepted.progress.aside else self.waiting.index(accepted)
        passed = self.waiting[:count]
        if not accepted.is_change and any(queued.is_change for queued in passed):
            return []
        del self.waiting[:count]
        for queued in passed:
            queued.progress = replace(queued.progress, aside=True)
        self.aside += passed
        return passed

    def _supersede(self, accepted: Sequence[QueuedEvent], *, whole: bool) -> list[QueuedEvent]:
        """Strike what has been accepted from earlier events. Returns those that are of no more use."""
        if not accepted or not self.aside:
            return []
        first = accepted[0]
        earlier = self.aside[: self.aside.index(first)] if first.progress.aside else self.aside
        told = {
            topic
            for queued in accepted
            for position, topic in enumerate(_topics(queued.event))
            if whole or (queued.is_change and position in queued.progress.done)
        }
        outdated = []
        for queued in reversed(earlier):
            struck = {position for position, topic in enumerate(_topics(queued.event)) if topic in told}
            if queued.is_change:
                queued.progress = replace(
                    queued.progress, done=tuple(sorted(struck.union(queued.progress.done)))
                )
            elif struck:
                outdated.append(queued)
            else:
                told.update(_topics(queued.event))
        return outdated


def _topics(event: Event) -> list[Hashable]:
    """What an event gives the latest word on: each change's cell, a check, or all that is in force."""
    if isinstance(event, ChangeEvent):
        return [(is_drill(event), key_of(change)) for change in event.data.changes]
    if isinstance(event, HealthEvent):
        return [("health", event.data.check)]
    whose = event.data.fallback and event.data.fallback.route
    return [("report", whose, event.data.report.at) if event.data.report else ("snapshot", whose)]
