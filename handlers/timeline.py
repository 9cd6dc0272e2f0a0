"""Forecast periods, and how a newer forecast is laid over an older one.

Outlooks and early notices both give a class for each block of time. A newer telegram replaces only
the time that it speaks for.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from handlers.elements import Element, TelegramError, child, children, duration, moment, required
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import JST, Area, Kind, Part, pack
from handlers.telegram import Telegram

TIMES_OF_DAY = ("未明", "明け方", "朝", "昼前", "昼過ぎ", "夕方", "夜のはじめ頃", "夜遅く")
"""JMA's words for the day's three-hour blocks."""
_LONGEST_FORECAST = timedelta(days=7)


class Span(Struct, frozen=True, gc=False):
    start: datetime = field(name="from")
    until: datetime

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.until and other.start < self.until


class Run(Span, frozen=True, omit_defaults=True, kw_only=True):
    """A stretch of time in which one class is expected."""

    kind: Kind
    step: int = 0

    @property
    def rank(self) -> tuple[int, int]:
        return self.kind.severity.rank, self.step


_Span = TypeVar("_Span", bound=Span)
_Run = TypeVar("_Run", bound=Run)


def time_blocks(series: Element) -> dict[str, Span]:
    """A TimeSeriesInfo's blocks of time, by the id that its values refer to."""
    blocks = {}
    for define in children(child(series, "TimeDefines"), "TimeDefine"):
        start, length = moment(define, "DateTime"), duration(define, "Duration")
        if start is None or not length:
            raise TelegramError("a TimeDefine has no DateTime or no Duration")
        blocks[define.get("timeId", "")] = Span(start.astimezone(JST), (start + length).astimezone(JST))
    if not blocks:
        raise TelegramError("a TimeSeriesInfo has no TimeDefine")
    return blocks


def block_of(blocks: dict[str, Span], reference: str | None) -> Span:
    if reference not in blocks:
        raise TelegramError(f"refID {reference!r:.20} names no TimeDefine")
    return blocks[reference]


def item_area(item: Element) -> Area:
    code = required(item, "Area", "Code")
    if not (code.isascii() and code.isdigit() and len(code) in (6, 7)):
        raise TelegramError(f"{code[:20]!r} is not an area code")
    return Area(code, required(item, "Area", "Name"))


def properties(item: Element) -> Iterator[Element]:
    for kind in children(item, "Kind"):
        if child(kind, "Property") is None:
            raise TelegramError("a Kind has no Property")
        yield from children(kind, "Property")


def joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The same time in as few spans as possible, in order."""
    result: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start):
        if result and span.start <= result[-1].until:
            result[-1] = Span(result[-1].start, max(result[-1].until, span.until))
        else:
            result.append(Span(span.start, span.until))
    return tuple(result)


def without(spans: Iterable[_Span], holes: Iterable[Span]) -> list[_Span]:
    rest = list(spans)
    for hole in holes:
        pieces = []
        for span in rest:
            if not span.overlaps(hole):
                pieces.append(span)
                continue
            if span.start < hole.start:
                pieces.append(replace(span, until=hole.start))
            if hole.until < span.until:
                pieces.append(replace(span, start=hole.until))
        rest = pieces
    return rest


def superseded(old: Sequence[Run], new: Sequence[Run], spoken: Sequence[Span], opens: datetime) -> list[Span]:
    """The time for which a newer issue, whose first block begins at `opens`, replaces the old runs.

    An issue comes out about an hour before its first block. The block then running stands, so that an
    issue that says the same is silent, unless the issue takes back the time that follows on from it.
    """
    speaks_at_once = any(span.start <= opens < span.until for span in spoken)
    if speaks_at_once and _rank_at(new, opens) < _rank_at(old, opens):
        return [Span(opens - _LONGEST_FORECAST, opens), *spoken]
    return list(spoken)


def _rank_at(runs: Sequence[Run], time: datetime) -> tuple[int, int]:
    return max((run.rank for run in runs if run.start <= time < run.until), default=(0, 0))


def flattened(runs: Sequence[_Run]) -> list[_Run]:
    """One run for each moment, in order: the highest, and of equals the one given last."""
    kept: list[_Run] = []
    for run in sorted(runs, key=lambda run: run.rank, reverse=True):
        kept += without([run], kept)
    return sorted(kept, key=lambda run: run.start)


def highest(runs: Sequence[_Run]) -> list[_Run]:
    top = max(run.rank for run in runs)
    return sorted((run for run in runs if run.rank == top), key=lambda run: run.start)


def periods(runs: Sequence[Run]) -> list[tuple[Span, Kind]]:
    """Each unbroken period of one kind, in order."""
    kinds = dict.fromkeys(run.kind for run in runs)
    found = [(span, kind) for kind in kinds for span in joined(run for run in runs if run.kind == kind)]
    return sorted(found, key=lambda period: period[0].start)


def part_of(telegram: Telegram, ledger: str, content: Struct, horizon: datetime | None) -> Part:
    """A slot for each telegram, kept until all the time that it could overrule has passed."""
    packed = pack(content)
    slot = f"{telegram.issued_at:%Y%m%dT%H%M%S}-{zlib.crc32(packed):08x}"
    return Part(ledger, slot, packed, horizon or telegram.issued_at + _LONGEST_FORECAST)


def cancelled_areas(telegram: Telegram) -> set[str]:
    """The forecast areas of a 取消, whose Body may be empty."""
    areas = telegram.body.iterfind(".//{*}Area/{*}Code") if telegram.body is not None else ()
    listed = {forecast_area_of((code.text or "").strip()) for code in areas} & FORECAST_AREAS.keys()
    titled = {
        code
        for code, place in FORECAST_AREAS.items()
        if telegram.title.startswith(place.name.partition("（")[0].removesuffix("地方"))
    }
    if found := listed or {telegram.office_code} & FORECAST_AREAS.keys() or titled:
        return found
    raise TelegramError("a 取消 that names no forecast area")
