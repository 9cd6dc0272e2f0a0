"""Names kinds and places for the status page as the alerts do, through the same layouts."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from msgspec import Struct

from consumer.events import Change, Doubt, InForce
from consumer.i18n import phrase
from consumer.routing.router import Scope
from consumer.wording import health, notes
from consumer.wording.groups import ENDINGS, Group, kind_of, standing
from consumer.wording.layouts import Layouts
from consumer.wording.places import MUNICIPALITIES, on_land
from consumer.wording.voice import Voice
from handlers.japan import PREFECTURES
from handlers.model import Severity, rank
from handlers.registry import is_forecast, traits

_ROOM = 60
_ROOM_FOR_EVERY_COAST = 2000
_MOST_NAMED = 200
_MOST_PREFECTURES = 8
_NEWS_FOR = timedelta(hours=3)
_MARKS = {
    Severity.NOTICE: phrase("Info"),
    Severity.ADVISORY: phrase("Adv"),
    Severity.WARNING: phrase("Wrn"),
    Severity.URGENT: phrase("Urg"),
    Severity.EMERGENCY: phrase("Emg"),
}
_DOUBTS = {
    "not_ready": phrase("keiho has not caught up with JMA's feeds."),
    "feed_unread": phrase("keiho cannot get some or all of JMA's information."),
    "telegram_owed": phrase("JMA has made an announcement that keiho has not been able to read yet."),
    "unconfirmed": phrase(
        "A warning marked unconfirmed was in force before a long outage of keiho, and may have changed."
    ),
    "unknown_place": phrase("Its place is not known, so it may get no alerts. Check its address."),
}


class Chip(Struct, frozen=True, omit_defaults=True):
    """One kind, by name and in JMA's colour for it."""

    text: str
    colour: str
    rank: int
    forecast: bool = False
    note: str = ""


class Note(Struct, frozen=True):
    """A route's own `note`."""

    heading: str
    text: str


class Line(Struct, frozen=True, omit_defaults=True):
    chip: Chip
    places: str
    advice: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    own: bool = False
    """It is about the routes' own areas."""
    background: bool = False
    """It stands for months, so it is not what "in force" should first call to mind."""


def doubt_sentences(doubts: Iterable[Doubt], voice: Voice) -> tuple[str, ...]:
    """One for each sort of them."""
    return tuple(
        voice.say(_DOUBTS[code])
        if code in _DOUBTS
        else voice.say("{fault}.", fault=health.heading(code, False, voice))
        for code in dict.fromkeys(doubt.code for doubt in doubts)
    )


class Wording:
    def __init__(self, scope: Scope, voice: Voice) -> None:
        self.voice = voice
        self.layouts = Layouts(scope, voice)

    def is_background(self, change: Change) -> bool:
        return self.layouts[change.product].is_background(change)

    def gravity(self, change: Change) -> tuple[bool, int, bool, bool, str]:
        """Orders what is in force above forecasts, then by severity. A tsunami warning wins a tie."""
        kind, layout = kind_of(change), self.layouts[change.product]
        wave = traits(change.product).sudden and rank(kind) >= Severity.URGENT.rank
        return not is_forecast(change), rank(kind), wave, layout.leads, layout.step(kind)

    def current(self, entries: Iterable[InForce]) -> list[Change]:
        """A quake stays in the state for a day, but colours the map only while it is news."""
        found = ((standing(entry), self.voice.now - entry.as_of) for entry in entries)
        return [
            change for change, age in found if age < _NEWS_FOR or self.layouts[change.product].lasts(change)
        ]

    def groups(self, changes: Iterable[Change]) -> list[Group]:
        """The gravest first."""
        groups = self.layouts.grouped(changes)
        return sorted(groups, key=lambda group: (self.gravity(group.first), len(group.changes)), reverse=True)

    def chip(self, change: Change, note: str = "") -> Chip:
        layout, kind = self.layouts[change.product], kind_of(change)
        return Chip(layout.label(kind, change), layout.colour_of(kind), rank(kind), is_forecast(change), note)

    def mark(self, change: Change) -> str:
        return self.voice.say(self.layouts[change.product].tile_mark or _MARKS[kind_of(change).severity])

    def when(self, changes: Sequence[Change]) -> str:
        """The time that forecasts are for, from the earliest start to the latest end."""
        forecasts = [change.forecast for change in changes if change.forecast]
        start = min((forecast.start for forecast in forecasts if forecast.start), default=None)
        until = max((forecast.until for forecast in forecasts if forecast.until), default=None)
        return self.voice.span(start, until)

    def places(self, group: Group, room: int = _ROOM) -> str:
        if len(group.changes) > _MOST_NAMED and all(
            on_land(c) and len(c.area.code) == 7 for c in group.changes
        ):
            return self._tally(group.changes)
        return self.layouts[group.product].places(group.changes).brief(room)

    def _tally(self, changes: Sequence[Change]) -> str:
        """The layouts would arrive at this too, but only after naming every place."""
        say, towns = self.voice.say, {change.area.code[:5] for change in changes}
        codes = sorted({town[:2] for town in towns})
        where = self.voice.join(self.voice.named(*PREFECTURES[code][:2]) for code in codes)
        if len(codes) > _MOST_PREFECTURES:
            where = say("{count} prefectures", count=len(codes))
        return say("{total} in {where}", where=where, total=say(MUNICIPALITIES, count=len(towns)))

    def occasion(self, change: Change) -> str:
        return self.layouts[change.product].occasion(change)

    def advice(self, group: Group) -> tuple[str, ...]:
        """What a message about it says to do."""
        layout = self.layouts[group.product]
        return tuple(filter(None, (*layout.instructions(group), layout.advice(group))))

    def notes(self, groups: Sequence[Group], scopes: Iterable[Scope]) -> tuple[Note, ...]:
        """Of those routes that are told of these kinds: another's note was not written for them."""
        found: dict[str, str] = {}
        for scope in scopes:
            told = (group for group in groups if scope.rules.passes(group.first, group.kind))
            for section in notes.sections(scope.route, told, self.layouts):
                found.setdefault("\n".join(section.lines), section.heading)
        return tuple(Note(heading, text) for text, heading in found.items())

    def alarm(self, group: Group, notes: tuple[Note, ...]) -> Line:
        layout = self.layouts[group.product]
        # A list of hundreds of sites would push what to do out of sight.
        every_coast = traits(group.product).sudden and not layout.scope.filter.labels
        room = _ROOM_FOR_EVERY_COAST if every_coast else 2 * _ROOM
        gist = self.occasion(group.first) or layout.gist(group)
        if group.unconfirmed:
            gist = self.voice.say(_DOUBTS["unconfirmed"])
        advice = tuple(filter(None, (gist, *self.advice(group))))
        return Line(self.chip(group.first), self.places(group, room), advice, notes)

    def moved(self, group: Group) -> Line:
        layout, ended = self.layouts[group.product], group.move in ENDINGS
        level = 0 if ended else rank(group.kind)
        chip = Chip(layout.what(group), layout.colour(group), level, is_forecast(group.first))
        return Line(chip, self.places(group))
