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

_COASTS_BY_PREFECTURE = {
    "01": "100 101 102 110 111 120",
    "02": "200 201 202",
    "03": "210",
    "04": "220",
    "05": "230",
    "06": "240",
    "07": "250",
    "08": "300",
    "12": "310 311 312",
    "13": "312 320 321",
    "14": "312 330",
    "15": "340 341",
    "16": "350",
    "17": "360 361",
    "18": "370",
    "22": "380",
    "23": "390 391",
    "24": "391 400",
    "26": "500",
    "27": "510",
    "28": "520 521 522",
    "30": "530",
    "31": "540",
    "32": "550 551",
    "33": "560",
    "34": "570",
    "35": "700 701",
    "36": "580",
    "37": "590",
    "38": "600 601",
    "39": "610",
    "40": "710 711 712",
    "41": "712 720",
    "42": "712 730 731",
    "43": "712 740",
    "44": "750 751",
    "45": "760",
    "46": "770 771 772 773",
    "47": "800 801 802",
}
COASTS = {
    coast: tuple(code for code, coasts in _COASTS_BY_PREFECTURE.items() if coast in coasts.split())
    for coast in " ".join(_COASTS_BY_PREFECTURE.values()).split()
}
"""The prefectures of each tsunami forecast area."""

COAST_NAMES = {
    "100": "北海道太平洋沿岸東部", "101": "北海道太平洋沿岸中部", "102": "北海道太平洋沿岸西部",
    "110": "北海道日本海沿岸北部", "111": "北海道日本海沿岸南部", "120": "オホーツク海沿岸",
    "200": "青森県日本海沿岸", "201": "青森県太平洋沿岸", "202": "陸奥湾",
    "310": "千葉県九十九里・外房", "311": "千葉県内房", "312": "東京湾内湾",
    "320": "伊豆諸島", "330": "相模湾・三浦半島", "340": "新潟県上中下越",
    "390": "愛知県外海", "391": "伊勢・三河湾", "521": "兵庫県瀬戸内海沿岸",
    "522": "淡路島南部", "550": "島根県出雲・石見", "600": "愛媛県宇和海沿岸",
    "601": "愛媛県瀬戸内海沿岸", "700": "山口県日本海沿岸", "701": "山口県瀬戸内海沿岸",
    "710": "福岡県瀬戸内海沿岸", "711": "福岡県日本海沿岸", "712": "有明・八代海",
    "730": "長崎県西方", "740": "熊本県天草灘沿岸", "750": "大分県瀬戸内海沿岸",
    "751": "大分県豊後水道沿岸", "770": "鹿児島県東部", "772": "奄美群島・トカラ列島",
    "773": "鹿児島県西部", "802": "宮古島・八重山地方",
}  # fmt: skip
"""Only those that are not also the name of a place, which gets its tsunami warnings anyway."""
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
