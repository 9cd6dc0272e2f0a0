"""The `details` of bulletins. Every name here is public."""

from datetime import datetime

from msgspec import Struct

from handlers.model import Area


class BulletinObservation(Struct, frozen=True, omit_defaults=True):
    """One finding behind a bulletin, in an `area` or at a `station`. `type` and `text` are JMA's words."""

    type: str
    text: str = ""
    time: datetime | None = None
    area: Area | None = None
    station: Area | None = None
    value: float | None = None
    unit: str = ""
    condition: str = ""
    remark: str = ""


class BulletinDetails(Struct, frozen=True, omit_defaults=True):
    valid_until: datetime
    observations: tuple[BulletinObservation, ...] = ()


class TornadoDetails(Struct, frozen=True, omit_defaults=True):
    """Only VPHW51 says where a tornado was sighted, so `sighted` can be true without `sighted_in`."""

    valid_until: datetime
    sighted: bool = False
    sighted_in: tuple[Area, ...] = ()
