"""Draws one typhoon's cells from its forecasts of the last day and its latest analysis."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby, takewhile
from typing import NamedTuple

from msgspec.json import decode
from msgspec.structs import replace

from handlers.japan import forecast_area_of
from handlers.model import Area, Forecast, Kind, Part, Picture, Product, Reading, Severity, pack
from handlers.typhoon.chances import CHANCES, HELD_FOR, PERIOD, SLOT, VALID_FOR, Chances
from handlers.typhoon.details import TyphoonDetails, TyphoonHours
from handlers.typhoon.track import ANALYSIS, TRACK, Analysis

HAZARD = "storm_zone"


class Step(NamedTuple):
    percent: int
    held_from: int
    """Once reached, the step holds down to this, so that a chance that wavers around it is no news."""
    severity: Severity


STEPS = (Step(70, 65, Severity.WARNING), Step(30, 25, Severity.ADVISORY), Step(5, 3, Severity.NOTICE))
"""Those of JMA's map."""
_KINDS = {
    least: Kind(f"chance_{step.percent}", f"暴風域に入る確率{least}%以上", step.severity, None)
    for step in STEPS
    for least in (step.percent, step.held_from)
}
LEAST_PERCENT = {kind: least for least, kind in _KINDS.items()}
"""A step that is only held has a name that is still true."""


def draw(parts: Sequence[Part], at: datetime, _added: Sequence[Part]) -> Picture:
    forecasts = [decode(part.content, type=Chances) for part in parts if part.slot.startswith(CHANCES)]
    latest = {p.slot: decode(p.content, type=Analysis) for p in parts if p.slot in (ANALYSIS, TRACK)}
    analysis, track = latest.get(ANALYSIS, Analysis()), latest.get(TRACK, Analysis()).track
    since_withdrawal = list(takewhile(lambda each: each.areas, reversed(forecasts)))
    # An ending is spelled out, so that it can name the typhoon.
    threatened = {code for f in forecasts for code, a in f.areas.items() if a.percent >= STEPS[-1].percent}
    readings = []
    for code in sorted(threatened):
        newest = next(each for each in reversed(forecasts) if code in each.areas)
        chance, history = newest.areas[code], [each for each in since_withdrawal if code in each.areas]
        details = TyphoonDetails(typhoon=newest.typhoon if newest.typhoon.number else analysis.typhoon)
        kind = None
        if history and at < newest.at + VALID_FOR:
            kind, details = _kind(code, history), replace(details, percent=chance.percent)
        if kind:
            details = replace(
                details,
                percent_by_day=chance.by_day,
                percent_by_3_hours=chance.by_3_hours,
                highest=tuple(_highest(newest.start, chance.by_3_hours)),
                centre=analysis.centre,
                track=track,
            )
        readings.append(
            Reading(
                product=Product.TYPHOON_FORECAST,
                hazard=HAZARD,
                area=Area(code, chance.name),
                subject=forecast_area_of(code),
                kind=kind,
                story=parts[0].ledger,
                details=pack(details),
                forecast=Forecast(newest.start, newest.start + PERIOD, None),
                as_of=newest.at,
                expires=newest.at + VALID_FOR,
            )
        )
    return Picture(tuple(readings), min((r.expires for r in readings if r.kind and r.expires), default=None))


def _kind(code: str, history: Sequence[Chances]) -> Kind | None:
    """`history` has the newest first. A forecast that was corrected does not count."""
    percents = [
        each.areas[code].percent
        for each, following in zip(history, (None, *history), strict=False)
        if history[0].at - each.at <= HELD_FOR and not (following and following.corrects)
    ]
    for step in STEPS:
        for percent in percents:
            if percent >= step.percent:
                return _KINDS[step.percent if percents[0] >= step.percent else step.held_from]
            if percent < step.held_from:
                break
    return None


def _highest(start: datetime, percents: Sequence[int | None]) -> Iterator[TyphoonHours]:
    highest = max(filter(None, percents), default=-1)
    for percent, run in groupby(percents):
        until = start + SLOT * len(list(run))
        if percent == highest:
            yield TyphoonHours(start, until)
        start = until
