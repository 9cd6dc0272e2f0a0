"""Tsunami: the coast, the height and the time come first, and then JMA's own instruction."""

import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec.structs import replace

from consumer.events import Change
from consumer.wording.groups import ACTIVE, ENDINGS, Group, Move
from consumer.wording.layouts.base import Layout, details_of
from consumer.wording.layouts.earthquake import hypocentre
from consumer.wording.voice import clean
from handlers.model import Kind, Severity
from handlers.tsunami.details import TsunamiArrival, TsunamiDetails, TsunamiHeight
from handlers.tsunami.tables import ENGLISH_WORDS, GRADES, SEVERITIES

_EVACUATE = ("ただちに高台へ避難", "evacuate to high ground now")
_CALLS = {
    Severity.EMERGENCY: _EVACUATE,
    Severity.URGENT: _EVACUATE,
    Severity.WARNING: ("海岸から離れて", "leave the water and the shore"),
}
_FOR_OTHERS = ("沿岸部と川沿いが対象です", "for coasts and riversides")
_MOST_INLAND = 10
_STAY_AWAY = ("避難を続けてください", "stay on high ground")
_TO_HIGH_GROUND = (
    "沿岸部や川沿いから、ただちに高台や避難ビルへ避難してください。解除されるまで戻らないでください。",
    "Leave coasts and riversides now for high ground or an evacuation building. "
    "Waves come again and again: stay there until the warning is lifted.",
)
_INSTRUCTIONS = {
    Severity.EMERGENCY: _TO_HIGH_GROUND,
    Severity.URGENT: _TO_HIGH_GROUND,
    Severity.WARNING: (
        "海から上がり、海岸から離れてください。解除されるまで近づかないでください。",
        "Get out of the sea and leave the shore. Keep away until the advisory is lifted.",
    ),
    Severity.NOTICE: (
        "海面の変動が続くおそれがあります。海では注意してください。",
        "Take care in and near the sea.",
    ),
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
    unit = ("沿岸", "coast", "coasts")
    page = ("気象庁の津波情報", "JMA's tsunami map", "map.html#contents=tsunami&{lang}")
    tile_mark = ("津波", "Tsu")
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
            return self.say(f"{name} 予想の高さを更新", f"{name}, expected height revised")
        if group.move is Move.FELL and group.kind.severity is Severity.NOTICE and group.before:
            before, name = self.name(group.before, group.first), self.name(group.kind, group.first)
            return self.say(f"{before} 解除、{name}に切り替え", f"{before} lifted, now {name}")
        return super().what(group)

    def gist(self, group: Group) -> str:
        call = _CALLS.get(group.kind.severity)
        if call and self._is_inland(group):
            return self.say(*_FOR_OTHERS)
        if group.move is Move.FELL and call:
            return self.say(*(_STAY_AWAY if call is _EVACUATE else call))
        if group.move not in ACTIVE or call is None:
            return super().gist(group)
        found = [_details(change) for change in group.changes]
        height = self._height(found[0].height)
        if len({_size(details.height) for details in found}) > 1 and height:
            height = self.say(f"最大 {height}", f"up to {height}")
        arrivals = [details.arrival for details in found if details.arrival]
        first = self._arrival(min(arrivals, key=self._soonest)) if arrivals else ""
        facts = self.voice.join((height and self.say(f"予想 {height}", height), first))
        return self.say("｜", "; ").join(part for part in (facts, self.say(*call)) if part)

    def short_gist(self, group: Group) -> str:
        if self._is_inland(group):
            return self.gist(group)
        return self.say(*_CALLS.get(group.kind.severity, ("", ""))) if group.move in ACTIVE else ""

    def _is_inland(self, group: Group) -> bool:
        return group.move in (*ACTIVE, Move.FELL) and all(map(self.scope.inland, group.changes))

    def captions(self, change: Change) -> Sequence[str]:
        details = _details(change)
        height = self._height(details.height)
        expected = height and self.say(f"予想 {height}", f"{height} expected")
        arrival = self._arrival(details.arrival) if details.arrival else ""
        return (self.voice.join((expected, arrival)), expected)

    def instructions(self, group: Group) -> Iterator[str]:
        if group.move not in ENDINGS and group.move is not Move.PEAKED:
            if inland := self.places(group.changes).inland:
                yield self._upriver([area.label or self.say(at.japanese, at.english) for area, at in inland])
            jma = next(filter(None, (_details(change).instruction for change in group.changes)), "")
            if self.voice.english or not jma:
                yield self.say(*_INSTRUCTIONS.get(group.kind.severity, ("", "")))
            if jma:
                yield self.quote(jma, 500)

    def advice(self, group: Group) -> str:
        return ""  # Its instructions say it.

    def _upriver(self, names: Sequence[str]) -> str:
        where, rest = clean(self.voice.join(names[:_MOST_INLAND]), 200), len(names) - _MOST_INLAND
        if rest > 0:
            where += self.say(f" ほか{rest}か所", f" and {rest:,} more")
        return self.say(
            f"{where}は海に面していませんが、津波は川をさかのぼることがあります。",
            f"{where}: not on the coast, but a tsunami can travel up rivers.",
        )

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        found = [_details(change) for group in groups for change in group.changes]
        waves = [wave for details in found for wave in details.observed if wave.height]
        waves.sort(key=lambda wave: _size(wave.height), reverse=True)
        if seen := self.voice.join(f"{wave.name} {self._height(wave.height)}" for wave in waves[:4]):
            label = self.say(
                "これまでの観測（さらに高くなるおそれ）", "Observed so far (higher waves may follow)"
            )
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
        return f"{'over ' if height.over else 'under ' if height.under else ''}{height.metres:g} m"

    def _soonest(self, arrival: TsunamiArrival) -> tuple[bool, datetime]:
        return arrival.condition is None, arrival.time or self.voice.now

    def _arrival(self, arrival: TsunamiArrival) -> str:
        words = arrival.condition and self.say(
            arrival.condition, ENGLISH_WORDS.get(arrival.condition, arrival.condition)
        )
        if words or arrival.time is None:
            return words or ""
        when = self.voice.clock(arrival.time)
        return self.say(f"到達予想 {when}", f"first wave due {when}")
