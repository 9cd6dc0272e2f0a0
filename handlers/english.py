"""English for JMA's words. What has none here is shown in Japanese, never left out."""

import re
import unicodedata

from handlers.data import rows
from handlers.hazards import WEATHER
from handlers.japan import PREFECTURES
from handlers.model import Kind

_PHENOMENA = {hazard.japanese: hazard.english for hazard in WEATHER.values()} | {
    "暴風": "Storm",
    "強風": "Gale",
    "暴風雪": "Snowstorm",
    "風雪": "Gale and Snow",
    "氾濫": "Flood",
    "その他の": "Other",
}
_CLASSES = {
    "特別警報": "Emergency Warning",
    "危険警報": "Urgent Warning",
    "警報": "Warning",
    "注意報": "Advisory",
}
_WARNING = re.compile(rf"(?:レベル(\d))?(.*?)({'|'.join(_CLASSES)})(?:\(.*\))?")

_POINTS = {"北": "N", "東": "E", "南": "S", "西": "W"}
_PARTS = dict(rows("place_endings"))
_STEMS = {place.name: place.english for place in PREFECTURES.values()} | dict(rows("place_stems"))
_TOWNS = {place.name[:-1]: place.english for place in PREFECTURES.values()} | dict(rows("office_towns"))

_TERMS = dict(rows("terms"))
_TERM_PATTERNS = {
    r"前?(\d+)時間(?:最大|解析)?(?:雨量|降水量)": "{}-hour rainfall",
    r"前?(\d+)時間(?:最大|解析)?(?:降雪量|の降雪深さ)": "{}-hour snowfall",
    r"警戒レベル(\d)(?:相当)?": "alert level {}",
}


def warning_name(kind: Kind) -> str | None:
    """In JMA's own English form: レベル４大雨危険警報 is Level 4 Urgent Warning (Heavy Rain)."""
    match = _WARNING.fullmatch(unicodedata.normalize("NFKC", kind.name))
    if match is None or (match[2] and match[2] not in _PHENOMENA):
        return None
    phenomenon, grade = _PHENOMENA.get(match[2], ""), _CLASSES[match[3]]
    if match[1]:
        return f"Level {match[1]} {grade} ({phenomenon})".removesuffix(" ()")
    return f"{phenomenon} {grade}".strip()


def words(text: str) -> str:
    """For JMA's short terms, alone or in a list: 最大風速, 陸上, 土砂災害、浸水害."""
    terms = (unicodedata.normalize("NFKC", term) for term in text.split("、"))
    return " and ".join(_term(term) for term in terms)


def _term(term: str) -> str:
    for pattern, form in _TERM_PATTERNS.items():
        if match := re.fullmatch(pattern, term):
            return form.format(*match.groups())
    return _TERMS.get(term, term)


def direction(name: str) -> str:
    """北北西 is NNW."""
    return "".join(_POINTS[point] for point in name) if set(name) <= _POINTS.keys() else name


def position(longitude: float, latitude: float) -> str:
    return f"{latitude:g}°N {abs(longitude):g}°{'E' if longitude >= 0 else 'W'}"


def place_name(name: str) -> str:
    """For a name that begins with its prefecture or district: 千葉県北西部 is north-western Chiba."""
    for stem, translated in _STEMS.items():
        if name.startswith(stem):
            rest = name.removeprefix(stem).removeprefix("地方")
            if rest in _PARTS:
                return _PARTS[rest].format(translated)
            return f"{translated} ({name})" if rest else translated
    return name


def office_name(name: str) -> str:
    """福井地方気象台 is the Fukui Meteorological Office."""
    if name.startswith("気象庁"):
        return "JMA"
    match = re.fullmatch("(.+?)(?:地方気象台|管区気象台|気象台|測候所)", name)
    town = _TOWNS.get(match[1]) if match else None
    return f"{town} Meteorological Office" if town else name


BOUNDS = {"約": "about {}", "以上": "{} or more"}
"""By the `condition` of a measurement."""


def river_name(name: str) -> str:
    """Without the river system that JMA may put first."""
    return name.rpartition("水系")[2].strip() or name


def magnitude(wording: str) -> str:
    """For a quake that has no figure."""
    return "above M8" if "M8を超える" in wording else "magnitude unknown"
