"""The figures of an earthquake cell. Every name here is public."""

from datetime import datetime

from msgspec import Struct

from handlers.hypocentre import Hypocentre


class QuakeDetails(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """`quake` is absent until JMA has located it; until then `detected_at` is the only time."""

    detected_at: datetime | None = None
    quake: Hypocentre | None = None
    max_intensity: str | None = None
    region: str | None = None
    no_reading: tuple[str, ...] = ()
    reported_intensity: str | None = None
    tsunami: str | None = None
    comment: str | None = None


class QuakeAdvisoryDetails(Struct, frozen=True, omit_defaults=True, kw_only=True):
    text: str | None = None
    next_advisory: str | None = None
    valid_until: datetime | None = None
