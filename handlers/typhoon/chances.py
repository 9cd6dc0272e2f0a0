"""Reads VPTA50–55, 台風の暴風域に入る確率."""

import re
from datetime import datetime, timedelta

from msgspec import Struct

from handlers.bulletin.areas import read_areas
from handlers.elements import (
    Element,
    TelegramError,
    child,
    children,
    descendants,
    duration,
    moment,
    required,
    text,
)
from handlers.model import Part, Report, pack
from handlers.telegram import Telegram
from handlers.typhoon.details import TyphoonName
from handlers.typhoon.track import name_in

CHANCES = "chances"
SLOT = timedelta(hours=3)
PERIOD = timedelta(days=5)
VALID_FOR = timedelta(hours=13)
"""JMA renews it every six hours, and sends no last one. One missed telegram must not end it."""
HELD_FOR = timedelta(days=1)
"""How far back earlier forecasts count towards a step."""

_FIGURE = "FiftyKtWindProbability"
_ZERO_SLOT = re.compile(rb'<FiftyKtWindProbability refID="\d+" unit="%">0</FiftyKtWindProbability>\s*')
_UNREAD = re.compile(rb"<(Type|Prefecture|PrefectureCode)>[^<]*</\1>\s*")
_PERCENTS = {str(percent): percent for percent in range(101)}


class AreaChance(Struct, frozen=True, omit_defaults=True, gc=False):
    name: str
    percent: int = 0
    by_day: tuple[int | None, ...] = ()
    by_3_hours: tuple[int | None, ...] = ()


class Chances(Struct, frozen=True, omit_defaults=True):
    """One telegram. A 取消 has no areas."""

    at: datetime
    start: datetime
    typhoon: TyphoonName = TyphoonName()
    areas: dict[str, AreaChance] = {}
    corrects: bool = False


def trim(data: bytes) -> bytes:
    """Without the slots of 0%, the elements that are not read and the line breaks: most of its tree."""
    return _UNREAD.sub(b"", _ZERO_SLOT.sub(b"", data)).replace(b">\n<", b"><")


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    at = telegram.issued_at
    chances = Chances(at, at) if telegram.cancelled else _chances(telegram, problems)
    slot, kept_until = f"{CHANCES} {at.isoformat()}", at + HELD_FOR + VALID_FOR + SLOT
    part = Part(required(telegram.head, "EventID"), slot, pack(chances), kept_until)
    return Report(parts=(part,), problems=tuple(problems))


def _chances(telegram: Telegram, problems: list[str]) -> Chances:
    infos = {duration(info, "Duration"): info for info in descendants(telegram.body, "MeteorologicalInfo")}
    days = [_by_area(infos.get(timedelta(days=day + 1))) for day in range(PERIOD.days)]
    series = next(descendants(telegram.body, "TimeSeriesInfo"), None)
    start = (
        moment(series, "TimeDefines", "TimeDefine", "DateTime") or telegram.target_at or telegram.issued_at
    )
    times = {moment(each, "DateTime"): each.get("timeId") for each in descendants(series, "TimeDefine")}
    slots, in_slots = [times.get(start + SLOT * index) for index in range(len(times))], _by_area(series)
    areas = {}
    for item in days[-1].values():
        for area in read_areas([child(item, "Area")], problems):
            percent = _percents(item).get(None)
            if percent is None:
                problems.append(f"the chance for {area.name[:20]!r} is no percentage")
            elif percent == 0:
                areas[area.code] = AreaChance(area.name)
            else:
                by_day = tuple(_percents(day.get(area.code)).get(None) for day in days)
                given = _percents(in_slots.get(area.code))
                by_slot = tuple(
                    given.get(slot, 0) if slot and area.code in in_slots else None for slot in slots
                )
                areas[area.code] = AreaChance(area.name, percent, by_day, by_slot)
    if not areas:
        raise TelegramError("no area has a chance within five days (Duration PT120H)")
    return Chances(telegram.issued_at, start, name_in(telegram.body), areas, telegram.revision > 0)


def _by_area(block: Element | None) -> dict[str, Element]:
    return {text(item, "Area", "Code"): item for item in children(block, "Item")}


def _percents(item: Element | None) -> dict[str | None, int | None]:
    """By `refID`, which a total lacks."""
    return {
        each.get("refID"): _PERCENTS.get((each.text or "").strip()) for each in descendants(item, _FIGURE)
    }
