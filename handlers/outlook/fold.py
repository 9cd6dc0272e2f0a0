"""Lays a forecast area's outlooks over each other, and gives the highest class still expected."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec.structs import replace

from handlers import timeline
from handlers.japan import forecast_area_of
from handlers.model import JST, Area, Forecast, Part, Picture, Product, Reading, pack
from handlers.outlook import tables
from handlers.outlook.details import Expectation, Issue, OutlookDetails, OutlookPeriod, OutlookRun
from handlers.outlook.figures import peaks
from handlers.timeline import Span

SOONER = timedelta(hours=3)

_decode = msgspec.json.Decoder(Issue).decode
_FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")


def draw(parts: Sequence[Part], now: datetime, _added: Sequence[Part]) -> Picture:
    cells: dict[tuple[str, str], list[OutlookRun]] = {}
    areas: dict[str, Area] = {}
    for issue in sorted((_decode(part.content) for part in parts), key=lambda issue: issue.order):
        if issue.cancelled:
            cells.clear()
        scopes = {code: scope for scope in issue.scopes for code in scope.areas} if cells else {}
        news = {(new.area.code, new.hazard): new for new in issue.expectations()}
        for (code, hazard), old in cells.items():
            if old and code in scopes:
                spoken = next((each.spans for each in scopes[code].spoken if hazard in each.hazards), ())
                cells[code, hazard] = _standing(old, news.get((code, hazard)), spoken, issue.opens)
        for key, new in news.items():
            areas[new.area.code] = new.area
            cells.setdefault(key, []).extend(new.runs)

    left = {key: [run for run in runs if run.until > now] for key, runs in sorted(cells.items())}
    due = min((run.until for runs in left.values() for run in runs), default=None)
    return Picture(tuple(_readings(left, areas)), due)


def _readings(cells: dict[tuple[str, str], list[OutlookRun]], areas: dict[str, Area]) -> Iterator[Reading]:
    """Neighbours that are told the same share one copy of it."""
    told: dict[bytes, Reading] = {}
    for (code, hazard), runs in cells.items():
        if runs:
            news = msgspec.json.encode((hazard, runs))
            if news not in told:
                told[news] = _reading(areas[code], hazard, runs)
            yield replace(told[news], area=areas[code], subject=forecast_area_of(code))


def _standing(
    old: list[OutlookRun], new: Expectation | None, spoken: Sequence[Span], opens: datetime
) -> list[OutlookRun]:
    """What is left of the older runs under a newer issue."""
    rest = []
    for locality in dict.fromkeys(run.locality for run in old):
        runs = [run for run in old if run.locality == locality]
        doubts = [doubt for doubt in new.doubts if _meet(doubt.locality, locality)] if new else []
        newer = [run for run in new.runs if _meet(run.locality, locality)] if new else []
        certain = timeline.without(spoken, (span for doubt in doubts for span in doubt.spans))
        rest += timeline.without(runs, timeline.superseded(runs, newer, certain, opens))
    return rest


def _meet(one: str | None, other: str | None) -> bool:
    return one is None or other is None or one == other


def _reading(area: Area, hazard: str, runs: list[OutlookRun]) -> Reading:
    top = timeline.highest(runs)
    kind, spans = top[0].kind, timeline.joined(top)
    sentence = tables.SENTENCE.format(periods="、".join(map(_wording, spans)), name=kind.name)
    return Reading(
        product=Product.OUTLOOK,
        hazard=hazard,
        area=area,
        subject=forecast_area_of(area.code),
        kind=kind,
        forecast=Forecast(spans[0].start, spans[-1].until, sentence),
        sooner=SOONER,
        details=pack(_details(runs)),
    )


def _details(runs: list[OutlookRun]) -> OutlookDetails:
    periods = [
        OutlookPeriod(span.start, span.until, code=kind.code, name=kind.name, locality=locality)
        for locality in dict.fromkeys(run.locality for run in runs)
        for span, kind in timeline.periods(timeline.flattened([r for r in runs if r.locality == locality]))
    ]
    # What is left of an older run may have lost the block of its peak to a newer issue.
    figures = [figure for run in runs for figure in run.figures if figure.overlaps(run)]
    return OutlookDetails(
        periods=tuple(sorted(periods, key=lambda period: period.start)),
        figures=peaks(figures),
        additions=tuple(dict.fromkeys(note for run in runs for note in run.additions)),
    )


def _wording(span: Span) -> str:
    first, last = _block_name(span.start), _block_name(span.until - timedelta(seconds=1))
    return first if first == last else tables.PERIOD_WORDING.format(first=first, last=last)


def _block_name(time: datetime) -> str:
    local = time.astimezone(JST)
    day = str(local.day).translate(_FULL_WIDTH)
    return tables.BLOCK_WORDING.format(day=day, time=timeline.TIMES_OF_DAY[local.hour // 3])
