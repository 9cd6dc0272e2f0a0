"""River flood forecasts."""

from collections.abc import Hashable, Iterator, Sequence

from consumer.events import Change
from consumer.i18n import phrase, plural
from consumer.wording import links
from consumer.wording.groups import ACTIVE, ENDINGS, Group, Move
from consumer.wording.layouts.base import Concern, Layout, details_of
from consumer.wording.places import prefectures_of
from consumer.wording.voice import clean, in_japanese
from handlers import english
from handlers.japan import PREFECTURES
from handlers.model import Kind
from handlers.river.details import Gauge, RiverDetails

_DANGER_LEVEL = 4
_MOST_SITES = 5
_NOT_SURELY = {
    Concern.ELSEWHERE: phrase("another river than you named"),
    Concern.PERHAPS: phrase("may not concern you"),
}


def _details(change: Change) -> RiverDetails:
    return details_of(change, RiverDetails) or RiverDetails()


class RiverLayout(Layout):
    unit = plural("{count:,} river", "{count:,} rivers")
    page = links.Page(phrase("JMA's river flood forecasts"), "flood/#{area}{lang}")
    section = "rivers"
    leads = True
    captions_lead = False
    changed_is_worse = True
    tells_what_remains = True

    def english(self, kind: Kind, change: Change) -> str | None:
        """Until 2026 the names held no level: 氾濫危険情報."""
        return super().english(kind, change) or (
            self.say("Level {level} flood report", level=kind.level) if kind.level else None
        )

    def place(self, change: Change) -> str:
        if not self.voice.english:
            return super().place(change)
        prefectures = "/".join(PREFECTURES[code].english for code in prefectures_of(change))
        name = english.river_name(change.area.name)
        return clean(
            self.say("river {name} in {prefectures}", name=name, prefectures=prefectures)
            if prefectures
            else self.say("river {name}", name=name),
            60,
        )

    def concern(self, change: Change) -> Concern:
        if not (reached := self.scope.reached(change)):
            return Concern.SURELY
        if all(self.scope.other_rivers(area, change) for area, _ in reached):
            return Concern.ELSEWHERE
        return Concern.PERHAPS if self.scope.reached_only_by_prefecture(change) else Concern.SURELY

    def apart(self, change: Change) -> Hashable:
        return self.concern(change)

    def instructions(self, group: Group) -> Iterator[str]:
        """Who need not act on it."""
        if group.move in ENDINGS:
            return
        sites = {
            (area.label or "", self.voice.join(own), self.place(change))
            for change in group.changes
            for area, _ in self.scope.reached(change)
            if (own := self.scope.other_rivers(area, change))
        }
        for label, named, river in sorted(sites)[:_MOST_SITES]:
            yield self.voice.pair(
                clean(label, 60),
                self.say(
                    "{river} is another river than the one you named ({named}).", river=river, named=named
                ),
            )
        if self.concern(group.first) is Concern.PERHAPS:
            yield self.say("JMA names only prefectures for this river, so your place may not be concerned.")

    def advice(self, group: Group) -> str:
        advice = super().advice(group)
        if not advice or self.concern(group.first) is Concern.SURELY:
            return advice
        return self.say("Only where this river can flood: {advice}", advice=advice)

    def gist(self, group: Group) -> str:
        if group.move not in ENDINGS and (concern := self.concern(group.first)) is not Concern.SURELY:
            overflows = self.say("has overflowed") if any(map(self._overflows, group.changes)) else ""
            return self.voice.join((overflows, self.say(_NOT_SURELY[concern])))
        if group.move in ACTIVE and any(map(self._overflows, group.changes)):
            return self.say("has overflowed")
        if group.move in ACTIVE and any(_details(change).imminent for change in group.changes):
            return self.say("flooding is imminent, or has begun")
        if group.move is Move.ROSE and len(group.changes) == 1:
            return self._near(group.first, 2)
        return super().gist(group)

    def captions(self, change: Change) -> Sequence[str]:
        return (self._near(change, 8), self._near(change, 2))

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        changes = [change for group in groups for change in group.changes]
        for change in changes:
            details = _details(change)
            if details.overflow_sites:
                yield self.voice.pair(self.say("Overflowed at"), self.voice.join(details.overflow_sites))
            elif details.imminent and not self.voice.reads_jma:
                # In Japanese, JMA's headline says this.
                yield self.say(
                    "{river}: flooding is imminent, and may have begun unseen ({term})",
                    river=self.place(change),
                    term=in_japanese("flooding is imminent, or has begun"),
                )
            for overflow in details.overflows[-2:]:
                districts = (
                    f"{town.name} {'・'.join(town.districts)}".strip() for town in overflow.municipalities
                )
                yield self.quote("：".join(filter(None, (overflow.text, "、".join(districts)))), 160)
        for change in changes:
            gauges = sorted(_details(change).gauges, key=_level, reverse=True)
            river = f"{self.place(change)} " if len(changes) > 1 else ""
            for gauge in gauges[: 1 if river else 3]:
                if text := self._gauge(gauge):
                    yield river + text
        for water in (water for change in changes for water in _details(change).floodwater):
            arrives = self.voice.clock(water.arrives_at)
            depth = water.max_depth_m and f"{water.max_depth_m:g} m"
            expected = (
                arrives and self.say("arrives about {arrives}", arrives=arrives),
                self.say("up to {depth} deep", depth=depth) if depth else "",
            )
            label = self.say("Floodwater forecast for {place}", place=water.place)
            yield self.voice.pair(label, self.voice.join(expected))

    def _overflows(self, change: Change) -> bool:
        details = _details(change)
        return bool(details.overflows or details.overflow_sites)

    def _near(self, change: Change, most: int) -> str:
        towns = self.towns([(town.code, town.name) for town in _details(change).municipalities], most)
        return towns and self.say("affects {towns}", towns=towns)

    def _gauge(self, gauge: Gauge) -> str:
        observed, parts = gauge.observed, []
        if observed and observed.value is not None:
            amount = f"{observed.value:g} {gauge.unit or ''}".strip()
            parts.append(self.voice.aside(amount, self.voice.clock(observed.at)))
        expected = [(value.value, value.at) for value in gauge.forecast if value.value is not None]
        if expected and (observed is None or observed.value is None or max(expected)[0] > observed.value):
            peak, at = f"{max(expected)[0]:g} {gauge.unit or ''}".strip(), self.voice.clock(max(expected)[1])
            parts.append(self.say("forecast {peak} at {at}", peak=peak, at=at))
        danger = next((limit for limit in gauge.thresholds if limit.level == _DANGER_LEVEL), None)
        if parts and danger:
            amount = f"{danger.value:g} {gauge.unit or ''}".strip()
            parts.append(
                self.voice.named(f"{danger.name} {amount}", self.say("level 4 at {amount}", amount=amount))
            )
        label = self.say("{name} gauge", name=gauge.name)
        return self.voice.pair(label, self.voice.join(parts)) if parts else ""


def _level(gauge: Gauge) -> int:
    return max((value.level or 0 for value in (gauge.observed, *gauge.forecast) if value), default=0)
