"""JMA's codes and words for tsunami."""

from typing import NamedTuple

from handlers.data import rows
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
ENGLISH_COASTS = dict(rows("coasts"))
