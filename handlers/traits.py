"""What a product declares about itself, so that nothing outside its family needs a list of products."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Flag, auto

from handlers.hazards import WEATHER, Hazard
from handlers.model import Product, Severity
from handlers.reach import Reach


class Spared(Flag):
    """What chat is not told."""

    NOTHING = 0
    EXPIRY = auto()
    CAME_TRUE = auto()
    BELOW_WARNING = auto()
    """A forecast that is no higher than the warning in force."""


@dataclass(frozen=True)
class Traits:
    product: Product
    japanese: str
    english: str
    _: KW_ONLY
    hazards: Mapping[str, Hazard] = field(default_factory=WEATHER.copy)
    """The names and highest severities of the hazards that its handlers list."""
    highest: Severity = Severity.EMERGENCY
    by_default: bool = True
    forecast: bool = False
    rests_on: Product | None = None
    """Its cell speaks of that product's cell for the same hazard and area, and ends when that moves."""
    sudden: bool = False
    """It leaves only minutes to act in, so it is told before all else."""
    spared: Spared = Spared.NOTHING
    reach: Reach = field(default_factory=Reach)
    english_kinds: Mapping[str, str] = field(default_factory=dict)
    english_areas: Mapping[str, str] = field(default_factory=dict)
    """Both by JMA's code."""
