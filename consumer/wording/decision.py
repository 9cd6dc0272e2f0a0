"""A school's rule in words: each of its decisions, and the rule itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from consumer.events import Change, Decision, Reason, ScheduledReport, SnapshotData, highest
from consumer.i18n import phrase
from consumer.routing.scope import Scope
from consumer.settings.model import Rule
from consumer.situation import MISSED
from consumer.wording import watch
from consumer.wording.groups import Group
from consumer.wording.layouts import Layouts, stands
from consumer.wording.view import Message, Section
from consumer.wording.voice import Voice, capitalised, clean
from handlers.model import NO_DETAILS, Action, Severity
from keiho.model import Outcome

_MARKS = {Outcome.IN_FORCE: "❗", Outcome.CLEAR: "⚪"}
_FIRST_TIME = phrase('If any {kinds} is in force in {where} {when}: "{in_force}"; if none is: "{clear}".')
_LATER_TIME = phrase(
    ' Unless that has ended the day, if one is in force {when}: "{in_force}"; if none is: "{clear}".'
)


class DecisionWording:
    def __init__(self, data: SnapshotData, scope: Scope, layouts: Layouts) -> None:
        assert data.report and data.report.decision
        self._report: ScheduledReport = data.report
        self._decision: Decision = data.report.decision
        self._reasons = data.report.reasons or ()
        self._missed = MISSED in (data.doubts or ())
        self._scope, self._layouts, self._voice = scope, layouts, layouts.voice

    @property
    def first_line(self) -> str:
        return clean(self._decision.text) or self._voice.say("❓ keiho cannot decide: a person must check")

    @property
    def come_and_gone(self) -> str:
        """For the first line: the gravest kind that has stood between a `clear`'s time and its making."""
        later = (each for each in self._reasons if each.since > self._report.at)
        return next((f"❗ {self._what(each)}" for each in later), "")

    def is_overtaken(self, now: Sequence[Group]) -> bool:
        """Whether it says `clear`, though a kind has met the condition since."""
        return self._decision.outcome is Outcome.CLEAR and any(stands(group.first) for group in now)

    def beyond_reasons(self, groups: Sequence[Group]) -> list[Group]:
        """Those whose sections would say more than the reasons do."""
        told = {(each.area, each.kind) for each in self._reasons if not each.until}
        return [
            group
            for group in groups
            if any(self._layouts[group.product].instructions(group))
            or any((change.area, change.after) not in told for change in group.changes)
        ]

    def added_to(self, message: Message) -> Message:
        """The message with the reasons as its first section. Only `clear` may pass unnoticed."""
        outcome, voice = self._decision.outcome, self._voice
        cut = () if self.first_line in message.title else (self.first_line,)
        lines = (*cut, *(capitalised(clean(line)) for line in (*self._why(), *self._what_follows())))
        heading = voice.say("Decision at {when}", when=voice.moment(self._report.at))
        section = Section(_MARKS.get(outcome, "❓"), heading, lines, message.colour, essential=True)
        message = replace(message, sections=(section, *message.sections))
        if outcome is Outcome.CLEAR:
            return message
        severity = highest((message.severity, Severity.WARNING))
        return replace(message, severity=severity, rise=highest((message.rise or severity, Severity.WARNING)))

    def _why(self) -> Iterator[str]:
        voice, say = self._voice, self._voice.say
        if self._decision.outcome is Outcome.CLEAR:
            where = watch.areas(self._scope, voice, 40)
            yield say(
                "No {kinds} is in force in {where}", kinds=watch.condition(self._scope, voice), where=where
            )
        elif self._decision.outcome is Outcome.UNSURE:
            if self._missed:
                yield say("At the time that the rule asks about, keiho was not watching.")
            yield say("This is no all-clear. Whoever is in charge must look at JMA's page and decide.")
        alike: dict[object, list[Reason]] = {}
        for each in self._reasons:
            alike.setdefault((each.product, each.kind, each.since, each.until), []).append(each)
        for reasons in alike.values():
            places = self._layouts[reasons[0].product].places(list(map(_as_change, reasons)))
            yield voice.pair(self._what(reasons[0]), places.brief(60))

    def _what(self, reason: Reason) -> str:
        say, clock = self._voice.say, self._voice.clock
        name, since = self._layouts[reason.product].name(reason.kind, _as_change(reason)), clock(reason.since)
        if not reason.until:
            return say("{name} in force since {since}", name=name, since=since)
        until = clock(reason.until)
        return say("{name} was in force from {since} to {until}", name=name, since=since, until=until)

    def _what_follows(self) -> Iterator[str]:
        say = self._voice.say
        if self._decision.outcome is Outcome.UNSURE and not self._missed:
            yield say("A correction follows as soon as keiho is sure.")
        if self._report.next_at:
            yield say("The next decision is at {when}.", when=self._voice.clock(self._report.next_at))
        elif self._decision.final and self._decision.outcome is Outcome.IN_FORCE:
            yield say("This stands for today, even if it is lifted later.")


def after_decision(scope: Scope, voice: Voice, *, still_stands: bool) -> Iterator[str]:
    yield voice.say("This came after today's decision, and people may be on their way. A person must decide.")
    if still_stands and not scope.route.changes:
        yield voice.say("You will not hear when it is lifted.")


def _as_change(reason: Reason) -> Change:
    return Change(
        action=Action.IN_FORCE,
        product=reason.product,
        hazard=reason.hazard,
        area=reason.area,
        before=None,
        after=reason.kind,
        forecast=None,
        details=NO_DETAILS,
    )


def sentence(rule: Rule, scope: Scope, voice: Voice) -> str:
    """The rule as a school would publish it."""
    say, parts = voice.say, list[str]()
    for time in rule.times:
        when = say("at {at:%H:%M}", at=time.at)
        if time.since:
            when = say("at any moment from {since:%H:%M} to {at:%H:%M}", since=time.since, at=time.at)
        words = {"when": when, "in_force": time.in_force, "clear": time.clear}
        if parts:
            parts.append(say(_LATER_TIME, **words))
        else:
            where, kinds = watch.areas(scope, voice, 60), watch.condition(scope, voice)
            parts.append(say(_FIRST_TIME, where=where, kinds=kinds, **words))
    if rule.on_lifting:
        delay = voice.duration(timedelta(seconds=rule.after_lifting))
        starts = say("({delay} after the lifting)", delay=delay)
        parts.append(
            say(' If it is lifted in between: "{text}".', text=rule.on_lifting.replace("{time}", starts))
        )
    return clean("".join(parts))
