"""The `details` of an outlook, and what is kept of each telegram."""

import zlib
from datetime import datetime
from typing import TypeAlias

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from handlers.model import Area
from handlers.timeline import Run, Span


class OutlookFigure(Span, frozen=True, omit_defaults=True, kw_only=True):
    """One quantity, in the block of time that it is forecast for."""

    quantity: str
    name: str
    value: float
    unit: str
    locality: str | None = None
    condition: str | None = None
    direction: str | None = None


class OutlookPeriod(Span, frozen=True, omit_defaults=True, kw_only=True):
    """An unbroken period of one class, in the whole municipality or in one locality of it."""

    code: str
    name: str
    locality: str | None = None


class OutlookDetails(Struct, frozen=True, omit_defaults=True):
    """Every period of warning class or above that is not yet over, and each quantity's peak in them."""

    periods: tuple[OutlookPeriod, ...]
    figures: tuple[OutlookFigure, ...] = ()
    additions: tuple[str, ...] = ()


class OutlookRun(Run, frozen=True, omit_defaults=True, kw_only=True):
    locality: str | None = None
    figures: tuple[OutlookFigure, ...] = ()
    additions: tuple[str, ...] = ()


class Doubt(Struct, frozen=True):
    """Time for which one locality has no usable value although another has."""

    locality: str | None
    spans: tuple[Span, ...]


class Expectation(Struct, frozen=True, omit_defaults=True):
    area: Area
    hazard: str
    runs: tuple[OutlookRun, ...] = ()
    doubts: tuple[Doubt, ...] = ()


class Spoken(Struct, frozen=True):
    hazards: tuple[str, ...]
    spans: tuple[Span, ...]


class Scope(Struct, frozen=True):
    """Municipalities for which the telegram gives values for the same hazards and times."""

    areas: tuple[str, ...]
    spoken: tuple[Spoken, ...]


Order: TypeAlias = tuple[datetime, int, float]
"""When it was sent, its revision, and how recently its Kinds were issued."""


class Issue(Struct, frozen=True, omit_defaults=True):
    """One telegram's part. Within its scopes, whatever is not expected is below warning class."""

    opens: datetime
    order: Order
    scopes: tuple[Scope, ...] = ()
    expected: tuple[Expectation, ...] = ()
    cancelled: bool = False
    zipped: bytes = b""
    """`expected` as compressed JSON, if that is long: a storm brings many issues, each kept for days."""

    def compact(self) -> "Issue":
        if len(self.expected) < _ZIP_FROM:
            return self
        return replace(self, expected=(), zipped=zlib.compress(msgspec.json.encode(self.expected)))

    def expectations(self) -> tuple[Expectation, ...]:
        return _decode_expected(zlib.decompress(self.zipped)) if self.zipped else self.expected


_ZIP_FROM = 8
_decode_expected = msgspec.json.Decoder(tuple[Expectation, ...]).decode
