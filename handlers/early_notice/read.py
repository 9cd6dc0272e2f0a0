"""Reduces a VPFD61 or VPFW60 to the time that it speaks for and the likelihoods in it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from handlers import timeline
from handlers.early_notice.details import AreaNotice, Issue, NoticeRun
from handlers.early_notice.tables import (
    HAZARDS,
    HAZARDS_OF,
    ISSUED_WITH,
    LATER_DAYS,
    LEVEL_ONE,
    LIKELIHOODS,
    NOT_EXPECTED,
    PAIRED_HOURS,
)
from handlers.elements import Element, TelegramError, children, descendants, required, text
from handlers.japan import forecast_area_of
from handlers.model import JST, Area, Kind, Report, Severity
from handlers.telegram import Telegram
from handlers.timeline import Span
from handlers.unknown import severity_from_name


def _ledger_of(code: str) -> str:
    area = forecast_area_of(code)
    return ISSUED_WITH.get(area, area)


def read(telegram: Telegram) -> Report:
    later = telegram.code == LATER_DAYS
    if telegram.cancelled:
        issue = Issue(later=later, reported_at=telegram.reported_at)
        names = sorted({_ledger_of(area) for area in timeline.cancelled_areas(telegram)})
        return Report(parts=tuple(timeline.part_of(telegram, name, issue, None) for name in names))

    series = likelihood_series(telegram)
    blocks = timeline.time_blocks(series)
    # VPFD61 has taken over VPFW60's first day, which JMA will in time leave blank.
    used = sorted(blocks.values(), key=lambda block: block.start)[1 if later else 0 :]
    if not used:
        raise TelegramError("no day after the first is defined")
    span = Span(used[0].start, max(block.until for block in used))
    problems: list[str] = []
    ledgers = defaultdict(list)
    for item in children(series, "Item"):
        area = None
        try:
            area = timeline.item_area(item)
            ledgers[_ledger_of(area.code)].append(_notice(item, area, blocks, span, later, problems))
        except TelegramError as error:
            problems.append(f"unreadable Item {text(item, 'Area', 'Code')[:20]}: {error}")
            if area:
                ledgers[_ledger_of(area.code)].append(AreaNotice(area, gaps=dict.fromkeys(HAZARDS, (span,))))
    if not ledgers:
        raise TelegramError(problems[0])
    hour = telegram.reported_at.astimezone(JST)
    paired = hour.time() in PAIRED_HOURS and hour - telegram.issued_at <= timedelta(hours=1)
    parts = []
    for name, areas in ledgers.items():
        issue = Issue(later=later, reported_at=hour, paired=paired, span=span, areas=tuple(areas))
        parts.append(timeline.part_of(telegram, name, issue, span.until))
    return Report(parts=tuple(parts), problems=tuple(dict.fromkeys(problems)))


def likelihood_series(telegram: Telegram) -> Element:
    for series in descendants(telegram.body, "TimeSeriesInfo"):
        if any(True for item in children(series, "Item") for _ in likelihoods(item)):
            return series
    raise TelegramError("no PossibilityRankOfWarning is in the Body")


def likelihoods(element: Element) -> Iterator[Element]:
    return descendants(element, "PossibilityRankOfWarning")


def _notice(
    item: Element, area: Area, blocks: dict[str, Span], span: Span, later: bool, problems: list[str]
) -> AreaNotice:
    runs: dict[str, list[NoticeRun]] = defaultdict(list)
    known: dict[str, list[Span]] = {}
    unknown = []
    for prop in timeline.properties(item):
        name = required(prop, "Type")
        if name not in HAZARDS_OF:
            unknown.append(f"unknown hazard {name[:40]}")
        for hazard in HAZARDS_OF.get(name, ()):
            known.setdefault(hazard, [])
            for value in likelihoods(prop):
                block = timeline.block_of(blocks, value.get("refID"))
                word = text(value) or value.get("condition", "")
                if not word:
                    raise TelegramError(f"{name} has a value that is empty")
                if word in LIKELIHOODS or word in NOT_EXPECTED:
                    known[hazard].append(block)
                else:
                    unknown.append(f"unknown likelihood {word[:20]}")
                if word not in NOT_EXPECTED and block.overlaps(span):
                    runs[hazard].append(_run(block, hazard, word, later, text(prop, "Text") or None))
    if not known:
        raise TelegramError("no known hazard is in it")
    problems += unknown
    # A hazard that is left out is not expected, unless it may be what could not be understood.
    absent = [] if unknown else [span]
    gaps = {hazard: tuple(timeline.without([span], known.get(hazard, absent))) for hazard in HAZARDS}
    return AreaNotice(
        area,
        {hazard: tuple(found) for hazard, found in runs.items()},
        {hazard: spans for hazard, spans in gaps.items() if spans},
    )


def _run(block: Span, hazard: str, word: str, later: bool, sentence: str | None) -> NoticeRun:
    if word in LIKELIHOODS:
        code, step = LIKELIHOODS[word]
        kind = Kind(code, word, Severity.NOTICE, 1 if hazard in LEVEL_ONE else None)
    else:
        kind, step = Kind(word, word, severity_from_name(word), None), 0
    return NoticeRun(block.start, block.until, kind=kind, step=step, later=later, text=sentence)
