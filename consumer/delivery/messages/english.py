"""English for JMA's words. What has none here is shown in Japanese, never left out."""

import re
import unicodedata

from handlers.japan import PREFECTURES
from handlers.model import Kind

HAZARDS = {
    "heavy_rain": ("大雨", "Heavy Rain"),
    "landslide": ("土砂災害", "Landslide"),
    "storm_surge": ("高潮", "Storm Surge"),
    "wind": ("風", "Wind"),
    "waves": ("波浪", "High Waves"),
    "heavy_snow": ("大雪", "Heavy Snow"),
    "thunderstorm": ("雷", "Thunderstorm"),
    "snowmelt": ("融雪", "Snowmelt"),
    "fog": ("濃霧", "Dense Fog"),
    "dry_air": ("乾燥", "Dry Air"),
    "avalanche": ("なだれ", "Avalanche"),
    "low_temperature": ("低温", "Low Temperature"),
    "frost": ("霜", "Frost"),
    "ice_accretion": ("着氷", "Ice Accretion"),
    "snow_accretion": ("着雪", "Snow Accretion"),
    "other": ("その他", "Other"),
    "flood": ("洪水", "Flood"),
    "inundation": ("浸水", "Inundation"),
}
_PHENOMENA = dict(HAZARDS.values()) | {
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
_PARTS = {
    "北部": "northern {}",
    "南部": "southern {}",
    "東部": "eastern {}",
    "西部": "western {}",
    "中部": "central {}",
    "北東部": "north-eastern {}",
    "北西部": "north-western {}",
    "南東部": "south-eastern {}",
    "南西部": "south-western {}",
    "沿岸": "coastal {}",
    "内陸": "inland {}",
    "沖": "off {}",
    "東方沖": "off the east of {}",
    "西方沖": "off the west of {}",
    "南方沖": "off the south of {}",
    "北方沖": "off the north of {}",
}


def hazard_name(hazard: str) -> tuple[str, str]:
    return HAZARDS.get(hazard, (hazard, hazard.replace("_", " ").title()))


def warning_name(kind: Kind) -> str | None:
    """In JMA's own English form: レベル４大雨危険警報 is Level 4 Urgent Warning (Heavy Rain)."""
    match = _WARNING.fullmatch(unicodedata.normalize("NFKC", kind.name))
    if match is None or (match[2] and match[2] not in _PHENOMENA):
        return None
    level = f"Level {match[1]} " if match[1] else ""
    return f"{level}{_CLASSES[match[3]]}" + (f" ({_PHENOMENA[match[2]]})" if match[2] else "")


def direction(name: str) -> str:
    """北北西 is NNW."""
    return "".join(_POINTS[point] for point in name) if set(name) <= _POINTS.keys() else name


def place_name(name: str) -> str:
    """For a name that begins with its prefecture: 千葉県北西部 is north-western Chiba."""
    for prefecture in PREFECTURES.values():
        if name.startswith(prefecture.name):
            rest = name.removeprefix(prefecture.name)
            if rest in _PARTS:
                return _PARTS[rest].format(prefecture.english)
            return f"{prefecture.english} {rest}".strip()
    return name
