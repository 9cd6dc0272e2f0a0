"""JMA's kinds of weather warning, and the telegrams that carry them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from handlers.data import rows
from handlers.model import Kind, Severity
from handlers.unknown import CLASS_WORDS, severity_from_name

MUNICIPAL = "気象警報・注意報（市町村等）"
COASTAL = "気象警報・注意報（高潮予報区間）"

CONTINUING = "継続"
LIFTED = "解除"
NOTHING = "発表警報・注意報はなし"
LIFTED_CODE = "00"
UNCHANGED = "変化無"
OVERFLOW = "氾濫発生"

DOWNGRADED_FROM = {
    "特別警報から危険警報": Severity.EMERGENCY,
    "特別警報から警報": Severity.EMERGENCY,
    "特別警報から注意報": Severity.EMERGENCY,
    "危険警報から警報": Severity.URGENT,
    "危険警報から注意報": Severity.URGENT,
    "警報から注意報": Severity.WARNING,
}
STATUSES = frozenset({"発表", CONTINUING, LIFTED, *DOWNGRADED_FROM})

CLASSES = {
    "30": Severity.WARNING,
    "31": Severity.WARNING,
    "41": Severity.URGENT,
    "50": Severity.EMERGENCY,
    "51": Severity.EMERGENCY,
}
"""The codes of a `CriteriaClass` that can lie above a kind in force."""
LOW_CLASSES = frozenset({"00", "01", "11", "20", "21", "22"})


class Row(NamedTuple):
    hazard: str
    name: str
    level: int | None


KINDS = {
    code: Row(hazard, name, int(level) if level else None)
    for code, hazard, name, level in rows("warning_kinds")
}
HAZARDS = tuple(dict.fromkeys(row.hazard for row in KINDS.values()))

_SNOWSTORMS = frozenset({"13", "02", "32"})
_RESERVED = {"42": "wind", "45": "wind", "46": "heavy_snow", "47": "waves"}


@dataclass(frozen=True, eq=False)
class Family:
    """One type of telegram, and the hazards that it speaks for."""

    titles: tuple[str, ...]
    hazards: tuple[str, ...]
    transitional: bool = False
    """From before the kinds were tied to alert levels."""
    lists_upgrades: bool = True
    """It lists every upgrade notice, so one that is absent has ended."""


def _titles(*topics: str) -> tuple[str, ...]:
    return tuple(f"気象警報・注意報（Ｒ０６）（{topic}）" for topic in topics)


_MINOR = tuple(KINDS[code].hazard for code in ("14", "17", "20", "21", "22", "23", "24", "25", "26", "27"))
_FORMER = tuple(hazard for hazard in HAZARDS if hazard != "landslide")

FAMILIES = {
    "VPWW53": Family(("気象特別警報・警報・注意報",), _FORMER, transitional=True, lists_upgrades=False),
    "VPWW54": Family(("気象警報・注意報（Ｈ２７）",), _FORMER, transitional=True),
    "VPWW55": Family(_titles("大雨"), ("heavy_rain",)),
    "VPWW56": Family(_titles("土砂", "土砂災害"), ("landslide",)),
    "VPWW57": Family(_titles("高潮"), ("storm_surge",)),
    "VPWW58": Family(_titles("暴風"), ("wind",)),
    "VPWW59": Family(_titles("波浪"), ("waves",)),
    "VPWW60": Family(_titles("大雪"), ("heavy_snow",)),
    "VPWW61": Family(_titles("その他注意報"), _MINOR),
    "VPWS50": Family(_titles("集約通報"), HAZARDS, lists_upgrades=False),
}


def former_name(code: str) -> str:
    """The name without its level, as the transitional telegrams give it."""
    row = KINDS[code]
    return row.name[len("レベル２") :] if row.level else row.name


def names_from(hazards: Collection[str], least: Severity) -> list[Kind]:
    """How people name these hazards' kinds from a severity up: 暴風警報・特別警報.

    Empty if one of them has no kind.
    """
    lowest: list[Kind] = []
    higher: set[Severity] = set()
    for hazard in sorted(hazards):
        # Floods have had a product of their own since 2026.
        names = [former_name(code) for code, row in KINDS.items() if row.hazard == hazard != "flood"]
        kinds = [Kind("", name, severity_from_name(name), None) for name in names]
        if not (kinds := [kind for kind in kinds if kind.severity.rank >= least.rank]):
            return []
        lowest.append(kinds[0])
        higher.update(kind.severity for kind in kinds if kind.severity.rank > kinds[0].severity.rank)
    classes = {severity: word for word, severity in CLASS_WORDS.items()}
    return [
        *lowest,
        *(Kind("", classes[severity], severity, None) for severity in Severity if severity in higher),
    ]


CODES_BY_NAME = {name: code for code, row in KINDS.items() for name in (row.name, former_name(code))}


@lru_cache(maxsize=512)
def kind_of(family: Family, code: str, name: str = "", condition: str = "") -> Kind:
    """One shared object for each kind. The table decides its rank; for an unknown code, the name does."""
    row = KINDS.get(code)
    if row is None:
        return Kind(code, name or code, severity_from_name(name), None, condition or None)
    usual, level = (former_name(code), None) if family.transitional else (row.name, row.level)
    return Kind(code, name or usual, severity_from_name(row.name), level, condition or None)


def hazard_of(family: Family, code: str, name: str) -> str:
    if code in KINDS:
        return KINDS[code].hazard
    if len(family.hazards) == 1:
        return family.hazards[0]
    hazard = _RESERVED.get(code) or next((hazard for stem, hazard in _STEMS.items() if stem in name), None)
    return hazard if hazard in family.hazards else "other"


def sibling(family: Family, code: str, severity: Severity) -> Kind | None:
    """The kind of that severity for the same phenomenon."""
    for other, row in KINDS.items():
        alike = code in KINDS and row.hazard == KINDS[code].hazard
        if (
            alike
            and (other in _SNOWSTORMS) == (code in _SNOWSTORMS)
            and severity_from_name(row.name) is severity
        ):
            return kind_of(family, other)
    return None


def _stem(name: str) -> str:
    return next(name.removesuffix(suffix) for suffix in CLASS_WORDS if name.endswith(suffix))


_STEMS = {_stem(former_name(code)): row.hazard for code, row in KINDS.items()}
