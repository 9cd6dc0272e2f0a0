"""Warnings for the open sea."""

from collections.abc import Iterator, Sequence

from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.wording import links
from consumer.wording.groups import Group, Move
from consumer.wording.layouts.base import Layout, details_of
from consumer.wording.voice import clean
from handlers import english
from handlers.marine.details import MarineDetails, MarineSystem
from handlers.marine.kinds import UNNAMED
from handlers.model import Severity

_SYSTEMS = {"tropical_depression": phrase("Tropical depression"), "low": phrase("Low")}


def _systems(change: Change) -> tuple[MarineSystem, ...]:
    details = details_of(change, MarineDetails)
    return details.systems if details else ()


class MarineLayout(Layout):
    unit = plural("{count:,} sea area", "{count:,} sea areas")
    page = links.Page(phrase("JMA's marine warnings"), "seawarning/")
    tile_mark = phrase("Wrn")
    restless = True

    def advice(self, group: Group) -> str:
        if group.kind.severity.rank < Severity.WARNING.rank:
            return ""
        return self.say("Ships should avoid this area, and follow JMA's latest warnings.")

    def place(self, change: Change) -> str:
        typhoon = next((system for system in _systems(change) if system.type == "typhoon"), None)
        if typhoon and self.voice.english and change.area.code != UNNAMED.code:
            number = change.area.code[2:].lstrip("0")
            return clean(self.voice.aside(self.say("Typhoon No. {number}", number=number), typhoon.name), 50)
        return super().place(change)

    def gist(self, group: Group) -> str:
        # A system that moves away from a route's waters is lifted for that route alone.
        if group.move is Move.LIFTED and (self.scope.route.near or self.scope.route.areas):
            return self.say("for the watched waters")
        return super().gist(group)

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        for change in (change for group in groups for change in group.changes):
            for system in _systems(change):
                name = self.say(_SYSTEMS[system.type]) if system.type in _SYSTEMS else self.place(change)
                if facts := self.voice.join(self._facts(system)):
                    yield self.voice.pair(name, facts)

    def link(self, changes: Sequence[Change]) -> str:
        if any(system.type == "typhoon" for system in _systems(changes[0])):
            return links.page("map.html#contents=typhoon&{lang}", changes, self.voice)
        return super().link(changes)

    def _facts(self, system: MarineSystem) -> Iterator[str]:
        if centre := system.centre:
            if centre.position:
                yield english.position(*centre.position.coordinates)
            if centre.pressure_hpa:
                yield f"{centre.pressure_hpa:g} hPa"
            if centre.direction:
                direction = self.voice.named(centre.direction, english.direction(centre.direction))
                speed = f" {centre.speed_kt:g} kt" if centre.speed_kt else ""
                yield (self.say("moving {direction}", direction=direction) + speed)
        for expected, label in (
            (False, phrase("winds up to {knots:g} kt")),
            (True, phrase("expected up to {knots:g} kt")),
        ):
            if speeds := [
                wind.max_kt for wind in system.winds if wind.max_kt and bool(wind.when) == expected
            ]:
                yield self.say(label, knots=max(speeds))
