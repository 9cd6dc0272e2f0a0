"""The history's rows in words, for the terminal, the CSV file, the printed record and the page."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain

from msgspec import DecodeError

from consumer.areas.table import AreaTable
from consumer.codes import restored
from consumer.events import Change, Doubt, decode
from consumer.history.query import NOT_WATCHED
from consumer.history.rows import Answer, Delivery, Gap, Period, Row, Told
from consumer.history.writer import NOT_RECORDED, STOPPED
from consumer.i18n import phrase, terms, translated
from consumer.routing.scope import Scope
from consumer.settings.model import Route, SinkName
from consumer.store.dead_letters import DeadLetter
from consumer.store.history import DELIVERED, FAILED, WAITING, Alert, Said, alert_of
from consumer.wording import health
from consumer.wording.layouts import lasts
from consumer.wording.page import Wording, doubt_sentences
from consumer.wording.spreadsheet import as_csv
from consumer.wording.voice import Voice, clean
from handlers.model import JST, NO_DETAILS, Action
from handlers.registry import is_forecast

PERIOD_COLUMNS = (
    phrase("Began"),
    phrase("Ended"),
    phrase("Site"),
    phrase("Area"),
    phrase("What was issued"),
    phrase("Type of row"),
)
DELIVERY_COLUMNS = (
    phrase("Queued at"),
    phrase("Route"),
    phrase("Contents"),
    phrase("Outcome"),
    phrase("Time of the outcome"),
    phrase("Attempts"),
    phrase("Last cause of failure"),
    phrase("Answer"),
)
OUTCOMES = {DELIVERED: phrase("Delivered"), WAITING: phrase("Not delivered yet"), FAILED: phrase("Failed")}

_NAMED = 4
_GAPS = {
    STOPPED: phrase("keiho was stopped, or had not caught up."),
    NOT_RECORDED: phrase("The record of this time is missing or incomplete."),
    NOT_WATCHED: phrase("No route named this place."),
}
_ABOUT = {
    "snapshot": phrase("What stands now"),
    "report": phrase("Scheduled report"),
    "unknown": phrase("An alert whose contents were not recorded"),
    "escalated": phrase("Request for an answer"),
    "acknowledged": phrase("Notice of an answer"),
    "cancelled": phrase("No answer needed any more"),
    "unanswered": phrase("Notice that nobody answered"),
}
_ACTIONS = {
    Action.ISSUED: phrase("{name} issued"),
    Action.UPGRADED: phrase("Raised to {name}"),
    Action.DOWNGRADED: phrase("Lowered to {name}"),
    Action.CHANGED: phrase("{name} updated"),
    Action.LIFTED: phrase("{name} lifted"),
    Action.ENDED: phrase("{name} ended"),
    Action.EXPIRED: phrase("{name} expired"),
    Action.WITHDRAWN: phrase("{name} withdrawn (not an all-clear)"),
}
_STATES = {
    "open": phrase("No answer yet"),
    "unanswered": phrase("Nobody answered"),
    "cancelled": phrase("No answer needed any more"),
}


def stamp(time: datetime | None) -> str:
    """In JST, in a form that sorts and that Excel reads as a time."""
    return f"{time.astimezone(JST):%Y-%m-%d %H:%M:%S}" if time else ""


def change_of(item: Period | Told | Said) -> Change:
    """In the form that the layouts take."""
    cell = {"product": item.product, "hazard": item.hazard, "area": item.area, "after": item.kind}
    return Change(**cell, action=Action.IN_FORCE, before=None, forecast=None, details=NO_DETAILS)  # type: ignore[arg-type]


class Words:
    def __init__(self, table: AreaTable, voice: Voice) -> None:
        self.voice, self.say = voice, voice.say
        self.layouts = Wording(Scope(Route(name="", sink=SinkName.STDOUT), table), voice).layouts

    def kind(self, item: Period | Told | Said) -> str:
        layout, change = self.layouts[item.product], change_of(item)
        # A label may name a typhoon, whose number the history does not keep.
        return (layout.name if layout.occasion(change) else layout.label)(item.kind, change)

    def place(self, item: Period | Told | Said) -> str:
        return self.layouts[item.product].place(change_of(item))

    def gap(self, gap: Gap) -> str:
        if gap.reason in _GAPS:
            return self.say(_GAPS[gap.reason])
        return doubt_sentences([Doubt(gap.reason, "")], self.voice)[0]

    def contents(self, about: str, detail: str, items: Sequence[Told | Said], more: int, drill: bool) -> str:
        voice, places = self.voice, dict[str, list[str]]()
        for item in items:
            what = self.say(_ACTIONS.get(Action(item.action), "{name}"), name=self.kind(item))
            what = self.voice.pair(self.say("Forecast"), what) if is_forecast(change_of(item)) else what
            places.setdefault(what, []).append(self.place(item))
        said = [
            voice.aside(what, voice.join(names[:_NAMED]) + voice.more(len(names[_NAMED:])))
            for what, names in places.items()
        ]
        more += sum(map(len, list(places.values())[_NAMED:]))
        if about in ("fault", "recovery"):
            heading = health.heading(detail, about == "recovery", voice)
        else:
            heading = self.say(_ABOUT.get(detail if about == "request" else about, ""))
        heading = voice.aside(heading, detail) if about == "report" else heading
        text = voice.pair(heading, voice.join(said[:_NAMED]) + voice.more(more))
        return self.say("[Drill] {text}", text=text) if drill else text

    def alert(self, row: Delivery) -> str:
        return self.contents(row.about, row.detail, row.changes, row.more, row.drill)

    def dead_letter(self, letter: DeadLetter) -> str:
        try:
            alert = alert_of(decode(letter.event), ())
        except DecodeError:
            alert = Alert("", (), "unknown", letter.at)
        what = self.contents(alert.about, alert.detail, alert.said, alert.more, alert.drill)
        return self.say(
            "Not delivered to {route}: {what}, of {time}",
            route=letter.route,
            what=what,
            time=self.voice.moment(alert.time),
        )

    def answer(self, request: Answer | None, by: str | None) -> str:
        if not (request and request.ended_at and by is not None):
            return self.say(_STATES.get(request.state, "")) if request else ""
        took = terms.span(max(0, (request.ended_at - request.opened_at).total_seconds()))
        return self.say(
            "{name} answered at {time}, after {span}",
            name=by or self.say("somebody"),
            time=f"{request.ended_at.astimezone(JST):%H:%M:%S}",
            span=translated(took, self.voice.language),
        )

    def outcome(self, row: Delivery) -> str:
        text = f"{self.say(OUTCOMES[row.outcome])} {row.at.astimezone(JST):%H:%M:%S}"
        tries = self.say("attempts: {count}", count=row.attempts) if row.attempts else ""
        return self.voice.aside(text, self.voice.join((tries, self._cause(row))) if row.cause else "")

    def _cause(self, row: Delivery) -> str:
        return translated(restored(row.reason or "", row.cause), self.voice.language) if row.cause else ""

    def cells(self, row: Row) -> list[str]:
        """For the columns above. Each is one line."""
        if isinstance(row, Delivery):
            cells = [stamp(row.queued_at), row.route, self.alert(row), self.say(OUTCOMES[row.outcome])]
            cells += [
                stamp(row.at),
                str(row.attempts),
                self._cause(row),
                self.answer(row.request, row.answered_by),
            ]
        elif isinstance(row, Gap):
            cells = [stamp(row.start), stamp(row.until), row.site or "", "", self.gap(row), self.say("Gap")]
        else:
            sort = self.say("Forecast") if row.forecast else self.say("Issued")
            # The state holds a quake for a day, but to a reader it is a moment.
            until = row.until if lasts(change_of(row)) else row.start
            cells = [stamp(row.start), stamp(until), row.site, self.place(row), self.kind(row), sort]
        return list(map(clean, cells))

    def csv(self, rows: Iterable[Row], *, deliveries: bool) -> bytes:
        columns = (*DELIVERY_COLUMNS, phrase("Event ID")) if deliveries else PERIOD_COLUMNS
        lines = (self.cells(row) + ([row.event] if isinstance(row, Delivery) else []) for row in rows)
        return as_csv(chain([list(map(self.say, columns))], lines))
