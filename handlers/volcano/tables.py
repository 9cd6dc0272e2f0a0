"""JMA's codes for the state of a volcano, and the prefectures around each volcano."""

from typing import NamedTuple

from handlers.english import table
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

ENGLISH_NAMES = table(
    """104 Atosanupuri; 105 Meakandake; 107 Taisetsuzan; 108 Tokachidake; 109 Tarumaesan; 111 Kuttara;
    112 Usuzan; 113 Hokkaido-Komagatake; 114 Esan; 202 Iwakisan; 203 Hakkodasan; 204 Towada;
    205 Akita-Yakeyama; 207 Iwatesan; 208 Akita-Komagatake; 209 Chokaisan; 210 Kurikomayama; 212 Zaozan;
    213 Azumayama; 214 Adatarayama; 215 Bandaisan; 301 Nasudake; 302 Nikko-Shiranesan;
    305 Kusatsu-Shiranesan; 306 Asamayama; 307 Niigata-Yakeyama; 309 Midagahara; 310 Yakedake;
    311 Norikuradake; 312 Ontakesan; 313 Hakusan; 314 Mount Fuji; 315 Hakoneyama; 316 Izu-Tobu Volcanoes;
    317 Izu-Oshima; 318 Niijima; 319 Kozushima; 320 Miyakejima; 321 Hachijojima; 322 Aogashima;
    323 Beyonesu Rocks; 324 Sumisujima; 326 Nishinoshima; 327 Kaitoku Seamount; 328 Funka-Asane; 329 Ioto;
    331 Fukutoku-Oka-no-Ba; 350 Kusatsu-Shiranesan (Yugama); 351 Kusatsu-Shiranesan (Motoshiranesan);
    502 Kujusan; 503 Asosan; 504 Unzendake; 505 Kirishimayama; 506 Sakurajima;
    508 Satsuma-Iojima; 509 Kuchinoerabujima; 511 Suwanosejima; 513 Tsurumidake and Garandake;
    550 Kirishimayama (Ohachi); 551 Kirishimayama (Shinmoedake); 552 Kirishimayama (Ebino Highland);
    553 Kirishimayama (Ohataike)"""
)

# Volcano codes by the prefectures that they lie in or border on, which JMA's code table does not give.
# All of 101-199 are in Hokkaido.
_VOLCANOES = {
    "02": "201 202 203 204",
    "03": "204 206 207 208 210",
    "04": "210 211 212",
    "05": "204 205 206 208 209 210",
    "06": "209 212 213 217",
    "07": "213 214 215 216 218 301",
    "09": "301 302 333 342",
    "10": "216 302 303 304 305 306 350 351",
    "13": "317 318 319 320 321 322 323 324 325 326 327 328 329 330 331 336 337 338 339 340 341",
    "14": "314 315",
    "15": "307 308",
    "16": "309",
    "17": "313",
    "18": "313",
    "19": "314",
    "20": "305 306 307 308 310 311 312 334 335 350 351",
    "21": "310 311 312 313 335",
    "22": "314 315 316",
    "32": "401",
    "35": "512",
    "42": "504 515",
    "43": "503",
    "44": "502 513 514",
    "45": "505 550 551 552 553",
    "46": "505 506 507 508 509 510 511 516 517 518 519 550 551 552 553",
    "47": "601 602",
}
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
    around = (prefecture for prefecture, codes in _VOLCANOES.items() if volcano in codes.split())
    return tuple(area for prefecture in around for area in _ON_ISLANDS.get(prefecture, (prefecture,)))


def full_name(name: str) -> str:
    """A telegram gives only レベル３（入山規制） or 火口周辺危険."""
    return f"噴火警戒{name}" if name.startswith("レベル") else f"噴火警報（{name}）"


def english_name(code: str, name: str) -> str:
    grade = grade_of(code, name)
    what = f"Alert Level {grade.level}" if grade.level and grade.english else "Warning"
    return f"Volcanic {what} ({grade.english or name})"
