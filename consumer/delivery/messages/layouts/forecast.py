"""Upgrade notices, outlooks and early notices. None of them may read as a warning in force."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from consumer.delivery.messages import english, links
from consumer.delivery.messages.groups import ENDINGS, Group, Move, move_of, rank, rank_in_force
from consumer.delivery.messages.layouts.base import ARROWS, Layout
from consumer.delivery.messages.layouts.warning import WarningLayout
from consumer.delivery.messages.voice import clean
from consumer.events import Change
from handlers.model import Action, Kind


def _ran_out(change: Change, time: datetime) -> bool:
    until = change.forecast.until if change.forecast else None
    return change.action is Action.ENDED and until is not None and until <= time


class ForecastLayout(WarningLayout):
    def mark(self, group: Group) -> str:
        return super().mark(group) if group.move in ENDINGS else "🕒" + ARROWS.get(group.move, "")

    def expected(self, name: str) -> str:
        return self.say(f"{name}の可能性", f"{name} possible")

    def what(self, group: Group) -> str:
        name = self.name(group.kind, group.first)
        if group.move is Move.CAME_TRUE:
            return self.say(f"予測どおり発表：{name}", f"Forecast came true: {name}")
        if group.move is Move.WITHDRAWN:
            return self.say(f"【予測の取消】{self.expected(name)}", f"Forecast withdrawn: {name}")
        if group.move in ENDINGS:
            return self.say(f"【予測の終了】{self.expected(name)}", f"No longer forecast: {name}")
        tag = self.say("予測", "Forecast")
        if group.move is Move.FELL:
            tag = self.say("予測の引き下げ", "Forecast lowered")
        elif group.move is Move.CHANGED:
            tag = self.say("予測の更新", "Forecast updated")
        elif group.before:
            tag = self.say("予測の引き上げ", "Forecast raised")
        return self.say(f"【{tag}】", f"{tag}: ") + self.expected(name)

    def gist(self, group: Group) -> str:
        if group.move in ENDINGS:
            return "" if group.move is Move.CAME_TRUE else self.say("解除ではありません", "not an all-clear")
        start = min(
            (c.forecast.start for c in group.changes if c.forecast and c.forecast.start), default=None
        )
        if start is None or start <= self.voice.now:
            return ""
        return self.say(f"{self.voice.clock(start)}頃から", f"from about {self.voice.clock(start)}")

    def captions(self, change: Change) -> Sequence[str]:
        if change.after is None or change.forecast is None:
            return ()
        return (self.voice.span(change.forecast.start, change.forecast.until),)

    def remarks(self, group: Group) -> Iterator[str]:
        yield from super().remarks(group)
        forecasts = [change.forecast for change in group.changes if change.forecast]
        texts = {forecast.text for forecast in forecasts}
        if group.move not in ENDINGS and len(texts) == 1 and (text := texts.pop()):
            yield self.say("", "JMA: ") + clean(text, 160)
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
            "🕒 は今後の予測です。発表中の警報ではありません。",
            "🕒 marks a forecast, not a warning in force.",
        )


class OutlookLayout(ForecastLayout):
    page = ("気象庁の時系列情報", "JMA's warning timeline")

    @staticmethod
    def is_noise(change: Change, time: datetime) -> bool:
        return _ran_out(change, time) or change.severity.rank <= rank_in_force(change)

    def link(self, changes: Sequence[Change]) -> str:
        return links.area_page("warning_timeline", changes, self.voice) or f"{links.SITE}warning_timeline/"


class EarlyNoticeLayout(ForecastLayout):
    page = ("気象庁の早期注意情報", "JMA's early notices")

    @staticmethod
    def is_noise(change: Change, time: datetime) -> bool:
        return _ran_out(change, time) or move_of(change) is Move.CAME_TRUE

    def english(self, kind: Kind, change: Change) -> str | None:
        return f"{kind.code} chance of a warning ({english.hazard_name(change.hazard)[1]})"

    def expected(self, name: str) -> str:
        return name

    def link(self, changes: Sequence[Change]) -> str:
        return links.area_page("probability", changes, self.voice) or f"{links.SITE}probability/"
