"""A route's stored position and the head of its queue, as claimed. Changes to it are saved in one write."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

from msgspec.structs import replace

from consumer.codes import Cause, coded
from consumer.delivery.sink import Parcel
from consumer.delivery.splitting import remainder
from consumer.events import (
    AcknowledgementEvent,
    ChangeEvent,
    Event,
    HealthEvent,
    SnapshotEvent,
    as_sent_at,
    encode,
    fallback_of,
    is_drill,
)
from consumer.state.records import key_of
from consumer.store.copies import OwedSnapshot
from consumer.store.history import DELIVERED, FAILED, SPARED, WAITING, Attempt
from consumer.store.outboxes import Claim, Hold, OutboxEntry, Progress, RouteFailure, Settlement

_UNTOUCHED = Progress()


@dataclass(eq=False, slots=True)
class QueuedEvent:
    entry: OutboxEntry
    stored: Parcel
    progress: Progress = _UNTOUCHED
    seen_as: str = ""
    """The id of the part that has just been accepted, if it goes in parts."""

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

    def age(self, local_time: float) -> float:
        return local_time - int(self.entry.id.partition("-")[0]) / 1000

    @property
    def is_missed(self) -> bool:
        """Whether giving it up would leave the receiver with a wrong picture."""
        if self.progress.owed or isinstance(self.event, HealthEvent):
            return False
        return not self.superseded if self.is_change else not self.progress.aside

    @property
    def superseded(self) -> bool:
        return isinstance(self.event, ChangeEvent) and len(self.progress.done) >= len(self.event.data.changes)

    def parcel(self, now: datetime, part: Event | None = None) -> Parcel:
        """What is left of it, or the part given, as it would be sent now."""
        event = part or remainder(self.event, self.progress.done)
        event = event if self.held else as_sent_at(event, now)
        return self.stored if event is self.event else Parcel(event, encode(event), held=self.held)


class Outbox:
    """Events that are set aside or put off keep their entries, so they last and move as all others do."""

    def __init__(self, route: str, claim: Claim, parcels: Sequence[Parcel | None]) -> None:
        self.route = route
        self.length = claim.length
        self.failure = self._saved_failure = claim.failure
        self.was_damaged = claim.damaged
        self.last_news = claim.last_news
        self.waiting: list[QueuedEvent] = []
        self.aside: list[QueuedEvent] = []
        """Refused by a receiver that has taken later ones."""
        self.put_off: list[QueuedEvent] = []
        """Mail that some of the addresses have had, and others are still to get."""
        self.unreadable: list[OutboxEntry] = []
        self.quiet_until: datetime | None = None
        self.is_copied = False
        """The fallback has all that was queued when it was last looked at."""
        self.before_trials: list[QueuedEvent] = []
        """What waited when the first was last refused. The fallback gets that, and also what then passed."""
        self._kept_back = 0
        self._saved_progress = claim.progress
        self._unsaved = Settlement(route)
        unused = dict(self._saved_progress)
        for entry, parcel in zip(claim.entries, parcels, strict=True):
            progress = unused.pop(entry.payload, _UNTOUCHED)
            if self.waiting and not progress.owed:
                # Further back, a record could only be that of an earlier copy of a resent event.
                progress = _UNTOUCHED
            if parcel is None:
                self.unreadable.append(entry)
            else:
                self._list_of(progress).append(QueuedEvent(entry, parcel, progress))

    def _list_of(self, progress: Progress) -> list[QueuedEvent]:
        return self.put_off if progress.owed else self.aside if progress.aside else self.waiting

    @property
    def has_unclaimed(self) -> bool:
        return self.length > len(self.aside) + len(self.waiting) + len(self.put_off) + self._kept_back

    def lag(self, local_time: float) -> float:
        return next((queued.age(local_time) for queued in self.waiting if not queued.held), 0)

    def failing_for(self, now: datetime) -> float:
        return (now - self.failure.since).total_seconds() if self.failure and not self.failure.held else 0

    def oldest_beyond(self, limit: int) -> list[QueuedEvent]:
        """What was held for quiet hours, or has reached some addresses, does not count."""
        if self.length <= limit:
            return []
        counted = [queued for queued in (*self.aside, *self.waiting) if not queued.held]
        spared = len(self.aside) + len(self.waiting) - len(counted) + self._kept_back + len(self.put_off)
        return counted[: max(0, self.length - spared - limit)]

    def out_of_turn(self) -> list[QueuedEvent]:
        """The later events that may go before the first. A snapshot never passes a change."""
        found, past_a_change = [], False
        for queued in self.waiting:
            past_a_change |= queued.is_change
            if queued is not self.waiting[0] and not (queued.is_snapshot and past_a_change):
                found.append(queued)
        return found

    def aside_to_retry(self) -> list[QueuedEvent]:
        """A snapshot that later events have passed is never sent: a new one is owed in its place."""
        return [q for q in self.aside if not q.is_snapshot and not (self.quiet_until and q.held)]

    def behind(self, sent: Collection[QueuedEvent]) -> set[str]:
        """The addresses that are owed other mail than this."""
        others = (queued for queued in self.put_off if not queued.progress.aside and queued not in sent)
        return {address for queued in others for address in queued.progress.owed}

    def next_put_off(
        self, tried: Collection[OutboxEntry]
    ) -> tuple[list[QueuedEvent], tuple[str, ...]] | None:
        """The oldest that is some address's next mail, with any that can go with it, and those addresses."""
        behind: set[str] = set()
        for position, queued in enumerate(self.put_off):
            owed = queued.progress.owed
            if queued.entry not in tried and (free := tuple(a for a in owed if a not in behind)):
                rest = () if queued.progress.text else self.put_off[position + 1 :]
                return [queued, *takewhile(lambda q: {*owed} <= {*q.progress.owed}, rest)], free  # noqa: B023
            behind.update(() if queued.progress.aside else owed)
        return None

    def keep_back(self, events: Sequence[QueuedEvent], until: datetime) -> None:
        kept = set(events)
        self.waiting = [queued for queued in self.waiting if queued not in kept]
        self.quiet_until, self._kept_back = until, len(kept)

    def begin_period(self, now: datetime) -> None:
        self.last_news, self._unsaved.last_news = now, now.isoformat()

    def note_parts(self, queued: QueuedEvent, progress: Progress) -> None:
        """Record how far its parts have got."""
        queued.progress = progress
        if queued.seen_as:
            self._unsaved.attempts.append(Attempt(self.route, [queued.id], WAITING, seen_as=queued.seen_as))
            queued.seen_as = ""
        if progress.done:
            self._unsaved.reached = True
            self._pass_earlier(queued)
            self._remove(self._supersede([queued], whole=False))

    def note_attempt(self, events: Sequence[QueuedEvent], at: datetime, *, reached: bool, cause: str) -> None:
        """For the history, once the outcome has been entered."""
        gone, outcomes = set(self._unsaved.entries), dict[str, list[str]]()
        for queued in events:
            outcome = WAITING if queued.entry not in gone else DELIVERED if reached else SPARED
            outcomes.setdefault(outcome, []).append(queued.id)
        for outcome, payloads in outcomes.items():
            why = coded(cause) if cause else None
            attempt = Attempt(self.route, payloads, outcome, at.timestamp(), why, events[0].seen_as)
            self._unsaved.attempts.append(attempt)
        events[0].seen_as = ""

    def accept(self, events: Sequence[QueuedEvent], *, reached: bool, put_off: tuple[str, ...]) -> None:
        self._unsaved.reached |= reached
        self._pass_earlier(events[0])
        self._remove(self._supersede(events, whole=True))
        self._remove(events, for_good=not put_off)
        for queued in events if put_off else ():
            queued.progress = Progress(owed=put_off, tries=1)
            self.put_off.append(queued)

    def narrow_put_off(self, events: Sequence[QueuedEvent], done: Collection[str], *, refused: bool) -> None:
        """One whose content is `refused` is still tried, but holds no later mail back."""
        for queued in events:
            if owed := tuple(address for address in queued.progress.owed if address not in done):
                queued.progress = replace(
                    queued.progress, owed=owed, tries=queued.progress.tries + 1, aside=refused
                )
            else:
                self._remove([queued])

    def bury(self, entries: Sequence[OutboxEntry], reason: str, *, missed: bool) -> None:
        """They become dead letters. The route's failure has been noted."""
        gone = set(entries)
        self._remove(
            [q for q in (*self.put_off, *self.aside, *self.waiting) if q.entry in gone], for_good=False
        )
        self.unreadable = [entry for entry in self.unreadable if entry not in gone]
        self._unsaved.bury(entries, reason)
        if self.failure and missed:
            self.failure = replace(self.failure, missed=True)

    def fail(self, cause: str, *, since: datetime) -> None:
        old = self.failure or RouteFailure(since, "", held=True)
        self.failure = replace(old.because(cause), since=since if old.held else old.since, held=False)

    def damage_told(self) -> None:
        self._unsaved.damage_told, self.was_damaged = self.was_damaged, False

    def caught_up(self) -> None:
        """The receiver takes events again, and is not far behind."""
        if self.failure and self.failure.missed:
            self._unsaved.snapshots.append(self.route)
            self.failure = replace(self.failure, missed=False)
        if self.failure and self.aside:
            self.failure = self.failure.because(Cause.SET_ASIDE())

    def use_fallback(self, name: str, *, ended: str = "") -> None:
        """The one in use until now hears why it has `ended`. A new one gets all that waits."""
        if self.failure:
            if self.failure.fallback:
                self._unsaved.snapshots.append(OwedSnapshot(self.failure.fallback, self.route, ended).member)
                self._unsaved.copy_anew = ended == OwedSnapshot.REPLACED
            self.failure, self.is_copied = replace(self.failure, fallback=name), False

    def hold(self, until: datetime) -> None:
        """Nothing is tried meanwhile, so the time of failing starts anew afterwards."""
        self._unsaved.hold = Hold(until.timestamp(), self.length)
        self.failure = self.failure and replace(self.failure, held=True)

    def take_changes(self) -> Settlement | None:
        """All that has changed since the last call."""
        changes, self._unsaved = self._unsaved, Settlement(self.route)
        begun = (*self.put_off, *self.aside, *self.waiting[:1])
        progress = {queued.id: queued.progress for queued in begun if queued.progress != _UNTOUCHED}
        if progress != self._saved_progress:
            changes.progress = encode(progress).decode()
        if self.failure != self._saved_failure:
            changes.failure = encode(self.failure).decode() if self.failure else ""
        self._saved_progress, self._saved_failure = progress, self.failure
        return None if changes == self._unsaved else changes

    def _remove(self, events: Sequence[QueuedEvent], *, for_good: bool = True) -> None:
        for queued in events:
            self._list_of(queued.progress).remove(queued)
            if queued.progress.aside and queued.is_change and not queued.progress.owed:
                self._unsaved.snapshots.append(self.route)
            if for_good:
                self._unsaved.entries.append(queued.entry)
                self.length -= 1

    def _pass_earlier(self, accepted: QueuedEvent) -> None:
        """Whatever waited in front of an accepted event steps aside.

        A receiver may refuse every change and take the rest, so only a change is evidence against a change.
        """
        count = 0 if accepted.progress.aside else self.waiting.index(accepted)
        passed = self.waiting[:count]
        if not accepted.is_change and any(queued.is_change for queued in passed):
            return
        del self.waiting[:count]
        for queued in passed:
            queued.progress = replace(queued.progress, aside=True)
        self.aside += passed
        if any(queued.is_change or queued.is_snapshot for queued in passed):
            self._unsaved.snapshots.append(self.route)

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
        # A fallback that has been told that no more will come gets no older copy after that.
        closed = {mark.route for queued in accepted if (mark := fallback_of(queued.event)) and mark.closing}
        outdated = []
        for queued in reversed(earlier):
            is_closed = (mark := fallback_of(queued.event)) and mark.route in closed
            struck = {n for n, topic in enumerate(_topics(queued.event)) if is_closed or topic in told}
            if queued.is_change:
                queued.progress = replace(
                    queued.progress, done=tuple(sorted(struck.union(queued.progress.done)))
                )
            elif struck:
                outdated.append(queued)
                self._unsaved.attempts.append(
                    Attempt(self.route, [queued.id], FAILED, cause=coded(Cause.SUPERSEDED()))
                )
            else:
                told.update(_topics(queued.event))
        return outdated


def _topics(event: Event) -> list[Hashable]:
    """What an event gives the latest word on: each change's cell, a check, or all that is in force."""
    if isinstance(event, ChangeEvent):
        return [(is_drill(event), key_of(change)) for change in event.data.changes]
    if isinstance(event, HealthEvent):
        return [("health", event.data.check)]
    if isinstance(event, AcknowledgementEvent):
        return [("request", event.data.id)]
    whose = event.data.fallback and event.data.fallback.route
    if event.data.report and event.data.report.decision:
        return [("decision", whose)]
    return [("report", whose, event.data.report.at) if event.data.report else ("snapshot", whose)]
