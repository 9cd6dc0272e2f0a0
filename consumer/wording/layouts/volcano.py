"""Volcanic warnings and eruption notices. A volcano's levels are not the five alert levels for weather."""

from collections.abc import Iterator, Sequence

from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.wording import links
from consumer.wording.groups import ENDINGS, Group, Move, kind_of
from consumer.wording.layouts.base import Layout, details_of
from handlers.model import Kind, Severity
from handlers.volcano import eruptions
from handlers.volcano.details import EruptionDetails, VolcanoDetails
from handlers.volcano.tables import english_name, full_name, grade_of


def _erupts(change: Change) -> bool:
    return change.hazard == eruptions.HAZARD


class VolcanoLayout(Layout):
    unit = plural("{count:,} volcano", "{count:,} volcanoes")
    page = links.Page(phrase("JMA's volcano map"), "map.html#contents=volcano&{lang}")
    tile_mark = phrase("Vol")
    stories_apart = True
    captions_lead = False

    def is_background(self, change: Change) -> bool:
        return not _erupts(change) and kind_of(change).severity is not Severity.EMERGENCY

    def is_sudden(self, change: Change) -> bool:
        return _erupts(change)

    def japanese(self, kind: Kind, change: Change) -> str:
        return kind.name if _erupts(change) else full_name(kind.name)

    def english(self, kind: Kind, change: Change) -> str | None:
        return "Eruption Notice" if _erupts(change) else english_name(kind.code, kind.name)

    def colour_of(self, kind: Kind) -> str:
        return grade_of(kind.code, kind.name).colour or super().colour_of(kind)

    def gist(self, group: Group) -> str:
        details = details_of(group.first, EruptionDetails) if _erupts(group.first) else None
        if details is None or group.move in ENDINGS:
            return super().gist(group)
        when = self.voice.clock(details.erupted_at) if details.erupted_at else ""
        if not when:
            return self.say("appears to have erupted") if details.presumed else self.say("erupted")
        if details.presumed:
            return self.say("appears to have erupted at {when}", when=when)
        return self.say("erupted at {when}", when=when)

    def captions(self, change: Change) -> Sequence[str]:
        details = details_of(change, EruptionDetails)
        named = [(town.code, town.name) for town in details.municipalities] if details else []
        towns = (self.towns(named, most) for most in (10, 2))
        return [text and self.say("affects {towns}", towns=text) for text in towns]

    def remarks(self, group: Group) -> Iterator[str]:
        yield from super().remarks(group)
        details = details_of(group.first, VolcanoDetails)
        if group.move is Move.LIFTED and details:
            yield self.say("Now: still an active volcano · {status}", status=details.status)

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        changes = [change for group in groups for change in group.changes]
        if len(changes) == 1 and (details := details_of(changes[0], VolcanoDetails)):
            for paragraph in details.precautions.splitlines()[:3]:
                yield self.quote(paragraph, 200)

    def advice(self, group: Group) -> str:
        if not _erupts(group.first):
            return self.general_advice(group)
        return self.say("Anyone on or near the volcano should take shelter now.")
