"""Lays periods and gaps out along the time that was asked for, for the page and the printed record."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from msgspec import Struct

from consumer.history.query import Question
from consumer.history.rows import Gap, Period
from consumer.history.words import Words, change_of
from consumer.wording.layouts import lasts
from handlers.model import JST, rank
from handlers.registry import hazard_name, traits

_LAST_VISIBLE = 98.5
_TICKS = 6
_TICK_MINUTES = (1, 5, 10, 30, 60, 120, 180, 240, 360, 720)


class Bar(Struct, frozen=True):
    """`left` and `width` are percentages. A gap has no colour."""

    left: float
    width: float
    text: str
    times: str
    colour: str
    site: str | None


class Lane(Struct, frozen=True):
    """One hazard at one site."""

    site: str
    topic: str
    forecast: bool
    bars: list[Bar]


class Timeline(Struct, frozen=True):
    ticks: list[tuple[float, str]]
    gaps: list[Bar]
    lanes: list[Lane]
    more: int
    """How many lanes are left out."""


def timeline(
    question: Question, periods: Sequence[Period], gaps: Sequence[Gap], words: Words, most: int
) -> Timeline:
    """The sites where the gravest kinds stood come first, and forecasts last."""
    voice, since = words.voice, question.since
    length = max(min(question.until or question.now, question.now) - since, timedelta(seconds=1))

    def position(time: datetime) -> float:
        return round(100 * min(1, max(0, (time - since) / length)), 2)

    def bar(row: Period | Gap, text: str, colour: str = "") -> Bar:
        is_moment = isinstance(row, Period) and not lasts(change_of(row))
        left, right = position(row.start), position(row.start if is_moment else row.until or question.now)
        times = voice.moment(row.start) if is_moment else voice.span(row.start, row.until)
        return Bar(min(left, _LAST_VISIBLE), max(0, round(right - left, 2)), text, times, colour, row.site)

    def lane(rows: list[Period]) -> Lane:
        first = rows[0]
        product = traits(first.product)
        names = [voice.named(*hazard_name(first.hazard)), words.place(first)]
        names += [voice.named(product.japanese, product.english)] * (not product.foretold)
        bars = [bar(row, words.kind(row), words.layouts[row.product].colour_of(row.kind)) for row in rows]
        return Lane(
            first.site, voice.join(name for name in names if name != first.site), first.forecast, bars
        )

    found: dict[tuple[bool, str, str, str, str], list[Period]] = {}
    gravest: dict[tuple[bool, str], int] = {}
    for row in periods:
        found.setdefault((row.forecast, row.site, row.area.code, row.product, row.hazard), []).append(row)
        gravest[row.forecast, row.site] = max(gravest.get((row.forecast, row.site), 0), rank(row.kind))
    order = sorted(
        found, key=lambda k: (k[0], -gravest[k[:2]], k[1], -max(rank(r.kind) for r in found[k]), k)
    )
    return Timeline(
        ticks=[(position(time), text) for time, text in _ticks(since, length)],
        gaps=[bar(gap, voice.pair(gap.site or "", words.gap(gap))) for gap in gaps],
        lanes=[lane(found[key]) for key in order[:most]],
        more=len(order[most:]),
    )


def _ticks(since: datetime, length: timedelta) -> list[tuple[datetime, str]]:
    steps = (timedelta(minutes=minutes) for minutes in _TICK_MINUTES)
    step = next((s for s in steps if s * _TICKS >= length), timedelta(days=length.days // _TICKS + 1))
    midnight = since.astimezone(JST).replace(hour=0, minute=0, second=0, microsecond=0)
    first = midnight - (midnight - since) // step * step
    times = (first + step * count for count in range(_TICKS + 1))
    return [
        (time, f"{time:%H:%M}" if time.hour or time.minute else f"{time.month}/{time.day}")
        for time in times
        if time < since + length * 0.95
    ]
