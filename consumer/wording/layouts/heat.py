"""Heatstroke alerts, one for each forecast area and day."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time

from consumer.events import Change
from consumer.i18n import phrase
from consumer.wording import links
from consumer.wording.groups import ACTIVE, Group, Move, kind_of
from consumer.wording.layouts.base import Layout, details_of
from handlers.heat import HeatDetails
from handlers.model import JST


def _details(changes: Sequence[Change]) -> list[HeatDetails]:
    return [details for change in changes if (details := details_of(change, HeatDetails))]


class HeatLayout(Layout):
    page = links.Page(phrase("JMA's heatstroke alerts"), "information/heat.html")
    tile_mark = phrase("Heat")
    stories_apart = True

    def gist(self, group: Group) -> str:
        if group.move not in ACTIVE:
            return self._day(group)
        indexes = [details.max_wbgt_c for details in _details(group.changes) if details.max_wbgt_c]
        index = self.say("heat index (WBGT) up to {index:g}", index=max(indexes)) if indexes else ""
        return self.voice.join((self._day(group), index))

    def occasion(self, change: Change) -> str:
        return self.gist(Group(Move.STANDS, kind_of(change), (change,)))

    def remarks(self, group: Group) -> Iterator[str]:
        if day := self._day(group):
            yield self.voice.pair(self.say("For"), day)

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        stations = [
            station for group in groups for found in _details(group.changes) for station in found.stations
        ]
        indexes = [(station.wbgt_c, station.name) for station in stations if station.wbgt_c]
        temperatures = [(s.max_temperature_c, s.name) for s in stations if s.max_temperature_c]
        for label, values, unit in (
            (phrase("Expected heat index (WBGT)"), indexes, ""),
            (phrase("Expected high"), temperatures, "℃"),
        ):
            highest = sorted(values, key=lambda value: -value[0])[:5]
            if text := self.voice.join(f"{name} {value:g}{unit}" for value, name in highest):
                yield self.voice.pair(self.say(label), text)

    def advice(self, group: Group) -> str:
        return self.say(
            "Use air conditioning, drink water, avoid exertion, and check on older people and children."
        )

    def _day(self, group: Group) -> str:
        found = _details(group.changes)
        return self.voice.day(datetime.combine(found[0].day, time(), JST)) if found else ""
