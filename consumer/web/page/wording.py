"""Names kinds and places as the alerts do, through the same layouts."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from consumer.areas.table import AreaTable
from consumer.events import Change
from consumer.routing.router import Scope
from consumer.settings.model import Route, SinkName
from consumer.web.page.view import Chip, Line
from consumer.wording.groups import ENDINGS, Group, Move, grouped
from consumer.wording.layouts import LAYOUTS
from consumer.wording.layouts.base import details_of
from consumer.wording.places import on_land
from consumer.wording.voice import Voice
from handlers.bulletin.weather import EXPECTED
from handlers.earthquake.details import QuakeDetails
from handlers.japan import PREFECTURES
from handlers.model import FORECASTS, Kind, Product, Severity, rank

_ROOM = 60
_ROOM_FOR_EVERY_COAST = 2000
_MOST_NAMED = 200
_MOST_PREFECTURES = 8
_SHAKING_SHOWN_FOR = timedelta(hours=3)
_LEADING = (Product.WARNING, Product.RIVER)
_MARKS_BY_PRODUCT = {
    Product.TSUNAMI: ("津波", "Tsu"),
    Product.EARTHQUAKE: ("地震", "Qke"),
    Product.VOLCANO: ("噴火", "Vol"),
    Product.MARINE: ("警報", "Wrn"),
    Product.HEAT: ("暑さ", "Heat"),
    Product.BULLETIN: ("速報", "Bul"),
}
_MARKS = {
    Severity.NOTICE: ("情報", "Info"),
    Severity.ADVISORY: ("注意", "Adv"),
    Severity.WARNING: ("警報", "Wrn"),
    Severity.URGENT: ("危険", "Urg"),
    Severity.EMERGENCY: ("特別", "Emg"),
}


def kind_of(change: Change) -> Kind:
    kind = change.after or change.before
    assert kind is not None
    return kind


def is_forecast(change: Change) -> bool:
    """Whether it speaks of what may come, and so must never be drawn as a warning in force."""
    if change.product is Product.BULLETIN:
        return kind_of(change) == EXPECTED.kind
    return change.product in FORECASTS or change.product is Product.RAIN_RISK


def gravity(change: Change) -> tuple[bool, int, bool, bool, str]:
    """Orders what is in force above forecasts, then by severity. A tsunami warning wins a tie."""
    kind = kind_of(change)
    wave = change.product is Product.TSUNAMI and rank(kind) >= Severity.URGENT.rank
    # Intensities of one severity differ in their first digit, or else in that 6+ is above 6-.
    finer = kind.code.replace("-", "!") if change.product is Product.EARTHQUAKE else ""
    return not is_forecast(change), rank(kind), wave, change.product in _LEADING, finer


class Wording:
    def __init__(self, table: AreaTable, voice: Voice) -> None:
        self.voice = voice
        scope = Scope(Route(name="page", sink=SinkName.STDOUT), table)
        self.layouts = {product: layout(scope, voice) for product, layout in LAYOUTS.items()}

    def is_current(self, change: Change, as_of: datetime) -> bool:
        """A quake stays in the state for a day, but colours the map only while it is news."""
        if change.product is not Product.EARTHQUAKE or self.layouts[change.product].lasts(change):
            return True
        return self.voice.now - as_of < _SHAKING_SHOWN_FOR

    def selected(self, changes: Iterable[Change]) -> Iterator[Change]:
        """Without those that only repeat others."""
        by_product: dict[Product, list[Change]] = {}
        for change in changes:
            by_product.setdefault(change.product, []).append(change)
        for product, found in by_product.items():
            yield from self.layouts[product].select(found)

    def groups(self, changes: Iterable[Change]) -> list[Group]:
        """The gravest first."""
        groups = grouped(self.selected(changes), lambda change: self.layouts[change.product].apart(change))
        return sorted(groups, key=lambda group: (gravity(group.first), len(group.changes)), reverse=True)

    def chip(self, change: Change, note: str = "") -> Chip:
        layout, kind = self.layouts[change.product], kind_of(change)
        name = layout.name(kind, change)
        if change.product is Product.UPGRADE_NOTICE:
            name = self.voice.say(f"{name}に切り替わる可能性", f"May be raised to {name}")
        return Chip(name, layout.colour_of(kind), rank(kind), is_forecast(change), note)

    def mark(self, change: Change) -> str:
        return self.voice.say(*_MARKS_BY_PRODUCT.get(change.product, _MARKS[kind_of(change).severity]))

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
        """Which quake, or which day: what tells apart entries that would otherwise look alike."""
        if change.product not in (Product.EARTHQUAKE, Product.HEAT):
            return ""
        gist = self.layouts[change.product].gist(Group(Move.STANDS, kind_of(change), (change,)))
        details = details_of(change, QuakeDetails) if change.product is Product.EARTHQUAKE else None
        time = ((details.quake and details.quake.origin_time) or details.detected_at) if details else None
        return self.voice.join((self.voice.clock(time), gist))

    def alarm(self, group: Group) -> Line:
        layout = self.layouts[group.product]
        room = _ROOM_FOR_EVERY_COAST if group.product is Product.TSUNAMI else 2 * _ROOM
        advice = (
            self.occasion(group.first)
            or next(iter(layout.instructions(group)), "")
            or layout.advice(group)
            or layout.gist(group)
        )
        return Line(self.chip(group.first), self.places(group, room), advice)

    def moved(self, group: Group) -> Line:
        layout, ended = self.layouts[group.product], group.move in ENDINGS
        chip = Chip(
            layout.what(group),
            layout.colour(group),
            0 if ended else rank(group.kind),
            is_forecast(group.first),
        )
        return Line(chip, self.places(group))
