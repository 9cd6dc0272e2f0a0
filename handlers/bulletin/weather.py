"""VPBS50, 気象防災速報. Each prefecture has a ledger, where 訂正 and 取消 are matched by EventID."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from handlers.bulletin.areas import read_areas
from handlers.bulletin.details import BulletinDetails, BulletinObservation
from handlers.bulletin.observations import read_observations
from handlers.elements import Element, descendants, text
from handlers.japan import forecast_area_of
from handlers.model import (
    JST,
    Action,
    Area,
    Forecast,
    Kind,
    Part,
    Picture,
    Product,
    Reading,
    Report,
    Severity,
    pack,
)
from handlers.telegram import Telegram
from handlers.titles import titled_area
from handlers.unknown import severity_from_name

VALID_FOR = timedelta(hours=3)
_HALF_DAY_VALID_FOR = timedelta(hours=24)
_KEPT_FOR = timedelta(days=8)
_TAG_KIND = "情報タグ"


class Topic(NamedTuple):
    hazard: str
    kind: Kind


def _topic(hazard: str, code: str, name: str, severity: Severity = Severity.WARNING) -> Topic:
    return Topic(hazard, Kind(code, name, severity, None))


FORMED = _topic("linear_rainband", "rainband_formed", "線状降水帯発生", Severity.URGENT)
EXPECTED = _topic("linear_rainband", "rainband_expected", "線状降水帯直前予測")
HALF_DAY = _topic("linear_rainband", "rainband_half_day", "線状降水帯半日前予測")
RECORD_RAIN = _topic("record_rain", "record_rain", "記録的短時間大雨", Severity.URGENT)

TOPICS = {
    "線状降水帯発生": FORMED,
    "線状降水帯直前": EXPECTED,
    "記録雨": RECORD_RAIN,
    "短時間大雪": _topic("heavy_snow", "intense_snowfall", "短時間大雪"),
    "大雨": _topic("heavy_rain", "heavy_rain", "大雨"),
    "洪水": _topic("flood", "flood", "洪水"),
    "氾濫": _topic("flood", "overflow", "氾濫"),
    "大雪": _topic("heavy_snow", "heavy_snow", "大雪"),
    "暴風": _topic("wind", "storm", "暴風"),
    "暴風雪": _topic("wind", "snowstorm", "暴風雪"),
    "高潮": _topic("storm_surge", "storm_surge", "高潮"),
    "台風": _topic("typhoon", "typhoon", "台風"),
    "元台風の低気圧": _topic("typhoon", "former_typhoon", "元台風の低気圧"),
}
"""By keyword of the 情報タグ."""

_OTHER = "other"
_KNOWN = TOPICS | {topic.kind.name: topic for topic in (*TOPICS.values(), HALF_DAY)}
HAZARDS = (*dict.fromkeys(topic.hazard for topic in TOPICS.values()), _OTHER)


class Bulletin(Struct, frozen=True, omit_defaults=True):
    event_id: str
    at: datetime
    tags: tuple[str, ...] = ()
    areas: tuple[Area, ...] = ()
    observations: tuple[BulletinObservation, ...] = ()
    revises: bool = False
    """A 訂正, or with no areas a 取消."""
    text: str = ""
    """JMA's sentence, for a half-day forecast."""


_decode = msgspec.json.Decoder(Bulletin).decode


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    areas = (
        read_areas(descendants(telegram.head, "Area"), problems)
        or read_areas(descendants(telegram.body, "Area"), problems)
        or (titled_area(telegram),)
    )
    bulletin = Bulletin(telegram.event_id, telegram.issued_at, revises=telegram.revision > 0)
    if not telegram.cancelled:
        observations = read_observations(telegram.body, problems)
        bulletin = replace(bulletin, tags=_tags(telegram, problems), observations=observations)
    return Report(parts=parts_of(bulletin, areas), problems=tuple(problems))


def parts_of(bulletin: Bulletin, areas: Sequence[Area]) -> tuple[Part, ...]:
    parts = []
    for prefecture in sorted({area.code[:2] for area in areas}):
        own = tuple(area for area in areas if area.code[:2] == prefecture) if bulletin.tags else ()
        content = pack(replace(bulletin, areas=own))
        slot = hashlib.sha256(content).hexdigest()[:16]
        parts.append(Part(prefecture, slot, content, bulletin.at + _KEPT_FOR))
    return tuple(parts)


def tags_in(element: Element) -> list[str]:
    kinds = (kind for kind in descendants(element, "Kind") if text(kind, "Name") == _TAG_KIND)
    return [tag for kind in kinds for tag in text(kind, "Condition").split()]


def _tags(telegram: Telegram, problems: list[str]) -> tuple[str, ...]:
    titled = telegram.title.rpartition("（")[2].removesuffix("）") or telegram.control_title
    tags = tags_in(telegram.head) or [titled]
    problems += [f"unknown bulletin keyword {tag[:40]!r}" for tag in tags if tag not in _KNOWN]
    return tuple(dict.fromkeys(tags))


def draw(parts: Sequence[Part], at: datetime, _added: Sequence[Part]) -> Picture:
    standing, retracted = _revised([_decode(part.content) for part in parts])
    # Every ending is spelled out, as a cell that was merely absent would be reported as lifted.
    cells = {_key(r): _over(r, Action.WITHDRAWN) for bulletin in retracted for r in _readings(bulletin)}
    for bulletin in standing:
        for reading in _readings(bulletin):
            live = reading.expires and at < reading.expires
            cells[_key(reading)] = reading if live else _over(reading, Action.EXPIRED)
            prediction = (EXPECTED.hazard, reading.area.code, EXPECTED.kind.code)
            if reading.kind == FORMED.kind and prediction in cells:
                cells[prediction] = _over(cells[prediction], Action.EXPIRED)
    readings = tuple(cells[key] for key in sorted(cells))
    return Picture(readings, due=min((r.expires for r in readings if r.kind and r.expires), default=None))


def _revised(history: list[Bulletin]) -> tuple[list[Bulletin], list[Bulletin]]:
    """The bulletins that stand, and those that a 訂正 or 取消 took back."""
    standing: list[Bulletin] = []
    retracted: list[Bulletin] = []
    for bulletin in history:
        earlier = [index for index, old in enumerate(standing) if old.event_id == bulletin.event_id]
        if bulletin.revises and earlier and not bulletin.areas:
            # Telegrams under one EventID are editions of one bulletin.
            retracted += (standing[index] for index in earlier)
            standing = [old for old in standing if old.event_id != bulletin.event_id]
        elif bulletin.revises and earlier:
            # A correction takes its original's time and place, so it is not a newer prediction.
            original = standing[earlier[-1]]
            retracted.append(original)
            standing[earlier[-1]] = replace(bulletin, at=original.at)
        else:
            standing.append(bulletin)
    return standing, retracted


def _readings(bulletin: Bulletin) -> Iterator[Reading]:
    half_day = bulletin.tags == (HALF_DAY.kind.name,)
    until = (bulletin.at + (_HALF_DAY_VALID_FOR if half_day else VALID_FOR)).astimezone(JST)
    details = pack(BulletinDetails(until, bulletin.observations))
    for tag in bulletin.tags:
        topic = _KNOWN.get(tag) or _topic(_OTHER, tag, tag, severity_from_name(tag))
        moment = bulletin.at.isoformat()
        for area in bulletin.areas:
            yield Reading(
                product=Product.BULLETIN,
                hazard=topic.hazard,
                area=area,
                subject=forecast_area_of(area.code),
                kind=topic.kind,
                story=(bulletin.event_id or moment) if topic is RECORD_RAIN else topic.kind.code,
                details=details,
                forecast=Forecast(None, until, bulletin.text or None) if half_day else None,
                # A rainband's follow-up lists its earlier areas again. Any other tells of something new.
                marks=() if topic in (FORMED, EXPECTED, HALF_DAY) else (moment,),
                as_of=bulletin.at,
                expires=until,
            )


def _key(reading: Reading) -> tuple[str, str, str]:
    return reading.hazard, reading.area.code, reading.story


def _over(reading: Reading, ending: Action) -> Reading:
    return replace(reading, kind=None, ending=ending)
