"""What a snapshot or a report must add to be true now: graver kinds that filters hide, and later news."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from msgspec import UNSET
from msgspec.structs import replace

from consumer.events import REPORT_LATE_AFTER, Change, InForce, SnapshotEvent
from consumer.i18n import phrase
from consumer.routing.scope import Scope
from consumer.situation import UNCONFIRMED, UNKNOWN_PLACE, Situation, Standing
from consumer.store.doubts import NOT_READY
from consumer.wording import watch
from consumer.wording.groups import Group, in_order, standing
from consumer.wording.layouts import Layouts, is_noise, lasts, stands
from consumer.wording.present import same_kinds
from consumer.wording.view import GREY, Section
from consumer.wording.voice import Voice, capitalised, clean
from handlers.model import Severity, rank

_MOST_LINES = 5


def is_grave(change: Change) -> bool:
    """Whether it is of a warning or worse, and no forecast or past occurrence."""
    return change.severity.rank >= Severity.WARNING.rank and stands(change)


def graver_than_shown(here: Standing, shown: Iterable[InForce]) -> list[InForce]:
    """What stands at the place, from `warning` up, and is graver than all that the route is shown."""
    floor = max((entry.severity.rank for entry in shown if stands(standing(entry))), default=0)
    return [entry for entry in here.in_force if entry.severity.rank > floor and is_grave(standing(entry))]


def redrawn(event: SnapshotEvent, situation: Situation, scope: Scope, voice: Voice) -> SnapshotEvent:
    """A snapshot says how things stand now. Since it was queued, they or the route may have changed."""
    if event.data.report or not situation.is_current:
        return event
    here = situation.of(scope)
    if voice.now - event.time <= REPORT_LATE_AFTER:
        if same_kinds(scope.wanted(here.in_force), event.data.in_force):
            return event
        # keiho is ready only once it has queued these.
        doubts = (*(event.data.doubts or ()), *(doubt for doubt in here.doubts if doubt != NOT_READY))
        here = Standing(here.in_force, doubts)
    present = here.snapshot(scope)
    data = replace(event.data, in_force=present.in_force, complete=present.complete, doubts=present.doubts)
    return replace(event, time=max(event.time, voice.now), data=data)


class SnapshotWording:
    def __init__(self, event: SnapshotEvent, situation: Situation, scope: Scope, layouts: Layouts) -> None:
        self.data = event.data
        self._scope, self._layouts, self._voice = scope, layouts, layouts.voice
        self._of_another_filter = event.data.filter not in (UNSET, scope.fingerprint)
        self._here = situation.of(scope)
        wanted = scope.wanted(self._here.in_force) if situation.is_current else self.data.in_force
        has_moved = not same_kinds(self._told(wanted), self._told(self.data.in_force))
        self.now: list[Group] | None = None
        """What the route is shown of the present, where a report's own time was different."""
        if self.data.report and (has_moved or self._of_another_filter):
            self.now = self._grouped(self._told(wanted))
        self.hidden = self._grouped(graver_than_shown(self._here, wanted))

    @property
    def lacks_news(self) -> bool:
        """Whether some of JMA's information could not be had for it."""
        return not (self.data.complete or self._doubts <= {UNKNOWN_PLACE, UNCONFIRMED})

    @cached_property
    def gravest_added(self) -> Group | None:
        """The gravest kind in force that the snapshot itself lacks, if that is a warning or worse."""
        floor = max((e.severity.rank for e in self.data.in_force if stands(standing(e))), default=0)
        added = (g for g in (*self.hidden, *(self.now or ())) if is_grave(g.first) and rank(g.kind) > floor)
        # What stands for months would fill every first line.
        passing = (g for g in added if not self._layouts[g.product].is_background(g.first))
        return max(passing, key=lambda group: rank(group.kind), default=None)

    def added_to_title(self) -> str:
        say = self._voice.say
        if group := self.gravest_added:
            layout = self._layouts[group.product]
            name, where = layout.name(group.kind, group.first), layout.places(group.changes).brief(20)
            return f"{layout.mark(group)} " + say("{name} in force now: {where}", name=name, where=where)
        return say(phrase("this has since changed", context="of a report")) if self.now is not None else ""

    def nothing(self, where: str = "") -> str:
        """The first line of one with nothing in it."""
        if self._of_another_filter and self.data.complete:
            return self._voice.say("Nothing that was watched then was in force")
        sure = self.data.complete or self._doubts == {UNKNOWN_PLACE}
        calm = not (self.hidden or self.now or (self.now is not None and not self._here.sure))
        return watch.quiet(self._scope, self._voice, sure=sure, calm=calm, where=where)

    def sections(self) -> Iterator[Section]:
        say = self._voice.say
        if self.now is not None:
            when = self._voice.clock(self._voice.now)
            lines = list(self._lines(self.now))
            if not self._here.sure:
                lines.append(say("keiho cannot tell what else is in force."))
            none = say("Nothing watched is in force.")
            yield self._section(say("Now, at {when}", when=when), self.now, lines or [none])
        if self.hidden:
            heading = say("Not watched here, but in force now")
            yield self._section(heading, self.hidden, list(self._lines(self.hidden)))

    def own_time(self) -> Iterator[Section]:
        """Straight after the present, what a report found at its own time would read as standing now."""
        if self.data.report and self.now is not None:
            heading = self._voice.say("As of {when}", when=self._voice.clock(self.data.report.at))
            yield Section("📋", heading, (), GREY, essential=True)

    def notes(self, where: str = "") -> Iterator[str]:
        say = self._voice.say
        if self.lacks_news:
            yield say("Some of JMA's information could not be read, so warnings may be missing from this.")
        elif UNCONFIRMED in self._doubts and not any(entry.unconfirmed for entry in self.data.in_force):
            yield say("keiho had a long outage, so some of what JMA issued here is not confirmed.")
        if self._of_another_filter:
            yield say("What is watched has been changed since that time.")
        yield watch.coverage(self._scope, self._voice, where)
        if not (self.data.report or self.data.fallback) and self._scope.route.areas:
            yield say("Other places and kinds are not reported, nor is their lifting.")

    @cached_property
    def _doubts(self) -> set[str]:
        """Their codes. An older release's snapshot does not give them."""
        unconfirmed = any(entry.unconfirmed for entry in self.data.in_force)
        return {doubt.code for doubt in self.data.doubts or ()} or {UNCONFIRMED if unconfirmed else ""}

    def _told(self, entries: Iterable[InForce]) -> list[InForce]:
        changes = ((entry, standing(entry)) for entry in entries)
        return [entry for entry, change in changes if lasts(change) and not is_noise(change, self._voice.now)]

    def _grouped(self, entries: Iterable[InForce]) -> list[Group]:
        return in_order(self._layouts.grouped(map(standing, entries)))

    def _lines(self, groups: Sequence[Group]) -> Iterator[str]:
        for group in groups[:_MOST_LINES]:
            layout = self._layouts[group.product]
            yield self._voice.pair(layout.what(group), layout.places(group.changes).brief(60))
        if rest := len(groups[_MOST_LINES:]):
            yield self._voice.say("and {count} more", count=rest)

    def _section(self, heading: str, groups: Sequence[Group], lines: Sequence[str]) -> Section:
        mark, colour = "⚪" if self._here.sure and not self.hidden else "❓", GREY
        if groups:
            layout = self._layouts[groups[0].product]
            mark, colour = layout.mark(groups[0]), layout.colour(groups[0])
        return Section(
            mark, heading, tuple(capitalised(clean(line)) for line in lines), colour, essential=True
        )
