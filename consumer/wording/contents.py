"""Chooses what a message tells, and in which order: the news, and what stands beside it."""

from collections.abc import Sequence
from datetime import datetime

from propcache.api import cached_property

from consumer.events import Change, Event
from consumer.routing.scope import Scope
from consumer.situation import Situation
from consumer.state.records import key_of
from consumer.wording.digest import over_present_warning, summarise
from consumer.wording.groups import ACTIVE, Group, Move, in_order, standing
from consumer.wording.layouts import is_noise, lasts
from consumer.wording.present import has_reached, what_followed
from consumer.wording.snapshot import SnapshotWording
from consumer.wording.writer import Writer
from handlers.model import Action, Kind, Severity, rank

_PRESENT = ACTIVE | {Move.FELL}


def is_urgent(kind: Kind | None) -> bool:
    return rank(kind) >= Severity.URGENT.rank


class Contents:
    def __init__(
        self,
        events: Sequence[Event],
        scope: Scope,
        situation: Situation,
        writer: Writer,
        snapshot: SnapshotWording | None,
        *,
        is_digest: bool,
        chat: bool,
    ) -> None:
        self._scope, self._situation, self._writer = scope, situation, writer
        self._snapshot, self._is_digest, self._chat = snapshot, is_digest, chat
        self._summary = summarise(events, self._followed)

    @cached_property
    def news(self) -> list[Group]:
        """What moved, and the peaks passed on the way."""
        peaks = self._writer.group(self._summary.peaks, Move.PEAKED)
        return in_order([*self._writer.group(self._moved), *peaks])

    @cached_property
    def standing(self) -> list[Group]:
        """What did not move: a snapshot's entries, what is around a digest, or a town's other coasts."""
        unmoved = self._summary.unmoved if self._snapshot or not self._is_digest else self._around()
        if self._chat:
            lasting = (c for c in unmoved if lasts(c) or (self._snapshot and is_urgent(c.after)))
            unmoved = [change for change in lasting if not is_noise(change, self._writer.voice.now)]
        told = set(map(key_of, (*self._moved, *unmoved))) if self._coasts else ()
        return self._writer.group([*unmoved, *(c for c in self._coasts if key_of(c) not in told)])

    @cached_property
    def groups(self) -> list[Group]:
        """All of them, in the order of the sections."""
        ahead = set(map(id, self._first))
        return [*self._first, *(group for group in self.standing if id(group) not in ahead)]

    @cached_property
    def leading(self) -> list[Group]:
        """What the first line speaks of."""
        if not self._urgent_in_snapshot:
            return self._first
        return sorted(
            self._first, key=lambda g: (not is_urgent(g.kind) or g.move not in _PRESENT, not lasts(g.first))
        )

    @cached_property
    def risen(self) -> list[Group]:
        """What calls for a note and a mention, the gravest first: in a snapshot, all that still stands."""
        shown: Sequence[Group] = ()
        if self._snapshot:
            shown = self.standing if self._snapshot.now is None else self._snapshot.now
        # What stands for months would call for them in every report.
        shown = [g for g in shown if not self._writer.layouts[g.product].is_background(g.first)]
        return sorted((*self._writer.risen(self.news), *shown), key=lambda group: -rank(group.kind))

    def _followed(self, change: Change, time: datetime) -> Change | None:
        """A single event is told as it was, with a line on what followed. A digest ends in the present."""
        if self._is_digest or change.action is Action.IN_FORCE:
            return what_followed(change, time, self._situation, self._scope)
        return None

    @cached_property
    def _moved(self) -> list[Change]:
        net = ((self._over_present_warning(change, time), time) for change, time in self._summary.moved)
        return [change for change, time in net if not (self._chat and is_noise(change, time))]

    def _over_present_warning(self, change: Change, time: datetime) -> Change:
        if change.forecast and (self._is_digest or has_reached(self._situation, change, time)):
            return over_present_warning(change, self._situation.state)
        return change

    def _around(self) -> list[Change]:
        """What else the route follows that is in force in the places that moved."""
        cells = set(map(key_of, self._moved))
        areas = dict.fromkeys(change.area.code for change in self._moved)
        entries = (entry for area in areas for entry in self._situation.state.in_force_at(area))
        return [standing(entry) for entry in self._scope.in_force(entries) if key_of(entry) not in cells]

    @cached_property
    def _coasts(self) -> list[Change]:
        return list({key_of(change): change for change in self._writer.outlasting(self.news)}.values())

    @cached_property
    def _urgent_in_snapshot(self) -> list[Group]:
        return [group for group in self.standing if self._snapshot and is_urgent(group.kind)]

    @cached_property
    def _first(self) -> list[Group]:
        """The news, with whatever stands and is too grave to come after it."""
        if not self.news:
            return self.standing
        coasts = set(map(key_of, self._coasts))
        of_coasts = [g for g in self.standing if coasts and not coasts.isdisjoint(map(key_of, g.changes))]
        return in_order([*self.news, *(self._urgent_in_snapshot or of_coasts)])
