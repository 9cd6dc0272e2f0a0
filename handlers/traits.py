"""What a product declares about itself, so that nothing outside its family needs a list of products."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Flag, auto

from handlers.hazards import Hazard
from handlers.model import Kind, Product, Severity
from handlers.reach import Reach


class Spared(Flag):
    """What chat is not told."""

    NOTHING = 0
    EXPIRY = auto()
    CAME_TRUE = auto()
    BELOW_WARNING = auto()
    """A forecast that is no higher than the warning in force."""


@dataclass(frozen=True)
class Threshold:
    """The least that is worth telling. JMA's scales can be finer than the severities."""

    severity: Severity
    below: frozenset[str] = frozenset()
    """The codes of the kinds that have that severity and still fall short."""
    hazard: str = ""
    """The only hazard that is measured on its scale, if there is one."""
    written: str = field(default="", compare=False)

    def admits(self, kind: Kind | None) -> bool:
        if kind is None or kind.severity.rank < self.severity.rank:
            return False
        return kind.severity is not self.severity or kind.code not in self.below


@dataclass(frozen=True)
class Traits:
    product: Product
    japanese: str
    english: str
    _: KW_ONLY
    hazards: Mapping[str, Hazard] = field(default_factory=dict)
    """The hazards that are its own. Those of the weather are shared, and described in `hazards.py`."""
    aliases: tuple[str, ...] = ()
    """Further words that people write for the product."""
    thresholds: Mapping[str, Threshold] = field(default_factory=dict)
    """JMA's words for this product's steps, where they are not those of the weather warnings."""
    levels: tuple[str, ...] = ()
    """The hazards whose kinds carry a 警戒レベル."""
    replaced: Mapping[str, tuple[tuple[Product, str], ...]] = field(default_factory=dict)
    """Hazards that JMA no longer sends under it, each with the products and hazards that took over."""
    highest: Severity = Severity.EMERGENCY
    by_default: bool = True
    forecast: bool = False
    """All its kinds are forecasts, which end and are never lifted. Of one item, ask `is_forecast`."""
    foretells: Callable[[Kind], bool] = lambda kind: False
    """In any other product, the kinds that speak of what may come."""
    foretold: bool = False
    """Forecasts give its kind for their hazard and area as `in_force`. One product has this."""
    rests_on: Product | None = None
    """Its cell speaks of that product's cell for the same hazard and area, and ends when that moves."""
    sudden: bool = False
    """It leaves only minutes to act in, so it is told before all else."""
    momentary: bool = False
    """It reports a moment, not a state: a lower kind is a correction, and a snapshot does not end it."""
    spared: Spared = Spared.NOTHING
    reach: Reach = field(default_factory=Reach)
    english_kinds: Mapping[str, str] = field(default_factory=dict)
    english_areas: Mapping[str, str] = field(default_factory=dict)
    """Both by JMA's code."""
