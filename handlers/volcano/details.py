"""The `details` of volcano readings. Every name here is public."""

from datetime import datetime
from typing import Literal

from msgspec import Struct


class VolcanoPoint(Struct, frozen=True):
    """A GeoJSON point: longitude, then latitude."""

    type: Literal["Point"]
    coordinates: tuple[float, float]


class VolcanoMunicipality(Struct, frozen=True, omit_defaults=True):
    """`warning` and `response` are JMA's words for this municipality: 火口周辺警報, 噴火警報：避難等."""

    code: str
    name: str
    warning: str = ""
    response: str = ""


class VolcanoDetails(Struct, frozen=True, omit_defaults=True):
    """`status` and `alert_level` (噴火警戒レベル) are also given at level 1, where no kind is in force."""

    status: str
    alert_level: int | None = None
    municipalities: tuple[VolcanoMunicipality, ...] = ()
    precautions: str = ""
    position: VolcanoPoint | None = None
    elevation_m: int | None = None


class EruptionDetails(Struct, frozen=True, omit_defaults=True):
    """`presumed` is JMA's もよう: instruments suggest an eruption that could not be seen."""

    erupted_at: datetime | None = None
    presumed: bool = False
    activity: str = ""
    municipalities: tuple[VolcanoMunicipality, ...] = ()
