"""Names kinds and places for the status page as the alerts do, through the same layouts."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from msgspec import Struct

from consumer.areas.table import AreaTable
from consumer.events import Change
from consumer.routing.router import Scope
from consumer.settings.model import Route, SinkName
from consumer.wording.groups import ENDINGS, Group, kind_of
from consumer.wording.layouts import Layouts
from consumer.wording.places import on_land
from consumer.wording.voice import Voice
from handlers.japan import PREFECTURES
from handlers.model import Severity, rank
from handlers.registry import traits

_ROOM = 60
_ROOM_FOR_EVERY_COAST = 2000
_MOST_NAMED = 200
_MOST_PREFECTURES = 8
_NEWS_FOR = timedelta(hours=3)
_MARKS = {
    Severity.NOTICE: ("情報", "Info"),
    Severity.ADVISORY: ("注意", "Adv"),
    Severity.WARNING: ("警報", "Wrn"),
    Severity.URGENT: ("危険", "Urg"),
    Severity.EMERGENCY: ("特別", "Emg"),
}


class Chip(Struct, frozen=True, omit_defaults=True):
    """One kind, by name and in JMA's colour for it."""

    text: str
    colour: str
    rank: int
    forecast: bool = False
    note: str = ""


class Line(Struct, frozen=True, omit_defaults=True):
    chip: Chip
    places: str
    advice: str = ""
    background: bool = False
    """It stands for months, so it is not what "in force" should first call to mind."""


class Wording:
    def __init__(self, table: AreaTable, voice: Voice) -> None:
        self.voice = voice
        scope = Scope(Route(name="page", sink=SinkName.STDOUT), table)
        self.layouts = Layouts(scope, voice)

    def is_forecast(self, change: Change) -> bool:
        return self.layouts[change.product].foretells(change)

    def is_background(self, change: Change) -> bool:
        return self.layouts[change.product].is_background(change)

    def gravity(self, change: Change) -> tuple[bool, int, bool, bool, str]:
        """Orders what is in force above forecasts, then by severity. A tsunami warning wins a tie."""
        kind, layout = kind_of(change), self.layouts[change.product]
        wave = traits(change.product).sudden and rank(kind) >= Severity.URGENT.rank
        return not layout.foretells(change), rank(kind), wave, layout.leads, layout.step(kind)

    def is_current(self, change: Change, as_of: datetime) -> bool:
        """A quake stays in the state for a day, but colours the map only while it is news."""
        return self.layouts[change.product].lasts(change) or self.voice.now - as_of < _NEWS_FOR

    def groups(self, changes: Iterable[Change]) -> list[Group]:
        """The gravest first."""
        groups = self.layouts.grouped(changes)
        return sorted(groups, key=lambda group: (self.gravity(group.first), len(group.changes)), reverse=True)

    def chip(self, change: Change, note: str = "") -> Chip:
        layout, kind = self.layouts[change.product], kind_of(change)
        return Chip(
            layout.label(kind, change), layout.colour_of(kind), rank(kind), layout.foretells(change), note
        )

    def mark(self, change: Change) -> str:
        return self.voice.say(*self.layouts[change.product].tile_mark or _MARKS[kind_of(change).severity])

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
        where = self.voice.join(say(*PREFECTURES[code][:2]) for code in codes)
        if len(codes) > _MOST_PREFECTURES:
            where = say(f"{len(codes)}都道府県", f"{len(codes)} prefectures")
        return say(f"{where}の{len(towns)}市区町村", f"{len(towns):,} municipalities in {where}")

    def occasion(self, change: Change) -> str:
        return self.layouts[change.product].occasion(change)

    def alarm(self, group: Group) -> Line:
        layout = self.layouts[group.product]
        room = _ROOM_FOR_EVERY_COAST if traits(group.product).sudden else 2 * _ROOM
        advice = (
            self.occasion(group.first)
            or next(iter(layout.instructions(group)), "")
            or layout.advice(group)
            or layout.gist(group)
        )
        return Line(self.chip(group.first), self.places(group, room), advice)

    def moved(self, group: Group) -> Line:
        layout, ended = self.layouts[group.product], group.move in ENDINGS
        level = 0 if ended else rank(group.kind)
        chip = Chip(layout.what(group), layout.colour(group), level, layout.foretells(group.first))
        return Line(chip, self.places(group))
