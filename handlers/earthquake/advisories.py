"""The Nankai Trough and Hokkaido-Sanriku advisories: one cell each, for everyone.

Each telegram has a new EventID and replaces the one before, which stands again if it is withdrawn.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec import Struct

from handlers.earthquake import tables
from handlers.earthquake.details import QuakeAdvisoryDetails
from handlers.elements import Element, TelegramError, child, text
from handlers.model import Action, Kind, Part, Picture, Product, Reading, Report, pack
from handlers.telegram import Telegram

_KEPT_FOR = timedelta(days=30)
"""Outlasts both the long feeds and any advisory that the telegram ends."""


class _Advisory(Struct, frozen=True, omit_defaults=True, kw_only=True):
    event_id: str
    at: datetime
    cancelled: bool = False
    kind: Kind | None = None
    step: int = 0
    unknown: bool = False
    details: QuakeAdvisoryDetails = QuakeAdvisoryDetails()

    def in_force(self, at: datetime) -> bool:
        return self.details.valid_until is not None and at < self.details.valid_until

    def rank(self) -> tuple[int, int]:
        return self.kind.severity.rank if self.kind else 0, self.step


_decode = msgspec.json.Decoder(_Advisory).decode


def read(telegram: Telegram) -> Report:
    event_id, at = telegram.event_id or telegram.issued_at.isoformat(), telegram.issued_at
    if telegram.cancelled:
        return _report(telegram, _Advisory(event_id=event_id, at=at, cancelled=True))
    info = child(telegram.body, "EarthquakeInfo")
    if info is None and not telegram.headline:
        raise TelegramError("Body/EarthquakeInfo and the headline are missing")
    code = text(info, "InfoSerial", "Code")[:20]
    if code in tables.COMMENTARY_CODES or tables.COMMENTARY_WORD in telegram.title:
        return Report()

    stage = _stage(telegram, info, code)
    unknown = telegram.code == tables.NANKAI and (
        code not in stage.codes if code else stage is tables.UNKNOWN_STAGE
    )
    name = telegram.title or tables.ZONES[telegram.code].title
    details = QuakeAdvisoryDetails(
        text=text(info, "Text") or telegram.headline or None,
        next_advisory=text(telegram.body, "NextAdvisory") or None,
        valid_until=at + stage.period if stage.severity else None,
    )
    advisory = _Advisory(
        event_id=event_id,
        at=at,
        kind=Kind(code or stage.codes[0], name, stage.severity, None) if stage.severity else None,
        step=stage.step,
        unknown=unknown,
        details=details,
    )
    if unknown:
        return _report(telegram, advisory, f"unknown InfoSerial code {code!r} in {name[:40]!r}")
    return _report(telegram, advisory)


def _stage(telegram: Telegram, info: Element | None, code: str) -> tables.Stage:
    if telegram.code == tables.SANRIKU:
        return tables.SANRIKU_STAGE
    wording = telegram.title + text(info, "InfoSerial", "Name")
    by_code = [stage for stage in tables.NANKAI_STAGES if code in stage.codes]
    # InfoSerial is optional, and without it the title decides. An unknown code ends nothing.
    possible = (stage for stage in tables.NANKAI_STAGES if stage.severity or not code)
    by_name = [stage for stage in possible if stage.keyword in wording]
    return (*by_code, *by_name, tables.UNKNOWN_STAGE)[0]


def _report(telegram: Telegram, advisory: _Advisory, *problems: str) -> Report:
    part = Part(telegram.code, advisory.event_id, pack(advisory), advisory.at + _KEPT_FOR)
    return Report(parts=(part,), problems=problems)


def draw(parts: Sequence[Part], at: datetime) -> Picture:
    newest: _Advisory | None = None
    for advisory in (_decode(part.content) for part in parts):
        outranked = newest is not None and newest.in_force(advisory.at) and newest.rank() > advisory.rank()
        if not advisory.cancelled and not (advisory.unknown and outranked):
            newest = advisory
    if newest is None:
        return Picture(())
    area = tables.ZONES[parts[0].ledger].area
    in_force = newest.in_force(at)
    reading = Reading(
        product=Product.EARTHQUAKE,
        hazard=area.code,
        area=area,
        subject=Product.EARTHQUAKE.value,
        kind=newest.kind if in_force else None,
        step=newest.step,
        details=pack(newest.details),
        concerns=(),
        variant=newest.event_id,
        as_of=newest.at,
        ending=Action.EXPIRED if newest.kind and not in_force else None,
    )
    return Picture((reading,), due=newest.details.valid_until)
