"""Severe-weather bulletins and tornado advisories."""

from collections.abc import Iterator, Sequence

from consumer.events import Change
from consumer.i18n import phrase
from consumer.wording import links
from consumer.wording.groups import ACTIVE, Group, Move
from consumer.wording.layouts.base import ARROWS, Layout, details_of
from consumer.wording.voice import in_japanese
from handlers import english
from handlers.bulletin.details import BulletinDetails, BulletinObservation, TornadoDetails
from handlers.bulletin.tornado import ADVISORY
from handlers.bulletin.weather import EXPECTED, FORMED, HALF_DAY, RECORD_RAIN
from handlers.model import Kind
from handlers.registry import hazard_name, is_forecast, traits

_ADVICE = {
    FORMED.kind.code: phrase(
        "Very heavy rain keeps falling on the same place. "
        "The risk of floods and landslides is rising fast. Follow the municipality's instructions."
    ),
    EXPECTED.kind.code: phrase("A band of very heavy, lasting rain may form. Be ready to move to safety."),
    HALF_DAY.kind.code: phrase(
        "This is a forecast, not a warning in force. Heavy rain is likely even if no rainband forms. "
        "Check now where and how you would move to safety."
    ),
    RECORD_RAIN.kind.code: phrase(
        "Where it fell, such rain comes only once in several years. "
        "The risk of floods and landslides is rising fast. Follow the municipality's instructions."
    ),
    ADVISORY.code: phrase("If the sky darkens or the wind changes suddenly, go inside a sturdy building."),
    "intense_snowfall": phrase("Snow is piling up fast and may block roads. Avoid driving."),
}


class BulletinLayout(Layout):
    page = links.Page(phrase("JMA's weather information"), "information/#{area}{lang}")
    tile_mark = phrase("Bul")
    changed_is_worse = True

    def japanese(self, kind: Kind, change: Change) -> str:
        known = kind.code in traits(change.product).english_kinds
        return kind.name if known else in_japanese("Severe weather bulletin ({name})", name=kind.name)

    def english(self, kind: Kind, change: Change) -> str | None:
        name = traits(change.product).english_kinds.get(kind.code)
        return name or self.say("Severe weather bulletin ({name})", name=hazard_name(change.hazard)[1])

    def mark(self, group: Group) -> str:
        coming = is_forecast(group.first) and group.move in ACTIVE
        return "🕒" + ARROWS.get(group.move, "") if coming else super().mark(group)

    def what(self, group: Group) -> str:
        name = self.name(group.kind, group.first)
        if group.kind.code == ADVISORY.code or group.move not in (*ACTIVE, Move.PEAKED):
            return super().what(group)
        if group.move is Move.CHANGED:
            return self.voice.aside(name, self.say("update"))
        return self.voice.aside(name, self.say("now expired") if group.move is Move.PEAKED else "")

    def gist(self, group: Group) -> str:
        if group.move not in ACTIVE:
            return ""
        if group.kind == EXPECTED.kind:
            return self.say("may form within 3 hours")
        if group.kind == HALF_DAY.kind:
            return self.say("may form in about half a day")
        if (tornado := details_of(group.first, TornadoDetails)) and group.kind.code == ADVISORY.code:
            until = self.voice.clock(tornado.valid_until)
            sighted = self.say("tornado sighted") if tornado.sighted else ""
            return self.voice.join((sighted, self.say("until {until}", until=until)))
        measured = [seen for seen in self._observations([group]) if seen.value is not None]
        return self._finding(max(measured, key=lambda seen: seen.value or 0)) if measured else ""

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        for seen in self._observations(groups):
            if seen.value is not None:
                when = self.voice.clock(seen.time)
                yield self.voice.aside(self._finding(seen), self.voice.join((self.word(seen.type), when)))
        for group in groups:
            if group.first.forecast:
                yield self.quote(group.first.forecast.text or "", 300)
            if group.kind.code == ADVISORY.code and (tornado := details_of(group.first, TornadoDetails)):
                if seen_in := self.towns([(area.code, area.name) for area in tornado.sighted_in], 6):
                    yield self.voice.pair(self.say("Tornado sighted in"), seen_in)
                yield self.voice.pair(self.say("Valid until"), self.voice.clock(tornado.valid_until))

    def advice(self, group: Group) -> str:
        if group.kind.code == ADVISORY.code and self.voice.reads_jma:
            return ""  # JMA's headline says it.
        return self.say(_ADVICE[group.kind.code]) if group.kind.code in _ADVICE else super().advice(group)

    def _observations(self, groups: Sequence[Group]) -> list[BulletinObservation]:
        found = (details_of(change, BulletinDetails) for group in groups for change in group.changes)
        return list(dict.fromkeys(seen for details in found if details for seen in details.observations))

    def _finding(self, seen: BulletinObservation) -> str:
        place = seen.station or seen.area
        where = self.towns([(place.code if place is seen.area else "", place.name)], 1) if place else ""
        bound = english.BOUNDS.get(seen.condition, "{}")
        amount = f"{seen.value:g} {seen.unit}"
        amount = self.voice.named(seen.text or amount, bound.format(amount))
        return self.say("{amount} at {where}", amount=amount, where=where) if where else amount
