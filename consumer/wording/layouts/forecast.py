"""Upgrade notices, outlooks and early notices. None of them may read as a warning in force."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from consumer.events import Change
from consumer.i18n import phrase
from consumer.wording import links
from consumer.wording.groups import ENDINGS, Group, Move, kind_of
from consumer.wording.layouts.base import ARROWS, Layout, details_of
from consumer.wording.layouts.warning import WarningLayout
from consumer.wording.quantities import Quantity, extremes
from consumer.wording.voice import clean, in_japanese
from handlers import english
from handlers.model import Kind, rank
from handlers.outlook.details import OutlookDetails
from handlers.outlook.tables import KINDS
from handlers.registry import hazard_name

_OUTLOOK = phrase("{hazard} at {level}")
_CHANCE = phrase("{chance} chance of a warning ({hazard})")
_TAGS = {
    Move.FELL: phrase("Forecast lowered"),
    Move.RESTORED: phrase("Forecast corrected"),
    Move.CHANGED: phrase("Forecast updated"),
    Move.WITHDRAWN: phrase("Forecast withdrawn"),
    Move.ENDED: phrase("Forecast ended"),
    Move.CAME_TRUE: phrase("Forecast came true"),
}


class ForecastLayout(Layout):
    tells_what_remains = True
    quotes_jma = True
    """Whether `forecast.text` is JMA's own sentence."""

    def mark(self, group: Group) -> str:
        if group.move in ENDINGS and group.move is not Move.CAME_TRUE:
            return super().mark(group)
        return "🕒" + ARROWS.get(group.move, "")

    def expected(self, name: str) -> str:
        return name

    def topic(self, group: Group) -> str:
        return self.name(group.kind, group.first)

    def what(self, group: Group) -> str:
        name = self.topic(group)
        usual = phrase("Forecast raised") if group.before else phrase("Forecast")
        tag = self.say(_TAGS.get(group.move, usual))
        bare = group.move is Move.CAME_TRUE or (group.move in ENDINGS and self.voice.english)
        return self.say("[{tag}] {name}", tag=tag, name=name if bare else self.expected(name))

    def gist(self, group: Group) -> str:
        if group.move in ENDINGS:
            return "" if group.move is Move.CAME_TRUE else self.say("not an all-clear")
        starts = [c.forecast.start for c in group.changes if c.forecast and c.forecast.start]
        if not starts or min(starts) <= self.voice.now:
            return ""
        when = self.voice.clock(min(starts))
        return self.say("from about {when}", when=when)

    def captions(self, change: Change) -> Sequence[str]:
        if change.after is None or change.forecast is None:
            return ()
        span = self.voice.span(change.forecast.start, change.forecast.until)
        return (self.voice.pair(self.say("When"), span),) if span else ()

    def remarks(self, group: Group) -> Iterator[str]:
        yield from super().remarks(group)
        forecasts = [change.forecast for change in group.changes if change.forecast]
        texts = {forecast.text for forecast in forecasts}
        if self.quotes_jma and group.move not in ENDINGS and len(texts) == 1 and (text := texts.pop()):
            yield self.quote(text, 160)
        kinds = sorted(dict.fromkeys(forecast.in_force for forecast in forecasts), key=rank, reverse=True)
        if any(kinds) and group.move not in (Move.ENDED, Move.WITHDRAWN):
            plain = Layout(self.scope, self.voice)
            names = self.voice.join(plain.name(kind, group.first) for kind in kinds if kind)
            varies = self.say("varies by place") if len(kinds) > 1 else ""
            yield self.voice.pair(self.say("In force now"), self.voice.aside(names, varies))

    def advice(self, group: Group) -> str:
        return ""

    def caveat(self, group: Group) -> str:
        if group.move is Move.ENDED:
            return self.say("Only the forecast has ended. No warning is lifted by this.")
        if group.move in ENDINGS:
            return super().caveat(group)
        return self.say("A forecast is not a warning in force.")


class UpgradeLayout(ForecastLayout):
    page = WarningLayout.page

    def expected(self, name: str) -> str:
        return self.say("{name} expected", name=name)

    def label(self, kind: Kind, change: Change) -> str:
        name = self.name(kind, change)
        return self.say("May be raised to {name}", name=name)


class OutlookLayout(ForecastLayout):
    page = links.Page(phrase("JMA's warning timeline"), "warning_timeline/#{area}{lang}")
    quotes_jma = False

    def japanese(self, kind: Kind, change: Change) -> str:
        return in_japanese(_OUTLOOK, hazard=hazard_name(change.hazard)[0], level=kind.name)

    def english(self, kind: Kind, change: Change) -> str | None:
        return self.say(_OUTLOOK, hazard=hazard_name(change.hazard)[1], level=english.words(kind.name))

    def expected(self, name: str) -> str:
        return self.say(phrase("{name} expected", context="a level of danger"), name=name)

    def periods(self, change: Change) -> list[tuple[datetime, datetime, Kind]]:
        details = details_of(change, OutlookDetails)
        return (
            [(p.start, p.until, KINDS.get(p.code) or kind_of(change)) for p in details.periods]
            if details
            else []
        )

    def figures(self, groups: Sequence[Group]) -> Iterator[str]:
        changes = [change for group in groups for change in group.changes]
        found = [details for change in changes if (details := details_of(change, OutlookDetails))]
        quantities = [Quantity(f.name, f.value, f.unit, f.locality) for d in found for f in d.figures]
        return extremes(quantities, self.voice, several=len({change.area for change in changes}) > 1)


class EarlyNoticeLayout(ForecastLayout):
    page = links.Page(phrase("JMA's early notices"), "probability/#{area}{lang}")

    def japanese(self, kind: Kind, change: Change) -> str:
        return in_japanese(_CHANCE, hazard=hazard_name(change.hazard)[0], chance=kind.name)

    def english(self, kind: Kind, change: Change) -> str | None:
        return self.say(_CHANCE, hazard=hazard_name(change.hazard)[1], chance=clean(kind.code).title())
