"""The `details` of an outlook, and what is kept of each telegram."""

from datetime import datetime

from msgspec import Struct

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


class Issue(Struct, frozen=True, omit_defaults=True):
    """One telegram's part. Within its scopes, whatever is not expected is below warning class."""

    opens: datetime
    scopes: tuple[Scope, ...] = ()
    expected: tuple[Expectation, ...] = ()
    cancelled: bool = False
