"""VFVO56, 噴火速報. Each EventID has a ledger, because a 取消 gives nothing else to go by."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from handlers.elements import Element, TelegramError, moment, text
from handlers.model import Action, Area, Kind, Part, Picture, Product, Reading, Report, Severity, pack
from handlers.telegram import Telegram
from handlers.volcano import items
from handlers.volcano.details import EruptionDetails
from handlers.volcano.tables import prefectures_of

HAZARD = "eruption"
LEDGER_PREFIX = "eruption:"
VALID_FOR = timedelta(days=1)

_KEPT_FOR = timedelta(days=8)
_NAME = "噴火速報"
_PHENOMENA = {"52": "噴火", "62": "噴火したもよう"}
_PRESUMED = "もよう"
_RETRACTION = "retraction"


class Eruption(Struct, frozen=True):
    at: datetime
    volcano: Area
    kind: Kind
    details: EruptionDetails


_decode = msgspec.json.Decoder(Eruption).decode


def read(telegram: Telegram) -> Report:
    ledger = LEDGER_PREFIX + (telegram.event_id or telegram.reported_at.isoformat())
    keep_until = telegram.issued_at + _KEPT_FOR
    if telegram.cancelled:
        if not telegram.event_id:
            raise TelegramError("a 取消 without an EventID")
        return Report(parts=(Part(ledger, _RETRACTION, msgspec.Raw(b"{}"), keep_until),))
    problems: list[str] = []
    named = tuple(replace(place, warning="") for place in items.municipalities(telegram, problems))
    activity = items.describe(telegram).activity
    parts = {}
    for volcano, item, _ in items.volcanoes(telegram, problems):
        code, phenomenon = text(item, "Kind", "Code"), text(item, "Kind", "Name")
        if code not in _PHENOMENA:
            problems.append(f"unknown eruption code {code[:20]!r} ({phenomenon[:40]!r})")
        kind = Kind(code, _NAME, Severity.WARNING, None, phenomenon or _PHENOMENA.get(code))
        erupted_at = _time(item, problems) or telegram.target_at
        details = EruptionDetails(erupted_at, _PRESUMED in (kind.condition or ""), activity, named)
        content = pack(Eruption(telegram.issued_at, volcano, kind, details))
        parts[volcano.code] = Part(ledger, volcano.code, content, keep_until)
    if not parts:
        raise TelegramError(problems[-1] if problems else "names no volcano")
    return Report(parts=tuple(parts.values()), problems=tuple(problems))


def _time(item: Element, problems: list[str]) -> datetime | None:
    try:
        return moment(item, "EventTime", "EventDateTime")
    except TelegramError as error:
        problems.append(str(error))
        return None


def draw(parts: Sequence[Part], at: datetime) -> Picture:
    readings: list[Reading] = []
    for part in parts:
        if part.slot == _RETRACTION:
            readings = [replace(reading, kind=None, ending=Action.WITHDRAWN) for reading in readings]
        else:
            readings.append(_reading(_decode(part.content), part.ledger.removeprefix(LEDGER_PREFIX), at))
    due = min((reading.expires for reading in readings if reading.kind and reading.expires), default=None)
    return Picture(tuple(readings), due=due)


def _reading(eruption: Eruption, story: str, at: datetime) -> Reading:
    expires = eruption.at + VALID_FOR
    named = tuple(sorted(place.code for place in eruption.details.municipalities))
    return Reading(
        product=Product.VOLCANO,
        hazard=HAZARD,
        area=eruption.volcano,
        subject=items.SUBJECT,
        kind=eruption.kind if at < expires else None,
        story=story,
        details=pack(eruption.details),
        concerns=named or prefectures_of(eruption.volcano.code),
        variant=eruption.kind.code,
        marks=named,
        as_of=eruption.at,
        expires=expires,
        ending=Action.EXPIRED,
    )
