"""JMA's codes for the state of a volcano, and the prefectures around each volcano."""

from typing import NamedTuple

from handlers.data import rows
from handlers.model import Severity
from handlers.unknown import severity_from_name


class Grade(NamedTuple):
    name: str
    severity: Severity | None
    """None for a 噴火予報, under which nothing is in force."""
    step: int
    level: int | None = None
    english: str = ""
    colour: str = ""


GRADES = {
    "11": Grade("レベル１（活火山であることに留意）", None, 1, 1),
    "12": Grade("レベル２（火口周辺規制）", Severity.WARNING, 2, 2, "keep away from the crater", "#FAF500"),
    "13": Grade("レベル３（入山規制）", Severity.WARNING, 3, 3, "keep off the volcano", "#FFAA00"),
    "14": Grade("レベル４（高齢者等避難）", Severity.EMERGENCY, 4, 4, "older people evacuate", "#FF2800"),
    "15": Grade("レベル５（避難）", Severity.EMERGENCY, 5, 5, "evacuate", "#C800FF"),
    "21": Grade("活火山であることに留意", None, 1),
    "22": Grade("火口周辺危険", Severity.WARNING, 2, None, "danger near the crater", "#FAF500"),
    "23": Grade("入山危険", Severity.WARNING, 3, None, "danger on the volcano", "#FFAA00"),
    "24": Grade("山麓厳重警戒", Severity.WARNING, 4, None, "danger at its foot", "#FF2800"),
    "25": Grade("居住地域厳重警戒", Severity.EMERGENCY, 5, None, "danger to residential areas", "#C800FF"),
    "35": Grade("活火山であることに留意（海底火山）", None, 1),
    "36": Grade("周辺海域警戒", Severity.WARNING, 2, None, "danger in the sea around it", "#00AAFF"),
}

_EMERGENCY_WORDS = ("居住地域", "避難")

ENGLISH_NAMES = {code: english for code, english, _ in rows("volcanoes") if english}
_PREFECTURES = {code: prefectures.split() for code, _, prefectures in rows("volcanoes")}
_ON_ISLANDS = {"13": ("130020", "130030", "130040")}
"""All of Tokyo's lie in the sub-areas of the Izu and Ogasawara islands, and some are warned of for years."""


def grade_of(code: str, name: str) -> Grade:
    if code in GRADES:
        return GRADES[code]
    emergency = any(word in name for word in _EMERGENCY_WORDS)
    return Grade(name or code, Severity.EMERGENCY if emergency else severity_from_name(name), 0)


def prefectures_of(volcano: str) -> tuple[str, ...]:
    """Who hears of a volcano when no municipality is named. Empty, so everyone, if it is not listed."""
    if volcano.startswith("1"):
        return ("01",)
    around = _PREFECTURES.get(volcano, ())
    return tuple(area for prefecture in around for area in _ON_ISLANDS.get(prefecture, (prefecture,)))


def full_name(name: str) -> str:
    """A telegram gives only レベル３（入山規制） or 火口周辺危険."""
    return f"噴火警戒{name}" if name.startswith("レベル") else f"噴火警報（{name}）"


def english_name(code: str, name: str) -> str:
    grade = grade_of(code, name)
    what = f"Alert Level {grade.level}" if grade.level and grade.english else "Warning"
    return f"Volcanic {what} ({grade.english or name})"
