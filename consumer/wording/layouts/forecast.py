"""Upgrade notices, outlooks and early notices. None of them may read as a warning in force."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from consumer.events import Change
from consumer.wording.groups import ENDINGS, Group, Move, kind_of
from consumer.wording.layouts.base import ARROWS, Layout, details_of
from consumer.wording.layouts.warning import WarningLayout
from consumer.wording.quantities import Quantity, extremes
from consumer.wording.voice import clean
from handlers import english
from handlers.model import Kind, rank
from handlers.outlook.details import OutlookDetails
from handlers.outlook.tables import KINDS
from handlers.registry import hazard_name

_TAGS = {
    Move.FELL: ("予測の引き下げ", "Forecast lowered"),
    Move.RESTORED: ("予測の訂正", "Forecast corrected"),
    Move.CHANGED: ("予測の更新", "Forecast updated"),
    Move.WITHDRAWN: ("予測の取消", "Forecast withdrawn"),
    Move.ENDED: ("予測の終了", "Forecast ended"),
    Move.CAME_TRUE: ("予測どおり発表", "Forecast came true"),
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

    def what(self, group: Group) -> str:
        name = self.name(group.kind, group.first)
        usual = ("予測の引き上げ", "Forecast raised") if group.before else ("予測", "Forecast")
        tag = self.say(*_TAGS.get(group.move, usual))
        bare = group.move is Move.CAME_TRUE or (group.move in ENDINGS and self.voice.english)
        return self.say(f"【{tag}】", f"[{tag}] ") + (name if bare else self.expected(name))

    def gist(self, group: Group) -> str:
        if group.move in ENDINGS:
            return "" if group.move is Move.CAME_TRUE else self.say("解除ではありません", "not an all-clear")
        starts = [c.forecast.start for c in group.changes if c.forecast and c.forecast.start]
        if not starts or min(starts) <= self.voice.now:
            return ""
        when = self.voice.clock(min(starts))
        return self.say(f"{when}頃から", f"from about {when}")

    def captions(self, change: Change) -> Sequence[str]:
        if change.after is None or change.forecast is None:
            return ()
        span = self.voice.span(change.forecast.start, change.forecast.until)
        return (self.voice.pair(self.say("時期", "When"), span),) if span else ()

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
            varies = self.say("地域により異なる", "varies by place") if len(kinds) > 1 else ""
            yield self.voice.pair(self.say("現在発表中", "In force now"), self.voice.aside(names, varies))

    def advice(self, group: Group) -> str:
        return ""

    def caveat(self, group: Group) -> str:
        if group.move is Move.ENDED:
            return self.say(
                "予測が出なくなっただけで、警報の解除ではありません。",
                "Only the forecast has ended. No warning is lifted by this.",
            )
        if group.move in ENDINGS:
            return super().caveat(group)
        return self.say(
            "【予測】は今後の見通しです。発表中の警報ではありません。",
            "A forecast is not a warning in force.",
        )


class UpgradeLayout(ForecastLayout):
    page = WarningLayout.page

    def expected(self, name: str) -> str:
        return self.say(f"{name}に切り替わる可能性", f"{name} expected")

    def label(self, kind: Kind, change: Change) -> str:
        name = self.name(kind, change)
        return self.say(self.expected(name), f"May be raised to {name}")


class OutlookLayout(ForecastLayout):
    page = ("気象庁の時系列情報", "JMA's warning timeline", "warning_timeline/#{area}{lang}")
    quotes_jma = False

    def japanese(self, kind: Kind, change: Change) -> str:
        return f"{hazard_name(change.hazard)[0]}の危険度が{kind.name}"

    def english(self, kind: Kind, change: Change) -> str | None:
        return f"{hazard_name(change.hazard)[1]} at {english.words(kind.name)}"

    def expected(self, name: str) -> str:
        return self.say(f"{name}になる見込み", f"{name} expected")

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
    page = ("気象庁の早期注意情報", "JMA's early notices", "probability/#{area}{lang}")

    def japanese(self, kind: Kind, change: Change) -> str:
        return f"{hazard_name(change.hazard)[0]}の警報級の可能性［{kind.name}］"

    def english(self, kind: Kind, change: Change) -> str | None:
        return f"{clean(kind.code).title()} chance of a warning ({hazard_name(change.hazard)[1]})"
