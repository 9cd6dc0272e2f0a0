"""Puts together the message for some events: changes, a snapshot, health, or a backlog of them all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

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
)
from consumer.routing.router import Scope
from consumer.state.records import key_of
from consumer.state.state import State
from consumer.wording import health, links, watch
from consumer.wording.digest import over_present_warning, summarise
from consumer.wording.fitting import fit
from consumer.wording.groups import ACTIVE, Group, Move, as_in_force, in_order, standing
from consumer.wording.layouts import Layouts, is_noise, worth_telling
from consumer.wording.layouts.base import GREY
from consumer.wording.remains import Remains
from consumer.wording.view import Message, Section
from consumer.wording.voice import Voice, clean
from consumer.wording.writer import Writer
from handlers import english
from handlers.model import Severity

MESSAGE_LIMIT = 3500
TITLE_LIMIT = 140
HEADLINE_LIMIT = 400


def footer(voice: Voice, when: str, office: str) -> str:
    credit = voice.say(CREDIT, f"Source: Japan Meteorological Agency ({CREDIT})")
    return voice.say("｜", " · ").join(part for part in (when, clean(office, 80), credit) if part)


def bare_message(voice: Voice, title: str, notes: Sequence[str], footer: str) -> Message:
    return Message(
        title=clean(title, TITLE_LIMIT),
        sections=(),
        headline="",
        figures=(),
        notes=tuple(notes),
        footer=footer,
        link=links.page(links.WARNINGS, (), voice),
        link_label=voice.say("気象庁の警報・注意報", "JMA's warnings"),
        colour=GREY,
        severity=Severity.NOTICE,
        rise=None,
    )


class Assembly:
    def __init__(
        self,
        events: Sequence[Event],
        scope: Scope,
        state: State,
        voice: Voice,
        *,
        chat: bool,
        plain: bool = False,
    ) -> None:
        self.scope, self.voice, self.say = scope, voice, voice.say
        self.drill = is_drill(events[0])
        # Noise stays in the backlog, where it may end what an earlier event began, but is not counted.
        self.told = [event for event in events if not chat or worth_telling(event)]
        self.telegrams = [event for event in self.told if isinstance(event, ChangeEvent)]
        self.snapshot = next((event for event in reversed(events) if isinstance(event, SnapshotEvent)), None)
        self.health = [event.data for event in events if isinstance(event, HealthEvent)]
        self.is_digest = len(self.told) > 1
        self.writer = Writer(
            voice,
            Remains(scope, state, max(event.time for event in events)),
            Layouts(scope, voice, plain=plain),
        )

        summary = summarise(events)
        net = [(over_present_warning(c, state) if self.is_digest else c, time) for c, time in summary.moved]
        moved = [change for change, time in net if not (chat and is_noise(change, time))]
        peaks = self.writer.group(summary.peaks, Move.PEAKED)
        self.news = in_order([*self.writer.group(moved), *peaks])
        unmoved = summary.unmoved if self.snapshot or not self.is_digest else self._around(moved, state)
        if chat:
            lasting = (change for change in unmoved if self.writer.layouts[change.product].lasts(change))
            unmoved = [change for change in lasting if not is_noise(change, voice.now)]
        self.standing = self.writer.group(unmoved)

    def message(self) -> Message | None:
        groups = [*self.news, *self.standing]
        if not (groups or self.health or self.snapshot):
            return None
        checks = health.sections(self.health, self.voice)
        message = bare_message(self.voice, self._title(checks), list(self._notes()), self._footer())
        if groups:
            message = self._with_groups(message, groups)
        elif checks and checks[0].essential:
            message = replace(message, colour=checks[0].colour, severity=Severity.WARNING)
        room = MESSAGE_LIMIT - len(message.plain())
        fitted = fit([*self.writer.forms(groups), *map(health.forms, checks)], room, self.voice)
        if not fitted.whole and self.news:
            fitted = fit(
                [*self.writer.forms(self._condensed(groups)), *map(health.forms, checks)], room, self.voice
            )
        return replace(message, sections=fitted.sections)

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

    def _around(self, moved: Sequence[Change], state: State) -> list[Change]:
        """What else the route follows that is in force in the places that moved."""
        cells = set(map(key_of, moved))
        areas = dict.fromkeys(change.area.code for change in moved)
        entries = [entry for area in areas for entry in state.in_force_at(area) if key_of(entry) not in cells]
        return [standing(entry) for entry in self.scope.in_force(entries)]

    def _with_groups(self, message: Message, groups: Sequence[Group]) -> Message:
        lead = groups[0]
        layout = self.writer.layouts[lead.product]
        changes = [change for group in groups if group.product is lead.product for change in group.changes]
        headline, figures = self._headline(lead), self.writer.figures(self.news or self.standing)
        return replace(
            message,
            headline=headline,
            figures=tuple(figure for figure in figures if figure.removeprefix("JMA: ") not in headline),
            link=layout.link(changes),
            link_label=self.say(*layout.page[:2]),
            colour=layout.colour(lead),
            severity=highest(group.severity for group in groups),
            rise=self.writer.rise(self.news),
        )

    def _title(self, checks: Sequence[Section]) -> str:
        late = self._lateness()
        before = self.say("【訓練】", "【訓練】DRILL ") if self.drill else ""
        if late:
            before += self.say(f"【{late}】", f"[{late}] ")
        if self.is_digest and self.news:
            before += self.say("【まとめ】", "[Digest] ")
        elif self.snapshot:
            before += self.say("【現在の状況】", "[Status] ")
        after = ""
        if self.snapshot and not self.snapshot.data.complete:
            after = self.say("（一部未確認）", " (may be incomplete)")
        if checks and checks[0].essential and (self.news or self.snapshot):
            after += self.say(" ／ 🔧 keiho 異常", " / 🔧 keiho fault")
        room = TITLE_LIMIT - len(before + after)
        if groups := self.news or self.standing:
            core = self.writer.title(groups, room)
        elif self.snapshot:
            core = watch.quiet(self.scope, self.voice, complete=self.snapshot.data.complete)
        else:
            core = f"{checks[0].mark} {checks[0].heading}{self.voice.more(len(checks) - 1)}"
        return before + clean(core, room) + after

    def _lateness(self) -> str:
        """A digest is as late as its newest event."""
        last = max(self.told, key=lambda event: event.time)
        if (age := self.voice.now - last.time) > LATE_AFTER:
            return self.say(f"{self.voice.duration(age)}遅れ", f"{self.voice.duration(age)} late")
        return self.say("遅延", "Late") if isinstance(last, ChangeEvent) and last.data.late else ""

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
            yield self.say(
                "これは訓練です。実際の情報ではありません。", "This is a drill. Nothing in it is real."
            )
        yield from self.writer.notes([*self.news, *self.standing])
        if self.is_digest and self.news:
            count = len(self.told)
            yield self.say(f"{count}件の通知をまとめました。", f"This message stands for {count} alerts.")
        if self._lateness():
            yield self.say(
                "この通知は遅れて届いています。最新の状況は気象庁のページで確認してください。",
                "This message is late. See JMA's page for how things stand now.",
            )
        if self.snapshot:
            if not self.snapshot.data.complete:
                yield self.say(
                    "気象庁の情報の一部を取得できていません。ここにない警報が発表されているおそれがあります。",
                    "Some of JMA's feeds could not be read, so warnings may be missing from this.",
                )
            yield watch.coverage(self.scope, self.voice)
        yield from health.notes(self.health, self.voice)

    def _footer(self) -> str:
        voice, times = self.voice, sorted(event.time for event in self.told)
        offices = voice.join(
            self.say(office, english.office_name(office))
            for event in self.telegrams
            for office in event.data.telegram.office.split()
        )
        moment = voice.moment(times[-1])
        if moment != voice.moment(times[0]):
            when = f"{voice.span(times[0], times[-1])} JST"
        elif self.telegrams and self.telegrams[-1].data.telegram.issued_at == times[-1]:
            when = self.say(f"{moment} JST 発表", f"Issued {moment} JST")
        else:
            when = self.say(f"{moment} JST 時点", f"As of {moment} JST")
        return footer(voice, when, offices or "keiho")
