"""Weather warnings and advisories."""

from collections.abc import Iterator, Sequence

from consumer.events import Change
from consumer.wording import links
from consumer.wording.groups import Group, Move
from consumer.wording.layouts.base import Layout, details_of
from consumer.wording.quantities import Quantity, extremes
from consumer.wording.voice import clean
from handlers import english, places
from handlers.model import NO_DETAILS, Kind
from handlers.warnings.details import WarningDetails


class WarningLayout(Layout):
    page = links.WARNINGS
    section = "municipalities"
    leads = True
    tells_what_remains = True

    def japanese(self, kind: Kind, change: Change) -> str:
        return f"{kind.name}（{kind.condition}）" if kind.condition else kind.name

    def english(self, kind: Kind, change: Change) -> str | None:
        name = english.warning_name(kind)
        return f"{name} for {english.words(kind.condition)}" if name and kind.condition else name

    def place(self, change: Change) -> str:
        coast = change.concerns and (details := details_of(change, WarningDetails)) and details.coast
        return clean(coast, 50) if coast else super().place(change)

    def what(self, group: Group) -> str:
        if not self._splits(group):
            return super().what(group)
        name = self.name(group.kind, group.first)
        return self.say("{name}, area divided", name=name)

    def caveat(self, group: Group) -> str:
        if not self._splits(group):
            return super().caveat(group)
        return self.say("JMA has divided this area. Nothing is lifted: from now on, alerts name its parts.")

    def _splits(self, group: Group) -> bool:
        return group.move is Move.EXPIRED and all(places.parts_of(c.area.code) for c in group.changes)

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        changes = [change for group in groups for change in group.changes]
        if all(change.details == NO_DETAILS for change in changes):
            return
        found = [details for change in changes if (details := details_of(change, WarningDetails))]
        for incident in (incident for details in found for incident in details.incidents):
            yield self.voice.pair(self.word(incident.name), incident.text or incident.location or "")
        quantities = [
            Quantity(figure.type, figure.value, figure.unit, figure.local, figure.at)
            for details in found
            for figure in (
                *details.wind_speed,
                *details.tide,
                *details.wave_height,
                *details.snowfall,
                *details.rainfall,
                *details.humidity,
                *details.visibility,
            )
            if figure.value is not None and figure.stage != "observed"
        ]
        yield from extremes(quantities, self.voice, several=len({change.area for change in changes}) > 1)
        # A criterion above the kind in force is an upgrade notice, which has a section of its own.
        urgent = (
            details_of(c, WarningDetails) for g in groups if (g.kind.level or 0) >= 4 for c in g.changes
        )
        starts = [limit.start for details in urgent if details for limit in details.criteria if limit.start]
        if starts and min(starts) > self.voice.now:
            when = self.voice.clock(min(starts))
            yield self.say("Danger expected from about {when}", when=when)
        if additions := self.voice.join(self.word(word) for details in found for word in details.additions):
            yield self.voice.pair(self.say("Also beware of"), additions)
