"""JMA's codes and words for tsunami."""

from typing import NamedTuple

from handlers.english import table
from handlers.model import Severity

HAZARD = "tsunami"

WARNINGS, COASTAL, OFFSHORE = "VTSE41", "VTSE51", "VTSE52"
TITLES = {
    WARNINGS: ("津波警報・注意報・予報a", "津波警報・注意報・予報"),
    COASTAL: ("津波情報a", "津波情報"),
    OFFSHORE: ("沖合の津波観測に関する情報",),
}


class Grade(NamedTuple):
    name: str
    codes: tuple[str, ...]
    least_metres: float
    """The lowest height that JMA announces with it, which stands in while there is no figure."""
    english: str
    colour: str


GRADES = {
    Severity.EMERGENCY: Grade("大津波警報", ("52", "53"), 5, "Major Tsunami Warning", "#C800FF"),
    Severity.URGENT: Grade("津波警報", ("51",), 3, "Tsunami Warning", "#FF2800"),
    Severity.WARNING: Grade("津波注意報", ("62",), 1, "Tsunami Advisory", "#FAF500"),
    Severity.NOTICE: Grade(
        "津波予報", ("71", "72", "73"), 0.2, "Tsunami Forecast (slight sea-level changes)", "#80FFFF"
    ),
}
SEVERITIES = {code: severity for severity, grade in GRADES.items() for code in grade.codes}
NOTHING_IN_FORCE = frozenset({"00", "50", "60"})
SEVERITY_BY_WORD = {
    "大津波": Severity.EMERGENCY,
    "特別警報": Severity.EMERGENCY,
    "警報": Severity.URGENT,
}
"""For a code that is not known. Any other name ranks as an advisory does."""
ALL_CLEAR_TITLE = "津波予報"

HEIGHTS = (0.5, 1, 2, 3, 4, 5, 6, 8, 10)
"""Every height in metres that JMA announces, with those of the scale used until 2013."""
HUGE = "巨大"
OVER = ("超", "以上")
UNDER = "未満"
RISING = "上昇中"
ENGLISH_WORDS = {
    "ただちに津波来襲と予測": "arriving at once",
    "津波到達中と推測": "arriving now",
    "第１波の到達を確認": "first wave has arrived",
    HUGE: "huge waves",
    "高い": "high waves",
}
SECTION_OPENS, SECTION_CLOSES = "＜", "＞"

ISLAND_COASTS = frozenset({"320", "321", "341", "522", "551", "731", "771", "772", "801", "802"})
"""No river of the mainland flows into these."""
ENGLISH_COASTS = table(
    """100 eastern Pacific Hokkaido; 101 central Pacific Hokkaido; 102 western Pacific Hokkaido;
    110 northern Japan Sea Hokkaido; 111 southern Japan Sea Hokkaido; 120 Okhotsk coast;
    200 Japan Sea Aomori; 201 Pacific Aomori; 202 Mutsu Bay; 210 Iwate; 220 Miyagi; 230 Akita;
    240 Yamagata; 250 Fukushima; 300 Ibaraki; 310 Kujukuri and Sotobo (Chiba); 311 Uchibo (Chiba);
    312 inner Tokyo Bay; 320 Izu Islands; 321 Ogasawara Islands; 330 Sagami Bay and Miura;
    340 mainland Niigata; 341 Sado; 350 Toyama; 360 Noto (Ishikawa); 361 Kaga (Ishikawa); 370 Fukui;
    380 Shizuoka; 390 Pacific Aichi; 391 Ise and Mikawa Bays; 400 southern Mie; 500 Kyoto; 510 Osaka;
    520 northern Hyogo; 521 Inland Sea Hyogo; 522 southern Awaji Island; 530 Wakayama; 540 Tottori;
    550 mainland Shimane; 551 Oki Islands; 560 Okayama; 570 Hiroshima; 580 Tokushima; 590 Kagawa;
    600 Uwa Sea Ehime; 601 Inland Sea Ehime; 610 Kochi; 700 Japan Sea Yamaguchi; 701 Inland Sea Yamaguchi;
    710 Inland Sea Fukuoka; 711 Japan Sea Fukuoka; 712 Ariake and Yatsushiro Seas; 720 northern Saga;
    730 western Nagasaki; 731 Iki and Tsushima; 740 Amakusa Sea Kumamoto; 750 Inland Sea Oita;
    751 Bungo Channel Oita; 760 Miyazaki; 770 eastern Kagoshima; 771 Tanegashima and Yakushima;
    772 Amami and Tokara Islands; 773 western Kagoshima; 800 Okinawa Main Island; 801 Daito Islands;
    802 Miyako and Yaeyama Islands"""
)
