"""How lists, times and outside text are written in each language."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

from msgspec import Struct

from consumer.settings.model import Language
from handlers.model import JST

# Controls, line breaks, lone surrogates, and the invisible characters that reorder text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b-\u200f\u2028-\u202e\u2060-\u2069\ufeff\ud800-\udfff]+")
_SPACES = re.compile(" [ \u3000]+")
_WEEKDAYS = "月火水木金土日"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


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


class Voice(Struct, frozen=True):
    language: Language
    now: datetime

    @property
    def english(self) -> bool:
        return self.language == "en"

    def say(self, japanese: str, english: str) -> str:
        return english if self.language == "en" else japanese

    def join(self, parts: Iterable[str | None]) -> str:
        return (", " if self.language == "en" else "、").join(dict.fromkeys(filter(None, parts)))

    def aside(self, text: str, remark: str | None) -> str:
        return self.say(f"{text}（{remark}）", f"{text} ({remark})") if remark else text

    def pair(self, label: str, value: str) -> str:
        return self.say(f"{label}：{value}", f"{label}: {value}") if label and value else label or value

    def count(self, number: int, japanese: str, one: str, many: str) -> str:
        return self.say(f"{number}{japanese}", f"{number:,} {one if number == 1 else many}")

    def more(self, count: int) -> str:
        return self.say(f"（ほか{count}件）", f" (+{count} more)") if count else ""

    def day(self, time: datetime) -> str:
        local = time.astimezone(JST)
        return self.say(
            f"{local.month}月{local.day}日({_WEEKDAYS[local.weekday()]})",
            f"{_DAYS[local.weekday()]} {local.day} {_MONTHS[local.month - 1]}",
        )

    def moment(self, time: datetime) -> str:
        return _moment(self.language, time)

    def clock(self, time: datetime | None) -> str:
        """The time, with its day unless that is today."""
        return self._on_day_of(time, self.now) if time else ""

    def span(self, start: datetime | None, until: datetime | None) -> str:
        if start and until:
            ends_the_day = f"{until.astimezone(JST):%H%M}" == "0000" and until - start <= timedelta(days=1)
            end = "24:00" if ends_the_day else self._on_day_of(until, start)
            return self.say(f"{self.moment(start)}〜{end}", f"{self.moment(start)} to {end}")
        if start:
            return self.say(f"{self.moment(start)}から", f"from {self.moment(start)}")
        return self.say(f"{self.moment(until)}まで", f"until {self.moment(until)}") if until else ""

    def duration(self, length: timedelta) -> str:
        minutes = int(length.total_seconds() // 60)
        if minutes < 120:
            return self.say(f"{minutes}分", f"{minutes} min")
        if minutes < 48 * 60:
            return self.say(f"{minutes // 60}時間", f"{minutes // 60} h")
        return self.say(f"{minutes // 1440}日", f"{minutes // 1440} days")

    def _on_day_of(self, time: datetime, other: datetime) -> str:
        local = time.astimezone(JST)
        return f"{local:%H:%M}" if local.date() == other.astimezone(JST).date() else self.moment(time)


@lru_cache(maxsize=256)
def _moment(language: Language, time: datetime) -> str:
    return f"{Voice(language, time).day(time)} {time.astimezone(JST):%H:%M}"
