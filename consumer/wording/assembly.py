"""Puts together the message for some events: changes, a snapshot, health, or a backlog of them all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from msgspec import Struct

from consumer.events import (
    CREDIT,
    LATE_AFTER,
    Change,
    ChangeEvent,
    Event,
    HealthEvent,
    SnapshotEvent,
    highest,
    is_drill,
    report_of,
)
from consumer.i18n import phrase
from consumer.routing.router import Scope
from consumer.situation import Situation
from consumer.state.records import key_of
from consumer.store.doubts import NOT_READY
from consumer.wording import health, links, notes
from consumer.wording.contents import Contents, is_urgent
from consumer.wording.decision import DecisionWording, after_decision
from consumer.wording.fitting import fit
from consumer.wording.groups import ACTIVE, Group, Move, as_in_force, in_order, rises_to
from consumer.wording.layouts import Layouts, lasts, worth_telling
from consumer.wording.overview import Overview, pressing, previous_report
from consumer.wording.remains import Remains
from consumer.wording.sites import Sites, has_many_sites
from consumer.wording.snapshot import SnapshotWording, redrawn
from consumer.wording.view import GREY, Message, Section
from consumer.wording.voice import Voice, clean, first_that_fits
from consumer.wording.writer import Writer
from handlers import english
from handlers.model import Severity, rank

MESSAGE_LIMIT = 3500
TITLE_LIMIT = 140
HEADLINE_LIMIT = 400
_LEAST_ROOM = 30
_FALLBACK = phrase("This comes here because it could not be delivered to route {route}.")
# By the reason why the fallback ends.
_CLOSING = {
    "": phrase("Alerts reach route {route} again, so this is the last that comes here in its place."),
    "replaced": phrase(
        "This is no longer the fallback of route {route}. No more will come in its place, not even a lifting."
    ),
    "removed": phrase(
        "Route {route} is no longer configured. No more will come here in its place, not even a lifting."
    ),
}


class Occasion(Struct, frozen=True, kw_only=True):
    """Why these events are told now, and here."""

    held: bool = False
    """Some have waited for the end of the route's quiet hours, or of a period of its `batch`."""
    fallback_for: str = ""
    """The route that they could not be delivered to."""
    closing: bool = False
    """This is the last that its fallback hears."""
    reason: str = ""
    """Why, unless it is that the route works again."""
    hears_no_more: bool = False
    """The reader was only asked for an answer, and does not follow these places."""


def footer(voice: Voice, when: str, office: str) -> str:
    credit = voice.say("Source: Japan Meteorological Agency ({credit})", credit=CREDIT)
    return voice.say(" · ").join(part for part in (when, clean(office, 80), credit) if part)


def bare_message(voice: Voice, title: str, remarks: Sequence[str], footer: str) -> Message:
    return Message(
        title=clean(title, TITLE_LIMIT),
        sections=(),
        headline="",
        figures=(),
        notes=tuple(remarks),
        footer=footer,
        link=links.page(links.WARNINGS.address, (), voice),
        link_label=voice.say(links.WARNINGS.label),
        colour=GREY,
        severity=Severity.NOTICE,
        rise=None,
    )


def farewell(voice: Voice, route: str) -> Message:
    """To the fallback of a route that is gone, and whose places are no longer known."""
    name = clean(route, 60)
    title = voice.say(
        "[Fallback] 🔧 No more will come in place of route {name} (not an all-clear)", name=name
    )
    remark = voice.say(_CLOSING["removed"], route=name)
    return bare_message(voice, title, [remark], footer(voice, f"{voice.moment(voice.now)} JST", "keiho"))


def _hears_of(scope: Scope, occasion: Occasion, change: Change) -> bool:
    least = Severity.WARNING if occasion.fallback_for else Severity.NOTICE
    return scope.rules.passes(change, change.after) and rank(change.after) >= least.rank


class Assembly:
    def __init__(
        self,
        events: Sequence[Event],
        scope: Scope,
        situation: Situation,
        voice: Voice,
        *,
        chat: bool,
        occasion: Occasion,
        plain: bool = False,
    ) -> None:
        self.scope, self.voice, self.say = scope, voice, voice.say
        self.occasion = occasion
        self.drill = is_drill(events[0])
        state, layouts = situation.state, Layouts(scope, voice, plain=plain)
        events = [redrawn(e, situation, scope, voice) if isinstance(e, SnapshotEvent) else e for e in events]
        # Noise stays in the backlog, where it may end what an earlier event began, but is not counted.
        self.told = [event for event in events if not chat or worth_telling(event)]
        self.telegrams = [event for event in self.told if isinstance(event, ChangeEvent)]
        snapshot = next((event for event in reversed(events) if isinstance(event, SnapshotEvent)), None)
        self.snapshot = SnapshotWording(snapshot, situation, scope, layouts) if snapshot else None
        self.report = report_of(snapshot) if snapshot else None
        decided = snapshot if self.report and self.report.decision else None
        self.decision = DecisionWording(decided.data, scope, layouts) if decided else None
        self.health = [event.data for event in events if isinstance(event, HealthEvent)]
        self.is_digest = len(self.told) > 1 or occasion.held
        told_at = {key_of(change): event.time for event in self.telegrams for change in event.data.changes}
        if self.snapshot and self.snapshot.lacks_news:
            situation = Situation(state, (*situation.doubts, NOT_READY), scope.table)
        remains = Remains(scope, situation, layouts, told_at)
        self.writer = Writer(voice, remains, layouts, partial(_hears_of, scope, occasion))
        self.contents = Contents(
            events, scope, situation, self.writer, self.snapshot, is_digest=self.is_digest, chat=chat
        )
        self.overview = None if plain or self.drill or self.decision else self._overview(situation)
        self.in_full = self.contents.groups
        """The groups that get sections of their own."""
        if self.overview:
            self.in_full = pressing(self.in_full, self.telegrams, scope.route)

    def _overview(self, situation: Situation) -> Overview | None:
        """Where the state is only the last known, a digest's events say more than figures from it would."""
        is_news = self.is_digest and situation.is_current and self.contents.news
        if not ((self.report or is_news) and has_many_sites(self.scope)):
            return None
        then = None
        if self.snapshot and self.report:
            has_moved = self.snapshot.now is not None or self.report.correction or self._lateness()
            then = self.snapshot.data.in_force if has_moved or not situation.is_current else None
        sites = Sites(self.scope, situation, self.voice, then)
        groups = self.contents.news or self.contents.groups
        previous = previous_report(self.scope.route, self.report.at) if self.report else None
        return Overview(sites, self.writer.layouts, groups, previous)

    def message(self) -> Message | None:
        groups = self.contents.groups
        if not (groups or self.health or self.snapshot):
            return None
        checks = health.sections(self.health, self.voice) if self.health else []
        frame = self._title(checks), tuple(self._notes()), self._footer()
        message = self._of_groups(*frame) if groups else bare_message(self.voice, *frame)
        if not groups and checks and checks[0].essential:
            message = replace(message, colour=checks[0].colour, severity=Severity.WARNING)
        own = tuple(notes.sections(self.scope.route, self.contents.risen, self.writer.layouts))
        if self.snapshot:
            own, message = (*own, *self.snapshot.sections()), self._as_grave_as_now(message, self.snapshot)
        if self.decision:
            message, groups = self.decision.added_to(message), self.decision.beyond_reasons(groups)
            own = (*message.sections, *own)
        counted: tuple[Section, ...] = ()
        if self.overview:
            groups, counted = self.in_full, self.overview.sections(message.title)
            colour = message.colour if groups else self.overview.colour
            message = replace(message, colour=colour, table=self.overview.table())
        room = MESSAGE_LIMIT - len(replace(message, sections=(*own, *counted)).plain())
        fitted = fit([*self.writer.forms(groups), *map(health.forms, checks)], room, self.voice)
        if not fitted.whole and self.contents.news:
            fitted = fit(
                [*self.writer.forms(self._condensed(groups)), *map(health.forms, checks)], room, self.voice
            )
        sections = fitted.sections
        if len(sections) == 1 and len(groups) == 1:
            sections = (self.writer.under_title(groups[0], sections[0], message.title),)
        elif len(sections) == 1 and not groups:
            sections = (replace(sections[0], in_title=sections[0].heading in message.title),)
        if self.snapshot and not self.decision and any(section.plain() for section in sections):
            own = (*own, *self.snapshot.own_time())
        for layout in self.writer.layouts.values():
            layout.forget()
        return replace(message, sections=(*own, *sections, *counted))

    def _as_grave_as_now(self, message: Message, snapshot: SnapshotWording) -> Message:
        message = replace(message, rise=self.contents.risen[0].kind.severity if self.contents.risen else None)
        if not (added := snapshot.gravest_added):
            return message
        colour = self.writer.layouts[added.product].colour(added)
        return replace(message, colour=colour, severity=highest((message.severity, added.severity)))

    def _condensed(self, groups: Sequence[Group]) -> list[Group]:
        """For more groups than fit: one for each kind in force, however it came about, then what is over."""
        present: list[Change] = []
        over = []
        for group in groups:
            if group.move in ACTIVE or group.move is Move.FELL:
                present += map(as_in_force, group.changes)
            elif group.move is not Move.CAME_TRUE:
                over.append(group)
        return in_order([*self.writer.group(present), *over])

    def _of_groups(self, title: str, remarks: tuple[str, ...], footer: str) -> Message:
        """As yet without its sections."""
        groups, lead = self.contents.groups, (self.in_full or self.contents.groups)[0]
        layout = self.writer.layouts[lead.product]
        changes = [change for group in groups if group.product is lead.product for change in group.changes]
        headline = self._headline(lead) if self.in_full else ""
        figures = self.writer.figures(self.in_full if self.overview else self.contents.leading)
        quoted = self.say("JMA: {text}", text="")
        return Message(
            title=clean(title, TITLE_LIMIT),
            sections=(),
            headline=headline,
            figures=tuple(f for f in figures if f.removeprefix(quoted).removesuffix("…") not in headline),
            notes=remarks,
            footer=footer,
            link=layout.link(changes),
            link_label=self.say(layout.page.label),
            colour=layout.colour(lead),
            severity=highest(group.severity for group in groups),
            rise=self.contents.risen[0].kind.severity if self.contents.risen else None,
        )

    def _title(self, checks: Sequence[Section]) -> str:
        late = self._lateness()
        before = self.say("【訓練】DRILL ") if self.drill else ""
        if self.occasion.fallback_for:
            before += self.say("[Fallback] ")
        if late:
            before += self.say("[{late}] ", late=late)
        if (self._corrects and not self.is_digest) or (self.report and self.report.correction):
            before += self.say("[Correction] ")
        tag = after = ""
        if self.is_digest and self.contents.news:
            # A drill's step may hold several telegrams, which are no backlog.
            tag = "" if self.drill else self.say("[Digest] ")
        elif self.decision:
            tag = ""
        elif self.report:
            when = self.voice.clock(self.report.at)
            tag = self.say("[As of {when}] ", when=when)
        elif self.snapshot:
            tag = self.say("[Status] ")
        if (
            self.snapshot
            and not (self.snapshot.data.complete or self.decision)
            and (self.contents.news or self.contents.standing)
        ):
            after = self.say(" (may be incomplete)")
        if self.snapshot and (added := clean(self.snapshot.added_to_title(), TITLE_LIMIT // 2)):
            gravest = self.snapshot.gravest_added
            # A lock screen shows only the beginning.
            if gravest and is_urgent(gravest.kind) and not self.decision:
                before += added + self.say(phrase(" / ", context="before a tag"))
            else:
                after += self.say(" / ") + added
        elif self.decision and (added := clean(self.decision.come_and_gone, TITLE_LIMIT // 2)):
            after += self.say(" / ") + added
        if checks and checks[0].essential and (self.contents.news or self.snapshot):
            after += self.say(" / 🔧 keiho fault")
        room = max(TITLE_LIMIT - len(before + tag + after), _LEAST_ROOM)
        if self.decision:
            # A strong quake decides nothing, but must not hide behind "go to school".
            quakes = [g for g in self.contents.leading if is_urgent(g.kind) and not lasts(g.first)]
            core = self.decision.first_line
            core += self.say(" / ") + self.writer.title(quakes, _LEAST_ROOM) if quakes else ""
        elif self.overview and self.contents.groups:
            core = self._with_figures(self.overview, room)
        elif groups := self.contents.leading:
            core = self.writer.title(groups, room)
        elif self.snapshot:
            core = self.snapshot.nothing(self.overview.count if self.overview else "")
        else:
            core = f"{checks[0].mark} {checks[0].heading}{self.voice.more(len(checks) - 1)}"
        return before + tag + clean(core, room) + after

    def _with_figures(self, overview: Overview, room: int) -> str:
        """Half of the figures would mislead, so they follow pressing news only if they fit whole."""
        figures, lead = overview.first_line(), self.contents.leading[0]
        if self.in_full:
            first, second = self.writer.title(self.in_full, room), figures
        elif overview.gravest and lead.move not in ACTIVE:
            return figures  # One lifting beside them would read as relief for all.
        else:
            first, second = figures, self.writer.layouts[lead.product].what(lead)
        return first_that_fits((first + self.say(" / ") + second, first), room)

    @property
    def _corrects(self) -> bool:
        """What ends by time carries the telegram that began it, but is no part of that."""
        return any(e.data.telegram.correction and e.time == e.data.telegram.issued_at for e in self.telegrams)

    def _lateness(self) -> str:
        """A digest is as late as its newest event, unless that was held on purpose."""
        if self.drill and self.decision:
            return ""  # A drill plays the rule's own times, whatever the hour.
        last = max(self.told, key=lambda event: event.time)
        if self.occasion.held and isinstance(last, ChangeEvent) and self._was_to_wait(last):
            return ""
        due = self.report.at if self.report and not self.report.correction else last.time
        if (age := self.voice.now - due) > LATE_AFTER:
            return self.say("{duration} late", duration=self.voice.duration(age))
        late = last.data.late if isinstance(last, ChangeEvent) else self.report and self.report.late
        return self.say("Late") if late else ""

    def _was_to_wait(self, event: ChangeEvent) -> bool:
        quiet, batch = self.scope.route.quiet, self.scope.route.batch
        if quiet and event.data.severity.rank < quiet.below.rank:
            return True
        if batch is None or any(rises_to(change, batch.below) for change in event.data.changes):
            return False
        return (self.voice.now - event.time - LATE_AFTER).total_seconds() <= batch.every

    def _headline(self, lead: Group) -> str:
        """That of the newest telegram about the leading change. One that time has overtaken has none."""
        cell = key_of(lead.first)
        for event in reversed(self.telegrams):
            if any(key_of(change) == cell for change in event.data.changes):
                text = "" if lead.move is Move.EXPIRED else event.data.telegram.headline
                return self.writer.layouts[lead.product].quote(text, HEADLINE_LIMIT)
        return ""

    def _notes(self) -> Iterator[str]:
        if self.drill:
            yield self.say("This is a drill. Nothing in it is real.")
        if self.snapshot and self.snapshot.now is not None:
            yield from self.writer.notes((*self.snapshot.now, *self.snapshot.hidden))
        else:
            hidden = self.snapshot.hidden if self.snapshot else ()
            gravest = [self.overview.gravest] if self.overview and self.overview.gravest else []
            yield from self.writer.notes((*self.contents.groups, *hidden, *self.writer.group(gravest)))
        overtaken = self.decision and self.snapshot and self.decision.is_overtaken(self.snapshot.now or ())
        still_stands = bool(overtaken) or any(event.data.after_decision for event in self.telegrams)
        if still_stands or (self.decision and self.decision.come_and_gone):
            yield from after_decision(self.scope, self.voice, still_stands=still_stands)
        if self._corrects:
            yield (
                self.say("This includes a correction by JMA.")
                if self.is_digest
                else self.say("JMA has corrected its earlier announcement.")
            )
        if self.report and self.report.correction:
            when = self.voice.clock(self.report.at)
            yield self.say(
                "This corrects the earlier report for {when}. More is now known about that time.", when=when
            )
        if failed := clean(self.occasion.fallback_for, 60):
            yield self.say(
                _CLOSING[self.occasion.reason] if self.occasion.closing else _FALLBACK, route=failed
            )
        quiet, batch = self.scope.route.quiet, self.scope.route.batch
        if self.occasion.held and quiet and (not batch or any(quiet.end(event.time) for event in self.told)):
            hours = self.say("{start} to {end}", start=f"{quiet.start:%H:%M}", end=f"{quiet.until:%H:%M}")
            yield self.say("This includes news that waited during quiet hours ({hours} JST).", hours=hours)
        elif self.occasion.held and batch:
            yield self.say("This sums up the news since the last message.")
        elif self.is_digest and self.contents.news and not self.drill:
            count = len(self.told)
            yield self.say("This message sums up {count} alerts.", count=count)
        if self._lateness():
            yield self.say("This message is late. See JMA's page for how things stand now.")
        if self.snapshot:
            yield from self.snapshot.notes(self.overview.count if self.overview else "")
        if self.health:
            yield from health.notes(self.health, self.voice)

    def _footer(self) -> str:
        voice, times = self.voice, sorted(event.time for event in self.told)
        offices = voice.join(
            english.office_name(office) if voice.english else office
            for event in self.telegrams
            for office in event.data.telegram.office.split()
        )
        moment = voice.moment(times[-1])
        if self.report:
            when = self.say("As of {moment} JST", moment=voice.moment(self.report.at))
        elif moment != voice.moment(times[0]):
            when = f"{voice.span(times[0], times[-1])} JST"
        elif self.telegrams and self.telegrams[-1].data.telegram.issued_at == times[-1]:
            when = self.say("Issued {moment} JST", moment=moment)
        else:
            when = self.say("As of {moment} JST", moment=moment)
        return footer(voice, when, offices or "keiho")
