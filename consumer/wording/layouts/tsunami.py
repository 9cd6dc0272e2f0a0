"""Tsunami: the coast, the height and the time come first, and then JMA's own instruction."""

import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec.structs import replace

from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.wording import links
from consumer.wording.groups import ACTIVE, ENDINGS, Group, Move
from consumer.wording.layouts.base import Layout, details_of
from consumer.wording.layouts.earthquake import hypocentre
from consumer.wording.voice import clean
from consumer.wording.watch import MORE_PLACES
from handlers.model import Kind, Severity
from handlers.tsunami.details import TsunamiArrival, TsunamiDetails, TsunamiHeight
from handlers.tsunami.tables import ENGLISH_WORDS, GRADES, SEVERITIES

_EVACUATE = phrase("evacuate to high ground now")
_CALLS = {
    Severity.EMERGENCY: _EVACUATE,
    Severity.URGENT: _EVACUATE,
    Severity.WARNING: phrase("leave the water and the shore"),
}
_FOR_OTHERS = phrase("for coasts and riversides")
_MOST_INLAND = 10
_STAY_AWAY = phrase("stay on high ground")
_TO_HIGH_GROUND = phrase(
    "Leave coasts and riversides now for high ground or an evacuation building. "
    "Waves come again and again: stay there until the warning is lifted."
)
_INSTRUCTIONS = {
    Severity.EMERGENCY: _TO_HIGH_GROUND,
    Severity.URGENT: _TO_HIGH_GROUND,
    Severity.WARNING: phrase(
        "Get out of the sea and leave the shore. Keep away until the advisory is lifted."
    ),
    Severity.NOTICE: phrase("Take care in and near the sea."),
}


def _details(change: Change) -> TsunamiDetails:
    return details_of(change, TsunamiDetails) or TsunamiDetails()


def _plain(kind: Kind | None) -> Kind | None:
    """大津波警報：発表 is JMA's code for a 大津波警報 that is new. To people the two are one kind."""
    if kind and kind.code in SEVERITIES and kind.severity is not Severity.NOTICE:
        return replace(kind, name=GRADES[kind.severity].name)
    return kind


def _size(height: TsunamiHeight | None) -> tuple[float, bool]:
    if height is None:
        return 0, False
    return (height.metres, height.over) if height.metres is not None else (float("inf"), False)


class TsunamiLayout(Layout):
    unit = plural("{count:,} coast", "{count:,} coasts")
    page = links.Page(phrase("JMA's tsunami map"), "map.html#contents=tsunami&{lang}")
    tile_mark = phrase("Tsu")
    section = "coasts"
    captions_lead = False
    changed_is_worse = True
    tells_what_remains = True
    alone_in_title = True

    def select(self, changes: Sequence[Change]) -> Sequence[Change]:
        plain = [replace(c, before=_plain(c.before), after=_plain(c.after)) for c in changes]
        return sorted(plain, key=lambda change: _size(_details(change).height), reverse=True)

    def colour_of(self, kind: Kind) -> str:
        return GRADES[kind.severity].colour if kind.severity in GRADES else super().colour_of(kind)

    def what(self, group: Group) -> str:
        if group.move is Move.CHANGED and group.kind.code in SEVERITIES:
            name = self.name(group.kind, group.first)
            return self.say("{name}, expected height revised", name=name)
        if group.move is Move.FELL and group.kind.severity is Severity.NOTICE and group.before:
            before, name = self.name(group.before, group.first), self.name(group.kind, group.first)
            return self.say("{before} lifted, now {name}", before=before, name=name)
        return super().what(group)

    def gist(self, group: Group) -> str:
        call = _CALLS.get(group.kind.severity)
        if call and self._is_inland(group):
            return self.say(_FOR_OTHERS)
        if group.move is Move.FELL and call:
            return self.say(_STAY_AWAY if call == _EVACUATE else call)
        if group.move not in ACTIVE or call is None:
            return super().gist(group)
        found = [_details(change) for change in group.changes]
        height = self._height(found[0].height)
        if len({_size(details.height) for details in found}) > 1 and height:
            height = self.say("up to {height}", height=height)
        arrivals = [details.arrival for details in found if details.arrival]
        first = self._arrival(min(arrivals, key=self._soonest)) if arrivals else ""
        facts = self.voice.join(
            (
                height and self.say(phrase("{height}", context="a tsunami's expected height"), height=height),
                first,
            )
        )
        return self.say(phrase("; ", context="before what to do")).join(
            part for part in (facts, self.say(call)) if part
        )

    def short_gist(self, group: Group) -> str:
        if self._is_inland(group):
            return self.gist(group)
        return self.say(_CALLS.get(group.kind.severity, "")) if group.move in ACTIVE else ""

    def _is_inland(self, group: Group) -> bool:
        return group.move in (*ACTIVE, Move.FELL) and all(map(self.scope.inland, group.changes))

    def captions(self, change: Change) -> Sequence[str]:
        details = _details(change)
        height = self._height(details.height)
        expected = height and self.say("{height} expected", height=height)
        arrival = self._arrival(details.arrival) if details.arrival else ""
        return (self.voice.join((expected, arrival)), expected)

    def instructions(self, group: Group) -> Iterator[str]:
        if group.move not in ENDINGS and group.move is not Move.PEAKED:
            if inland := self.places(group.changes).inland:
                yield self._upriver(
                    [area.label or self.voice.named(at.japanese, at.english) for area, at in inland]
                )
            jma = next(filter(None, (_details(change).instruction for change in group.changes)), "")
            if not (jma and self.voice.reads_jma):
                yield self.say(_INSTRUCTIONS.get(group.kind.severity, ""))
            if jma:
                yield self.quote(jma, 500)

    def advice(self, group: Group) -> str:
        return ""  # Its instructions say it.

    def _upriver(self, names: Sequence[str]) -> str:
        where, rest = clean(self.voice.join(names[:_MOST_INLAND]), 200), len(names) - _MOST_INLAND
        if rest > 0:
            where += self.say(MORE_PLACES, count=rest)
        return self.say("{where}: not on the coast, but a tsunami can travel up rivers.", where=where)

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        found = [_details(change) for group in groups for change in group.changes]
        waves = [wave for details in found for wave in details.observed if wave.height]
        waves.sort(key=lambda wave: _size(wave.height), reverse=True)
        if seen := self.voice.join(f"{wave.name} {self._height(wave.height)}" for wave in waves[:4]):
            label = self.say("Observed so far (higher waves may follow)")
            yield self.voice.pair(label, seen)
        for quake in dict.fromkeys(quake for details in found for quake in details.quakes):
            yield hypocentre(quake, self.voice)

    def _height(self, height: TsunamiHeight | None) -> str:
        if height is None:
            return ""
        if not self.voice.english:
            return unicodedata.normalize("NFKC", height.text)
        if height.metres is None:
            return ENGLISH_WORDS.get(height.text, height.text)
        if height.over:
            return self.say("over {metres:g} m", metres=height.metres)
        return (
            self.say("under {metres:g} m", metres=height.metres) if height.under else f"{height.metres:g} m"
        )

    def _soonest(self, arrival: TsunamiArrival) -> tuple[bool, datetime]:
        return arrival.condition is None, arrival.time or self.voice.now

    def _arrival(self, arrival: TsunamiArrival) -> str:
        words = arrival.condition and self.voice.named(
            arrival.condition, ENGLISH_WORDS.get(arrival.condition, arrival.condition)
        )
        if words or arrival.time is None:
            return words or ""
        when = self.voice.clock(arrival.time)
        return self.say("first wave due {when}", when=when)
