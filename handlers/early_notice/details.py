"""The `details` of an early notice, and what is kept of each telegram."""

from datetime import datetime

from msgspec import Struct

from handlers.model import Area
from handlers.timeline import Run, Span


class EarlyNoticePeriod(Span, frozen=True):
    code: str
    name: str


class EarlyNoticeDetails(Struct, frozen=True):
    """Every period with a likelihood that is not yet over, in order and without overlap."""

    periods: tuple[EarlyNoticePeriod, ...]


class NoticeRun(Run, frozen=True, omit_defaults=True, kw_only=True):
    later: bool = False
    text: str | None = None


class AreaNotice(Struct, frozen=True, omit_defaults=True):
    area: Area
    runs: dict[str, tuple[NoticeRun, ...]] = {}
    gaps: dict[str, tuple[Span, ...]] = {}
    """By hazard, the time for which the telegram has no usable value."""


class Issue(Struct, frozen=True, omit_defaults=True, kw_only=True):
    later: bool
    reported_at: datetime
    paired: bool = False
    """A routine issue, sent ahead of an hour for which the other type is sent too."""
    span: Span | None = None
    """The time that it speaks for; None in a 取消."""
    areas: tuple[AreaNotice, ...] = ()
