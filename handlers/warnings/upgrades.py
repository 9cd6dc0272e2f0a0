"""Reads the three ways in which a Kind announces a higher one."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from handlers.elements import Element, TelegramError, child, children, moment, text
from handlers.model import JST, Kind
from handlers.timeline import TIMES_OF_DAY
from handlers.warnings.details import ExpectedUpgrade, WarningCriterion
from handlers.warnings.kinds import (
    CLASSES,
    CODES_BY_NAME,
    LOW_CLASSES,
    Family,
    kind_of,
    sibling,
)
from handlers.warnings.properties import Fields, wording

_WHEN = re.compile(rf"(\d{{1,2}})日(?:({'|'.join(TIMES_OF_DAY)})|(\d{{1,2}})時)")
_SWITCH = re.compile(r"(.+?警報)(?:（(.+?)）)?")
_PRECISION = re.compile(r"PT(\d{1,2})H")


def announced(family: Family, kind: Fields, near: datetime | None) -> Iterator[ExpectedUpgrade]:
    """From `NextKind`, and from VPWW53's `WarningNotice`."""
    for group in kind.all("NextKinds"):
        if child(group, "NextKind") is None:
            raise TelegramError("NextKinds has no NextKind")
        for element in children(group, "NextKind"):
            yield _next_kind(family, element, near)
    for element in kind.all("WarningNotice"):
        note, when = text(element, "Note"), wording(child(element, "StartTime")) or ""
        match = _SWITCH.match(note)
        if match is None or match[1] not in CODES_BY_NAME:
            raise TelegramError(f"a WarningNotice names no known kind: {note[:40]!r}")
        start, until = span_of(when, near)
        expected = kind_of(family, CODES_BY_NAME[match[1]], match[1], match[2] or "")
        sentence = f"{when}までに{note}" if when else note
        yield ExpectedUpgrade(kind=expected, start=start, until=until, text=sentence)


def implied(family: Family, kind: Kind, criteria: Iterable[WarningCriterion]) -> Iterator[ExpectedUpgrade]:
    """From each `CriteriaPeriod` above the kind in force."""
    for period in criteria:
        if period.code in LOW_CLASSES:
            continue
        if period.code not in CLASSES:
            raise TelegramError(f"unknown CriteriaClass {period.code[:10]!r}")
        severity = CLASSES[period.code]
        if severity.rank > kind.severity.rank and (expected := sibling(family, kind.code, severity)):
            yield ExpectedUpgrade(
                kind=expected, start=period.start, until=period.until, text=period.text, local=period.local
            )


def span_of(phrase: str, near: datetime | None) -> tuple[datetime | None, datetime | None]:
    """The span that a phrase such as ７日夜のはじめ頃 means, in a telegram issued at `near`."""
    match = _WHEN.search(phrase)
    if match is None or near is None:
        return None, None
    today = near.astimezone(JST).replace(hour=0, minute=0, second=0, microsecond=0)
    for day in (today + timedelta(days=ahead) for ahead in range(-1, 8)):
        if day.day == int(match[1]):
            hour, length = (TIMES_OF_DAY.index(match[2]) * 3, 3) if match[2] else (int(match[3]), 1)
            return day + timedelta(hours=hour), day + timedelta(hours=hour + length)
    return None, None


def _next_kind(family: Family, element: Element, near: datetime | None) -> ExpectedUpgrade:
    fields = Fields(element)
    name, sentence = fields.text("Name"), fields.text("Sentence")
    # The manuals' own examples pair the right name with a wrong code.
    code = CODES_BY_NAME.get(name) or fields.text("Code")
    if not code:
        raise TelegramError("a NextKind has no Code")
    time = fields.one("DateTime")
    if time is not None and (at := moment(time)):
        precision = _PRECISION.fullmatch(time.get("precision", ""))
        span = at, at + timedelta(hours=int(precision[1]) if precision else 3)
    else:
        span = None
    start, until = span or span_of(sentence, near)
    kind = kind_of(family, code, name, fields.text("Condition"))
    return ExpectedUpgrade(kind=kind, start=start, until=until, text=sentence or None)
