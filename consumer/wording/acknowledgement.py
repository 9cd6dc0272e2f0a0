"""The messages of a request for an answer: its steps, its end, and how to answer it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from msgspec import structs

from consumer.events import AcknowledgementData, AcknowledgementEvent, InForce, event_id
from consumer.i18n import phrase
from consumer.routing.scope import Scope
from consumer.situation import Situation
from consumer.state.records import key_of
from consumer.store.requests import Reason, Request
from consumer.wording import notes
from consumer.wording.assembly import MESSAGE_LIMIT, TITLE_LIMIT, Occasion, bare_message, footer
from consumer.wording.fitting import fit
from consumer.wording.groups import Group, standing
from consumer.wording.layouts import Layouts, lasts, stands
from consumer.wording.remains import Remains
from consumer.wording.snapshot import is_grave
from consumer.wording.view import GREY, Ask, Message, Section
from consumer.wording.voice import Voice, clean
from consumer.wording.writer import Writer
from handlers.model import rank
from keiho.model import AcknowledgementState as State

_TAGS = {
    State.ESCALATED: phrase("[No answer yet] "),
    State.ACKNOWLEDGED: phrase("[Answered] "),
    State.CANCELLED: phrase("[No longer asking] "),
    State.UNANSWERED: phrase("[Nobody answered] "),
}
NO_ANSWER_BY_CALL = phrase(
    "Taking this call is not an answer. Answer the message that was sent, or contact those on duty."
)
_HOW = {
    "button": phrase("Press this notification's button."),
    "link": phrase("Open the link at the end, and press its button."),
    "command": phrase("Answer on keiho's status page, or with: keiho ack {id}"),
    "": NO_ANSWER_BY_CALL,
}


def standing_beside(
    alert: Sequence[InForce], scope: Scope | None, situation: Situation
) -> tuple[tuple[InForce, ...], bool]:
    """What stands at a request's places, and whether that is sure. A filter hides no warning."""
    if scope is None:
        return (), False
    here, cells = situation.of(scope), set(map(key_of, alert))
    told = (
        entry
        for entry in here.in_force
        if stands(change := standing(entry))
        and (key_of(entry) in cells or is_grave(change) or scope.rules.passes(entry, entry.kind))
    )
    return tuple(structs.replace(entry, labels=scope.labels(entry) or None) for entry in told), here.sure


def event_of(
    request: Request, scope: Scope | None, situation: Situation, now: datetime
) -> AcknowledgementEvent:
    """The request as it stands. `scope` is that of its route, unless that is gone."""
    in_force, sure = (
        (request.causes, True) if request.drill else standing_beside(request.causes, scope, situation)
    )
    data = AcknowledgementData(
        state=request.state,
        id=request.id,
        route=request.route,
        round=request.round,
        opened_at=request.opened_at.replace(microsecond=0),
        asked=request.asked,
        by=request.by,
        reason=request.reason,
        alert=request.causes,
        in_force=in_force,
        complete=sure,
        drill=request.drill,
    )
    own_id = event_id(request.started_at, request.fired, data)
    return AcknowledgementEvent(id=own_id, time=now.replace(microsecond=0), data=data)


def describe(request: Request, scope: Scope, situation: Situation, voice: Voice) -> Message:
    """For a page: the alert, what stands now, and who has been asked."""
    event = event_of(request, scope, situation, voice.now)
    return RequestWording(event, scope, situation, voice, Occasion()).message()


def asking(message: Message, ask: Ask, answered_by: str, voice: Voice, *, joins: bool) -> Message:
    """The message, with how to answer it. `answered_by` is the sink's. `joins` is for a further rise."""
    how = "command" if answered_by == "link" and not ask.link else answered_by
    lines = [voice.say(_HOW[how], id=ask.request)]
    if joins and how in ("button", "link"):
        lines.append(
            voice.say("More has been issued since the first alert, so an answer to that is not enough.")
        )
    section = Section("🔔", voice.say("Please answer"), tuple(lines), message.colour, essential=True)
    message = replace(message, sections=(*message.sections, section), asks=(ask,))
    return replace(message, link=ask.link, link_label=voice.say("Answer here")) if ask.link else message


class RequestWording:
    def __init__(
        self,
        event: AcknowledgementEvent,
        scope: Scope,
        situation: Situation,
        voice: Voice,
        occasion: Occasion,
        *,
        plain: bool = False,
    ) -> None:
        data = self._data = event.data
        self._scope, self._voice, self._occasion, self.say = scope, voice, occasion, voice.say
        self._layouts = Layouts(scope, voice, plain=plain)
        self._writer = Writer(
            voice, Remains(scope, situation, self._layouts, {}), self._layouts, lambda _: True
        )
        in_force, self._sure, self._as_of = data.in_force, data.complete, event.time
        if not data.drill and situation.is_current and scope.route.name == data.route:
            # It may have waited, and the last word is the present.
            (in_force, self._sure), self._as_of = standing_beside(data.alert, scope, situation), voice.now
        quakes = (entry for entry in data.alert if not lasts(standing(entry)))
        shown = {key_of(entry): entry for entry in (*in_force, *quakes)}
        cells = set(map(key_of, data.alert))
        self._groups = self._writer.group([standing(entry) for entry in shown.values()])
        self._own = [group for group in self._groups if not cells.isdisjoint(map(key_of, group.changes))]
        fallen = (
            e for e in data.alert if key_of(e) not in shown or rank(shown[key_of(e)].kind) < rank(e.kind)
        )
        self._fallen = self._writer.group([standing(entry) for entry in fallen])

    def message(self) -> Message:
        voice, data = self._voice, self._data
        when = self.say("As of {moment} JST", moment=voice.moment(self._as_of))
        if data.drill and data.state is State.CANCELLED:
            return bare_message(voice, *self._end_of_drill(), footer(voice, when, "keiho"))
        message = bare_message(voice, self._title(), [*self._notes()], footer(voice, when, "keiho"))
        is_asking = data.state is State.ESCALATED
        own = notes.sections(self._scope.route, self._own, self._layouts) if is_asking else ()
        room = MESSAGE_LIMIT - len(replace(message, sections=(first := (self._progress(), *own))).plain())
        sections = fit([*self._writer.forms(self._groups)], room, voice).sections
        message = replace(message, sections=(*first, *sections))
        if not self._groups:
            return message
        lead = (self._own or self._groups)[0]
        layout = self._layouts[lead.product]
        return replace(
            message,
            link=layout.link(lead.changes),
            link_label=self.say(layout.page.label),
            colour=layout.colour(lead),
            severity=lead.severity,
            rise=lead.kind.severity if is_asking else None,
        )

    def _end_of_drill(self) -> tuple[str, list[str]]:
        """It may arrive beside a real alert, so it repeats nothing of the drill."""
        title = self.say("【訓練】DRILL ") + self.say("The drill was stopped")
        if self._data.reason == Reason.REAL_ALERT:
            return title, [
                self.say("A real alert has been issued. Any message that is not marked as a drill is real.")
            ]
        return title, [self.say("Its messages need no answer any more.")]

    def _title(self) -> str:
        say, data = self.say, self._data
        before = say("【訓練】DRILL ") if data.drill else ""
        before += say("[Fallback] ") if self._occasion.fallback_for else ""
        if data.state is State.ACKNOWLEDGED and data.by:
            before += say("[Answered by {name}] ", name=clean(data.by, 20))
        else:
            before += say(_TAGS[data.state])
        room = TITLE_LIMIT - len(before)
        if self._own and not (self._fallen and data.state is State.CANCELLED):
            return before + self._writer.title(self._leading(), room)
        if data.reason == Reason.RECONFIGURED:
            # The route's places are no longer watched, so nothing is known to have ended.
            return before + say("not an all-clear")
        layout, lead = self._layouts[self._fallen[0].product], self._fallen[0]
        name, where = layout.name(lead.kind, lead.first), layout.places(lead.changes).brief(30)
        if not (self._sure or data.state is State.CANCELLED):
            return before + say("❓ Cannot tell whether {name} has ended: {where}", name=name, where=where)
        over = say("{name} is no longer in force: {where}", name=name, where=where)
        if not self._groups:
            return before + over
        # A lock screen shows only the beginning, which must be what still stands.
        return before + self._writer.title(self._groups[:1], room) + say(" / ") + over

    def _leading(self) -> list[Group]:
        """Its own kinds, behind anything graver."""
        height = rank(self._own[0].kind)
        return [group for group in self._groups if group in self._own or rank(group.kind) > height]

    def _progress(self) -> Section:
        say, data, when = self.say, self._data, self._voice.clock(self._data.opened_at)
        asked = self._voice.join(clean(name, 64) for name in data.asked)
        lines = [self._voice.pair(say("Asked so far"), asked)]
        if data.state is State.ACKNOWLEDGED and data.by:
            heading = say("{name} has answered the alert of {when}", name=data.by, when=when)
        elif data.state is State.ACKNOWLEDGED:
            heading = say("The alert of {when} has been answered", when=when)
        elif data.state is State.CANCELLED:
            heading = say("The alert of {when} needs no answer any more", when=when)
            if data.reason == Reason.RECONFIGURED:
                lines.append(say("This is because keiho's configuration has changed."))
            lines.append(say("That does not mean that the danger is over."))
        elif data.state is State.UNANSWERED:
            heading = say("Nobody has answered the alert of {when}", when=when)
            lines.append(say("keiho has stopped asking. The earlier message can still be answered."))
        else:
            heading, lines = say("No answer from {names} to the alert of {when}", names=asked, when=when), []
        return Section("👤", clean(heading, 300), tuple(lines), GREY, essential=True)

    def _notes(self) -> Iterator[str]:
        if self._data.drill:
            yield self.say("This is a drill. Nothing in it is real.")
        yield from self._writer.notes(self._groups)
        if not self._sure:
            yield self.say("keiho cannot tell what else is in force.")
        if self._data.state is not State.ESCALATED and self._groups and self._occasion.hears_no_more:
            yield self.say("No more will come here about this, not even its lifting. See JMA's page.")
