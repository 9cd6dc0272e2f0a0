"""English for JMA's words. What has none here is shown in Japanese, never left out."""

import re
import unicodedata

from handlers.hazards import WEATHER
from handlers.japan import PREFECTURES
from handlers.model import Kind


def table(text: str) -> dict[str, str]:
    return dict(entry.strip().split(" ", 1) for entry in text.split(";"))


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
    "中東部": "east-central {}",
    "沿岸北部": "northern coastal {}",
    "沿岸南部": "southern coastal {}",
    "内陸北部": "northern inland {}",
    "内陸南部": "southern inland {}",
    "沿岸": "coastal {}",
    "内陸": "inland {}",
    "沖": "off {}",
    "東方沖": "off the east of {}",
    "西方沖": "off the west of {}",
    "南方沖": "off the south of {}",
    "北方沖": "off the north of {}",
}
_PLACES = table(
    """三陸沖 off Sanriku; 日向灘 Hyuganada Sea; 駿河湾 Suruga Bay; 相模湾 Sagami Bay; 東京湾 Tokyo Bay;
    豊後水道 Bungo Channel; 紀伊水道 Kii Channel; 伊予灘 Iyonada Sea; 遠州灘 Enshunada Sea;
    トカラ列島近海 near the Tokara Islands; 能登半島沖 off the Noto Peninsula; 台湾付近 near Taiwan;
    十勝 Tokachi; 釧路 Kushiro; 根室 Nemuro; 胆振 Iburi; 日高 Hidaka; 石狩 Ishikari; 空知 Sorachi;
    後志 Shiribeshi; 渡島 Oshima; 檜山 Hiyama; 上川 Kamikawa; 留萌 Rumoi; 宗谷 Soya; 網走 Abashiri;
    北見 Kitami; 紋別 Mombetsu; 浦河 Urakawa; 四国沖 off Shikoku"""
)
_OFFICE_TOWNS = table(
    """札幌 Sapporo; 稚内 Wakkanai; 旭川 Asahikawa; 室蘭 Muroran; 函館 Hakodate; 帯広 Obihiro; 網走 Abashiri;
    釧路 Kushiro; 盛岡 Morioka; 仙台 Sendai; 水戸 Mito; 宇都宮 Utsunomiya; 前橋 Maebashi; 熊谷 Kumagaya;
    銚子 Choshi; 横浜 Yokohama; 甲府 Kofu; 金沢 Kanazawa; 名古屋 Nagoya; 津 Tsu; 彦根 Hikone; 神戸 Kobe;
    松江 Matsue; 下関 Shimonoseki; 高松 Takamatsu; 松山 Matsuyama; 名瀬 Naze; 南大東島 Minamidaitojima;
    宮古島 Miyakojima; 石垣島 Ishigakijima"""
)
"""The towns of meteorological offices that are not named like their prefecture."""
_STEMS = {place.name: place.english for place in PREFECTURES.values()} | _PLACES
_TOWNS = {place.name[:-1]: place.english for place in PREFECTURES.values()} | _OFFICE_TOWNS

_TERMS = {
    "最大風速": "wind speed",
    "最大瞬間風速": "gusts",
    "波高": "wave height",
    "潮位": "tide level",
    "最高潮位": "highest tide",
    "うちあげ高水位": "wave run-up level",
    "実効湿度": "effective humidity",
    "最小湿度": "lowest humidity",
    "視程": "visibility",
    "積雪の深さ": "snow depth",
    "陸上": "on land",
    "海上": "at sea",
    "外海": "on the open sea",
    "内海": "on inland waters",
    "平地": "in the lowlands",
    "山地": "in the mountains",
    "山沿い": "near the mountains",
    "山間部": "in the mountains",
    "竜巻": "tornadoes",
    "突風": "sudden gusts",
    "ひょう": "hail",
    "うねり": "swell",
    "氾濫": "flooding",
    "氾濫発生": "flooding has begun",
    "越流": "Overflow",
    "越波": "Overtopping waves",
    "副振動": "sudden swings in sea level",
    "降雪による交通障害": "snow-blocked roads",
    "路面凍結": "icy roads",
    "水道凍結": "frozen pipes",
    "土砂災害": "landslides",
    "浸水害": "inundation",
    "警報級": "warning class",
    "特別警報級": "emergency-warning class",
}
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
