"""Reads a time as people type it. Without an offset it is JST."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta

from consumer.i18n import tr
from consumer.settings.model import ConfigError
from consumer.settings.scalars import seconds_in
from handlers.model import JST

_DAY = timedelta(days=1)
_DAYS_AGO = {"today": 0, "今日": 0, "本日": 0, "きょう": 0, "yesterday": 1, "昨日": 1, "きのう": 1}
_DAYS_AGO |= {"一昨日": 2, "おととい": 2}
_BEFORE_REIWA = 2018
_TIME = re.compile(
    rf"(?:(?P<word>{'|'.join(_DAYS_AGO)})"
    r"|(?:(?:(?P<year>\d{4})|(?:令和|r)(?P<reiwa>\d{1,2}))[-/.年])?(?P<month>\d{1,2})[-/.月](?P<day>\d{1,2})日?)?"
    r"[ tの]*(?:(?P<hour>\d{1,2})[:時](?:(?P<minute>[0-5]?\d)(?:[:分](?:(?P<second>[0-5]\d)秒?)?)?)?)?"
    r"(?: ?jst)?"
)


def read_span(since: str | None, until: str | None, now: datetime) -> tuple[datetime, datetime | None]:
    """By default the 24 hours before its end. A day as `until` is included. Raises ConfigError."""
    end = None if until is None else _read(until, now, whole_day=True)
    start = (end or now) - _DAY if since is None else _read(since, now, whole_day=False)
    if end and start > end:
        raise ConfigError(tr("`since` must come before `until`"))
    return start, end


def _read(written: str, now: datetime, *, whole_day: bool) -> datetime:
    text = unicodedata.normalize("NFKC", written).strip().lower()
    with suppress(ValueError, OverflowError):
        if 1970 < (found := _meaning(text, now.astimezone(JST), whole_day)).year < 9999:
            return found
    raise ConfigError(
        tr(
            "{text} is not a time; write one like 2026/8/30, 2026/8/30 18:00, yesterday or 3d",
            text=repr(written[:40]),
        )
    )


def _meaning(text: str, now: datetime, whole_day: bool) -> datetime:
    if text in ("now", "今", "現在"):
        return now
    if (match := _TIME.fullmatch(text)) and any(match.groups()):
        day = now.replace(hour=0, minute=0, second=0, microsecond=0) - _DAYS_AGO.get(match["word"], 0) * _DAY
        if match["month"]:
            month, date = int(match["month"]), int(match["day"])
            year = int(match["reiwa"]) + _BEFORE_REIWA if match["reiwa"] else int(match["year"] or 0)
            day = datetime(year or now.year - ((month, date) > (now.month, now.day)), month, date, tzinfo=JST)
        if not match["hour"]:
            return day + _DAY * whole_day
        hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
        if hour > 24:
            raise ValueError
        found = day + timedelta(hours=hour, minutes=minute, seconds=second)
        # A bare time is the last at which the clock showed it.
        return found - _DAY * (found > now and not (match["word"] or match["month"]))
    if not text.isdigit() and (seconds := seconds_in(re.sub("(ago|前)$", "", text))):
        return now - timedelta(seconds=seconds)
    # In a URL, an offset's plus sign may have become a space.
    found = datetime.fromisoformat(re.sub(r"(T\S+) ", r"\1+", text.upper()))
    return found if found.tzinfo else found.replace(tzinfo=JST) + _DAY * (whole_day and text.isdigit())
