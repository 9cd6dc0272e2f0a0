"""How lists, times and outside text are written in each language."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

from consumer.i18n import phrase, plural
from consumer.i18n.catalogue import ENGLISH, JAPANESE, catalogue
from consumer.i18n.terms import WEEKDAYS
from consumer.settings.model import Language
from handlers.model import JST

# Controls, line breaks, lone surrogates, and the invisible characters that reorder text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b-\u200f\u2028-\u202e\u2060-\u2069\ufeff\ud800-\udfff]+")
_SPACES = re.compile(" [ \u3000]+")
_MONTHS = (
    phrase("Jan"),
    phrase("Feb"),
    phrase("Mar"),
    phrase("Apr"),
    phrase("May"),
    phrase("Jun"),
    phrase("Jul"),
    phrase("Aug"),
    phrase("Sep"),
    phrase("Oct"),
    phrase("Nov"),
    phrase("Dec"),
)
_COMMA = phrase(", ", context="between the items of a list")
_DAYS = plural("{count} day", "{count} days")


def clean(text: str, limit: int | None = None) -> str:
    """The text on one line, cut to `limit` characters."""
    if not text.isprintable() or "  " in text:
        text = _SPACES.sub(" ", _UNPRINTABLE.sub(" ", text))
    text = text.strip()
    return text if limit is None or len(text) <= limit else f"{text[: limit - 1].rstrip()}…"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def first_that_fits(forms: Iterable[str], room: int) -> str:
    """The first form that is no longer than `room`, or else the last."""
    form = ""
    for form in forms:
        if len(form) <= room:
            break
    return form


def in_japanese(key: str, /, **values: object) -> str:
    """For the name of a kind, which stands beside its translation too."""
    return catalogue(JAPANESE).say(key, **values)


class Voice:
    def __init__(self, language: Language, now: datetime) -> None:
        self.language, self.now = language, now
        self.say = catalogue(language).say
        self.english = not catalogue(language).japanese_names
        """Whether JMA's names are given in English."""
        self.language_of_names = ENGLISH if self.english else JAPANESE
        self.reads_jma = language == JAPANESE
        """Whether the reader can be left with JMA's own sentences."""
        self.comma = self.say(_COMMA)

    def named(self, japanese: str, english: str) -> str:
        """For a name that JMA's tables hold in both languages."""
        return english if self.english else japanese

    def join(self, parts: Iterable[str | None]) -> str:
        return self.comma.join(dict.fromkeys(filter(None, parts)))

    def aside(self, text: str, remark: str | None) -> str:
        return self.say("{text} ({remark})", text=text, remark=remark) if remark else text

    def pair(self, label: str, value: str) -> str:
        return self.say("{label}: {value}", label=label, value=value) if label and value else label or value

    def more(self, count: int) -> str:
        return self.say(" (+{count} more)", count=count) if count else ""

    def day(self, time: datetime) -> str:
        local = time.astimezone(JST)
        month, weekday = self.say(_MONTHS[local.month - 1]), self.say(WEEKDAYS[local.weekday()])
        return self.say("{weekday} {day} {month}", weekday=weekday, day=local.day, month=month)

    def moment(self, time: datetime) -> str:
        return _moment(self.language, time)

    def clock(self, time: datetime | None) -> str:
        """The time, with its day unless that is today."""
        return self._on_day_of(time, self.now) if time else ""

    def span(self, start: datetime | None, until: datetime | None) -> str:
        if start and until:
            ends_the_day = f"{until.astimezone(JST):%H%M}" == "0000" and until - start <= timedelta(days=1)
            end = "24:00" if ends_the_day else self._on_day_of(until, start)
            return self.say("{start} to {end}", start=self.moment(start), end=end)
        if start:
            return self.say("from {start}", start=self.moment(start))
        return self.say("until {until}", until=self.moment(until)) if until else ""

    def duration(self, length: timedelta) -> str:
        minutes = int(length.total_seconds() // 60)
        if minutes < 120:
            return self.say("{minutes} min", minutes=minutes)
        if minutes < 48 * 60:
            return self.say("{hours} h", hours=minutes // 60)
        return self.say(_DAYS, count=minutes // 1440)

    def _on_day_of(self, time: datetime, other: datetime) -> str:
        local = time.astimezone(JST)
        return f"{local:%H:%M}" if local.date() == other.astimezone(JST).date() else self.moment(time)


@lru_cache(maxsize=256)
def _moment(language: Language, time: datetime) -> str:
    return f"{Voice(language, time).day(time)} {time.astimezone(JST):%H:%M}"
