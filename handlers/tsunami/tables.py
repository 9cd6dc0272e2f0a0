"""JMA's codes and words for tsunami."""

from typing import NamedTuple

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


GRADES = {
    Severity.EMERGENCY: Grade("大津波警報", ("52", "53"), 5),
    Severity.URGENT: Grade("津波警報", ("51",), 3),
    Severity.WARNING: Grade("津波注意報", ("62",), 1),
    Severity.NOTICE: Grade("津波予報", ("71", "72", "73"), 0.2),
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
