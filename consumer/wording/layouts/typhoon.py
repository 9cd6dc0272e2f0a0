"""The chance of a typhoon's storm zone. Every figure and time is JMA's: keiho may forecast nothing itself."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta

from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.wording import links
from consumer.wording.groups import ENDINGS, Group, Move, kind_of
from consumer.wording.layouts.base import details_of
from consumer.wording.layouts.forecast import ForecastLayout
from consumer.wording.view import COLOURS, Timetable
from consumer.wording.voice import clean
from handlers import english
from handlers.model import JST, Kind
from handlers.typhoon.chances import SLOT
from handlers.typhoon.details import TyphoonCentre, TyphoonDetails, TyphoonHours, TyphoonName
from handlers.typhoon.fold import LEAST_PERCENT, STEPS

_WITHIN_A_DAY = phrase("day {day}, {start} to {end} h")
_OVERNIGHT = phrase("day {day}, {start} h to day {last}, {end} h")
_SITES = plural("{percent}% or more at {count:,} site", "{percent}% or more at {count:,} sites")


def _details(change: Change) -> TyphoonDetails:
    return details_of(change, TyphoonDetails) or TyphoonDetails(typhoon=TyphoonName())


def _percent(change: Change) -> int:
    return _details(change).percent or 0


def _step(change: Change) -> int:
    return LEAST_PERCENT[kind_of(change)]


def _highest_of_each(changes: Iterable[Change], height: Callable[[Change], int] = _step) -> Iterable[Change]:
    """One for each typhoon."""
    rising = sorted(changes, key=lambda change: (change.story, height(change)))
    return {change.story: change for change in rising}.values()


class TyphoonLayout(ForecastLayout):
    page = links.Page(phrase("JMA's typhoon information"), "map.html#contents=typhoon&{lang}")
    stories_apart = True
    captions_lead = False

    def english(self, kind: Kind, change: Change) -> str | None:
        return self.say("storm zone chance {percent}% or more", percent=LEAST_PERCENT[kind])

    def label(self, kind: Kind, change: Change) -> str:
        return f"{self.occasion(change)} {self.name(kind, change)}"

    def occasion(self, change: Change) -> str:
        if number := clean(_details(change).typhoon.number[2:].lstrip("0"), 10):
            return self.say("Typhoon No. {number}", number=number)
        return self.voice.aside(self.say("Tropical depression"), clean(change.story, 10))

    def topic(self, group: Group) -> str:
        """With the chance itself, where that is the same for all its places."""
        if group.move in ENDINGS:
            return self._headline(group.first, "")
        if group.unconfirmed or self._varies(group):
            return self.label(group.kind, group.first)
        return self._headline(group.first, self._chance(group.first))

    def gist(self, group: Group) -> str:
        if group.move in (*ENDINGS, Move.FELL):
            return self.say("no all-clear for rain")
        highest = max(group.changes, key=_percent)
        return self.say("up to {chance}", chance=self._chance(highest)) if self._varies(group) else ""

    def captions(self, change: Change) -> Sequence[str]:
        percent = _details(change).percent
        return () if percent is None else (self._chance(change), f"{percent}%")

    def caveat(self, group: Group) -> str:
        if group.move is Move.WITHDRAWN:
            return super().caveat(group)
        if group.move is Move.ENDED and _details(group.first).percent is None:
            return self.say(
                "JMA has not renewed this forecast. That is no all-clear for rain, wind or waves."
            )
        if group.move in (Move.ENDED, Move.FELL):
            return self.say("This is about wind alone. It is no all-clear for rain, waves or storm surge.")
        return self.say("This is the chance of winds of 25 m/s or more within five days, not a warning.")

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        sites: dict[object, list[Change]] = {}
        for change in (change for group in groups if group.move is Move.STANDS for change in group.changes):
            for area, _ in self.scope.reached(change):
                sites.setdefault(area if area.row or not area.label else area.label, []).append(change)
        yield from self.tally(sites.values()) if len(self.scope.areas) > 1 else ()
        for change in _highest_of_each(group.first for group in groups):
            if centre := _details(change).centre:
                heading = self.voice.aside(self.occasion(change), self.voice.clock(centre.at))
                yield self.voice.pair(heading, self.voice.join(self._facts(centre)))

    def tally(self, sites: Iterable[Sequence[Change]]) -> Iterator[str]:
        counts: dict[str, tuple[Change, Counter[int]]] = {}
        for change in (change for changes in sites for change in _highest_of_each(changes)):
            counts.setdefault(change.story, (change, Counter()))[1][_step(change)] += 1
        for change, count in counts.values():
            steps = (self.say(_SITES, percent=p, count=count[p]) for p in sorted(count, reverse=True))
            yield self.voice.pair(self._headline(change, ""), self.voice.join(steps))

    def timetables(self, changes: Sequence[Change]) -> Iterator[Timetable]:
        for change in _highest_of_each(changes, _percent):
            days: dict[str, list[tuple[int, str] | None]] = {}
            for index, percent in enumerate(_details(change).percent_by_3_hours):
                assert change.forecast and change.forecast.start
                start = change.forecast.start.astimezone(JST) + SLOT * index
                if percent is not None and self.voice.now < start + SLOT:
                    colour = next((COLOURS[step.severity] for step in STEPS if percent >= step.percent), "")
                    days.setdefault(self.voice.day(start), [None] * 8)[start.hour // 3] = percent, colour
            yield Timetable(
                self.voice.pair(self._headline(change, self._chance(change)), self.place(change)), days
            )

    def _headline(self, change: Change, chance: str) -> str:
        return self.say(
            "{typhoon} storm zone chance {chance}", typhoon=self.occasion(change), chance=chance
        ).strip()

    def _varies(self, group: Group) -> bool:
        return any(self._chance(change) != self._chance(group.first) for change in group.changes)

    def _chance(self, change: Change) -> str:
        details = _details(change)
        hours = self.voice.join(map(self._hours, details.highest[:2]))
        return self.voice.aside(f"{details.percent}%", hours and self.say("highest {hours}", hours=hours))

    def _hours(self, hours: TyphoonHours) -> str:
        if self.voice.english:
            return self.voice.span(hours.start, hours.until)
        # Midnight is the 24th hour of the day before.
        first, last = hours.start.astimezone(JST), hours.until.astimezone(JST) - timedelta(hours=1)
        values = {"day": first.day, "start": first.hour, "end": last.hour + 1}
        if first.date() == last.date():
            return self.say(_WITHIN_A_DAY, **values)
        return self.say(_OVERNIGHT, last=last.day, **values)

    def _facts(self, centre: TyphoonCentre) -> Iterator[str]:
        # Only a typhoon has a size or an intensity, so either says that it is one.
        classes = list(filter(None, (centre.size, centre.intensity))) or [centre.type.partition("(")[0]]
        yield from map(self.word, classes)
        coordinates = english.position(*centre.position.coordinates) if centre.position else ""
        yield self.voice.named(centre.location, coordinates) or coordinates
        if centre.pressure_hpa:
            yield f"{centre.pressure_hpa:g} hPa"
        if centre.max_wind_ms:
            yield self.say("winds up to {speed:g} m/s", speed=centre.max_wind_ms)
        direction = self.voice.named(centre.direction, english.direction(centre.direction))
        speed = f"{centre.speed_kmh:g} km/h" if centre.speed_kmh else self.word(centre.movement)
        yield f"{direction and self.say('moving {direction}', direction=direction)} {speed}".strip()
