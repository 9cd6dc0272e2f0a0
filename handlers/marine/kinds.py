"""The kinds of a marine warning. All winds share one hazard, so a system that strengthens is upgraded."""

from typing import NamedTuple

from handlers.elements import Element, TelegramError, text
from handlers.model import Area, Kind, Severity
from handlers.unknown import severity_from_name

ICING = "ice_accretion"
NO_WARNING = "海上警報なし"
LIFTED = "00"
"""海上警報解除. These telegrams lift by absence, but the code is in JMA's table."""
UNNAMED = Area("unnamed", "全般海上予報区")
"""Lows, depressions and outlined areas have no identity between telegrams, so they share a cell."""


class MarineKind(NamedTuple):
    name: str
    english: str
    hazard: str
    severity: Severity
    step: int = 0


KINDS = {
    "10": MarineKind("海上着氷警報", "Marine Icing Warning", ICING, Severity.ADVISORY),
    "11": MarineKind("海上濃霧警報", "Marine Fog Warning", "fog", Severity.ADVISORY),
    "12": MarineKind("海上うねり警報", "Marine Swell Warning", "waves", Severity.ADVISORY),
    "20": MarineKind("海上風警報", "Marine Near Gale Warning", "wind", Severity.ADVISORY),
    "21": MarineKind("海上強風警報", "Marine Gale Warning", "wind", Severity.WARNING),
    "22": MarineKind("海上暴風警報", "Marine Storm Warning", "wind", Severity.WARNING, step=1),
    "23": MarineKind("海上台風警報", "Marine Typhoon Warning", "wind", Severity.URGENT),
}
HAZARDS = ("wind", "fog", ICING, "waves", "other")

_CODES = {kind.name: code for code, kind in KINDS.items()}
_HAZARD_WORDS = (("風", "wind"), ("霧", "fog"), ("着氷", ICING), ("うねり", "waves"), ("波", "waves"))


def read_kind(element: Element | None) -> tuple[str, Kind]:
    """The hazard and the kind."""
    name = text(element, "Name")
    code = text(element, "Code") or _CODES.get(name, "")
    if known := KINDS.get(code):
        return known.hazard, Kind(code, name or known.name, known.severity, None)
    if not (code or name):
        raise TelegramError("an Item names no warning")
    hazard = next((hazard for word, hazard in _HAZARD_WORDS if word in name), "other")
    severity = Severity.URGENT if "台風" in name else severity_from_name(name)
    return hazard, Kind(code, name or code, severity, None)


def rank(kind: Kind) -> tuple[int, int]:
    return kind.severity.rank, KINDS[kind.code].step if kind.code in KINDS else 0
