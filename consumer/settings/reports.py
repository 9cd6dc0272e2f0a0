"""Reads a route's `reports`: their times, their days, and a school's rule."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date

from msgspec import UNSET

from consumer.i18n import tr
from consumer.settings import scalars
from consumer.settings.model import ReportTime, Rule, RuleTime
from consumer.settings.rules import own_words, time_of_day
from consumer.settings.value import Value

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS = {
    name: range(day, day + 1)
    for day, (english, japanese) in enumerate(zip(_WEEK, "月火水木金土日", strict=True))
    for name in (english, english[:3], japanese, f"{japanese}曜", f"{japanese}曜日")
} | {
    name: days
    for names, days in (
        ("daily 毎日", range(7)),
        ("weekdays 平日", range(5)),
        ("weekends 週末 土日", range(5, 7)),
    )
    for name in names.split()
}
_HOLIDAYS = {"skip": True, "send": False, "除く": True, "送る": False}
_ONLY_IF = {"in_force": True, "発表中": True}
_OF_A_TIME = ("in_force", "clear", "since")
_OF_A_RULE = (*_OF_A_TIME, "then", "on_lifting")
_KEYS = ("at", "days", "holidays", "except", "only_if", *_OF_A_RULE)
_DATE = re.compile(r"(?:([0-9]{4})[-/年])?([0-9]{1,2})[-/月]([0-9]{1,2})日?")
_LEAP_YEAR = 2000


def read_reports(value: Value) -> tuple[ReportTime, ...]:
    return tuple(dict.fromkeys(report for item in value.items() for report in _reports(item)))


def _reports(item: Value) -> Iterator[ReportTime]:
    keys = item.mapping(_KEYS) if item.is_mapping else {"at": item}
    if "at" not in keys:
        raise item.error(tr('a report needs its time, as in {at: "07:00"}'))
    days = [day for each in keys["days"].items() for day in _days(each)] if "days" in keys else range(7)
    skip = "holidays" in keys and keys["holidays"].choice(_HOLIDAYS)
    dates = tuple(map(_date_range, keys["except"].items())) if "except" in keys else UNSET
    only_if = keys["only_if"].choice(_ONLY_IF) if "only_if" in keys else UNSET
    rule = _rule(item, keys) if keys.keys() & _OF_A_RULE else UNSET
    for at in keys["at"].items():
        yield ReportTime(time_of_day(at), frozenset(days), skip, dates, only_if, rule)


def _rule(item: Value, keys: Mapping[str, Value]) -> Rule:
    times = [_rule_time(item, keys)]
    for later in keys["then"].items() if "then" in keys else ():
        times.append(_rule_time(later, later.mapping(("at", *_OF_A_TIME)) if later.is_mapping else {}))
        if times[-1].at <= times[-2].at:
            raise later.error(tr("must be later than {at:%H:%M}, on the same day", at=times[-2].at))
    if not (value := keys.get("on_lifting")):
        return Rule(tuple(times))
    lifting = value.mapping(("after", "say")) if value.is_mapping else {}
    if "say" not in lifting:
        raise value.error(tr('needs your words, as in {after: 2h, say: "…"}'))
    if len(times) == 1:
        raise value.error(tr("speaks between two times, so add the later one under `then`"))
    after = scalars.duration(lifting["after"]) if "after" in lifting else 0
    return Rule(tuple(times), own_words(lifting["say"]), after)


def _rule_time(item: Value, keys: Mapping[str, Value]) -> RuleTime:
    if missing := [key for key in ("at", "in_force", "clear") if key not in keys]:
        raise item.error(
            tr(
                "`{key}` is missing; a rule's time needs `at`, and words for `in_force` and `clear`",
                key=missing[0],
            )
        )
    at, *others = map(time_of_day, keys["at"].items())
    if others:
        raise keys["at"].error(tr("give one time here, and put a rule's later times under `then`"))
    since = time_of_day(keys["since"]) if "since" in keys else None
    if since and since >= at:
        raise keys["since"].error(tr("must be earlier than {at:%H:%M}, on the same day", at=at))
    return RuleTime(at, own_words(keys["in_force"]), own_words(keys["clear"]), since)


def _days(value: Value) -> Iterator[int]:
    for span in scalars.narrow(value).split("・"):
        if ends := re.fullmatch(r"(.+)[-~〜](.+)", span):
            first, last = (value.part(end).choice(_DAYS)[0] for end in ends.groups())
            yield from (day % 7 for day in range(first, first + (last - first) % 7 + 1))
        else:
            yield from value.part(span).choice(_DAYS)


def _date_range(value: Value) -> tuple[str, str]:
    ends = [_date(value, end.strip()) for end in re.split(r"\.\.|[~〜]", scalars.narrow(value), maxsplit=1)]
    first, last = ends[0], ends[-1]
    if len(first) != len(last):
        raise value.error(
            tr("{shown} has a year at one end only; give both a year, or neither", shown=value.shown)
        )
    if first > last and len(first) > len("12-31"):
        raise value.error(tr("{shown} ends before it begins", shown=value.shown))
    return first, last


def _date(value: Value, text: str) -> str:
    if match := _DATE.fullmatch(text):
        with suppress(ValueError):
            day = date(int(match[1] or _LEAP_YEAR), int(match[2]), int(match[3]))
            return day.isoformat() if match[1] else f"{day:%m-%d}"
    raise value.error(
        tr("{shown} is not a date; write 2027-03-25, or a range such as 07-21..08-31", shown=value.shown)
    )
