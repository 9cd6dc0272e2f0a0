"""Draws one picture from both types, with one value for each moment."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import msgspec

from handlers import timeline
from handlers.early_notice.details import AreaNotice, EarlyNoticeDetails, EarlyNoticePeriod, Issue, NoticeRun
from handlers.early_notice.tables import HAZARDS
from handlers.japan import forecast_area_of
from handlers.model import Area, Forecast, Part, Picture, Product, Reading, pack
from handlers.timeline import Span

SOONER = timedelta(days=1)
_DAY = timedelta(days=1)

_decode = msgspec.json.Decoder(Issue).decode


def draw(parts: Sequence[Part], now: datetime, _added: Sequence[Part]) -> Picture:
    # Where both types speak of a day, VPFD61 decides, whichever was issued last.
    issues = sorted((_decode(part.content) for part in parts), key=lambda issue: not issue.later)
    finest = {notice.area.code: notice.area for issue in issues if not issue.later for notice in issue.areas}
    cells: dict[tuple[str, str], list[NoticeRun]] = defaultdict(list)
    areas: dict[str, Area] = {}
    dues = []
    for issue in issues:
        if issue.span is None:
            for key, runs in cells.items():
                cells[key] = [run for run in runs if run.later != issue.later]
            continue
        waiting = _awaits_its_pair(issue, issues, now)
        if waiting:
            dues.append(issue.reported_at)
        for area, notice in _by_area(issue, finest):
            areas[area.code] = area
            for hazard in HAZARDS:
                old, new = cells[area.code, hazard], notice.runs.get(hazard, ())
                if old:
                    spoken = timeline.without([issue.span], notice.gaps.get(hazard, ()))
                    if waiting:
                        spoken = timeline.without(spoken, _may_cross(old, issue.span, later=issue.later))
                    if not issue.later:
                        spoken = timeline.superseded(old, new, spoken, issue.span.start)
                    old = timeline.without(old, spoken)
                cells[area.code, hazard] = [*old, *new]

    readings = []
    for (code, hazard), runs in sorted(cells.items()):
        if left := [run for run in timeline.flattened(runs) if run.until > now]:
            readings.append(_reading(areas[code], hazard, left))
            dues.append(left[0].until)
    return Picture(tuple(readings), min(dues, default=None) if readings else None)


def _awaits_its_pair(issue: Issue, issues: Sequence[Issue], now: datetime) -> bool:
    """Whether the other type is about to be issued too."""
    others = [other.reported_at for other in issues if other.later != issue.later]
    return issue.paired and now < issue.reported_at and bool(others) and max(others) < issue.reported_at


def _may_cross(old: Sequence[NoticeRun], span: Span, *, later: bool) -> list[Span]:
    """The day next to the other type's, if the peak lies wholly in it. It is not taken back just yet.

    Otherwise a storm that moves from one type's days to the other's would end, and begin minutes later.
    """
    day = Span(span.start, span.start + _DAY) if later else Span(span.until - _DAY, span.until)
    own = [run for run in old if run.overlaps(span)]
    return [day] if own and all(run.overlaps(day) for run in timeline.highest(own)) else []


def _by_area(issue: Issue, finest: dict[str, Area]) -> Iterator[tuple[Area, AreaNotice]]:
    """Each notice under VPFD61's areas, so that a day stays in its cell as it comes nearer.

    An area that only VPFW60 has stands for those of its forecast area that VPFW60 does not list.
    """
    listed = {notice.area.code for notice in issue.areas}
    for notice in issue.areas:
        home = forecast_area_of(notice.area.code)
        unlisted = [a for code, a in finest.items() if code not in listed and forecast_area_of(code) == home]
        for area in unlisted if unlisted and notice.area.code not in finest else [notice.area]:
            yield area, notice


def _reading(area: Area, hazard: str, runs: list[NoticeRun]) -> Reading:
    top = timeline.highest(runs)
    periods = (
        EarlyNoticePeriod(at.start, at.until, kind.code, kind.name) for at, kind in timeline.periods(runs)
    )
    sentence = next((run.text for run in reversed(top) if run.text), None)
    return Reading(
        product=Product.EARLY_NOTICE,
        hazard=hazard,
        area=area,
        subject=forecast_area_of(area.code),
        kind=top[0].kind,
        step=top[0].step,
        forecast=Forecast(top[0].start, top[-1].until, sentence),
        sooner=SOONER,
        details=pack(EarlyNoticeDetails(tuple(periods))),
    )
