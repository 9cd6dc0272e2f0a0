"""JMA's codes and words for earthquakes."""

from datetime import timedelta
from typing import NamedTuple

from handlers.data import rows
from handlers.model import Area, Kind, Severity

SHAKING, DISTANT_QUAKE, DISTANT_ERUPTION = "earthquake", "distant_earthquake", "distant_eruption"

FLASH, LOCATION, FULL_REPORT, RELOCATION = "VXSE51", "VXSE52", "VXSE53", "VXSE61"
TITLES = {
    FLASH: "震度速報",
    LOCATION: "震源に関する情報",
    FULL_REPORT: "震源・震度に関する情報",
    RELOCATION: "顕著な地震の震源要素更新のお知らせ",
}


class Intensity(NamedTuple):
    kind: Kind
    step: int
    english: str = ""
    colour: str = ""


UNREPORTED = "unreported"
UNREPORTED_WORD = "未入電"
REGIONAL = "地域の最大震度"
"""The `condition` of a `before` that was a region's intensity, where `after` is a municipality's own."""
NO_READING = "観測値なし（地域の最大震度）"
"""The `condition` of a region's intensity that stands in for a municipality which has none of its own."""

INTENSITIES = {
    code: Intensity(Kind(code, name, severity, None), step, english, colour)
    for code, name, severity, step, english, colour in (
        ("1", "震度１", Severity.NOTICE, 1, "1", "#F2F2FF"),
        ("2", "震度２", Severity.NOTICE, 2, "2", "#00AAFF"),
        ("3", "震度３", Severity.NOTICE, 3, "3", "#0041FF"),
        ("4", "震度４", Severity.ADVISORY, 4, "4", "#FAE696"),
        ("5-", "震度５弱", Severity.WARNING, 5, "5 Lower", "#FFE600"),
        (
            UNREPORTED,
            "震度５弱以上未入電",
            Severity.WARNING,
            5,
            "5 Lower or more (no reading yet)",
            "#FFE600",
        ),
        ("5+", "震度５強", Severity.URGENT, 6, "5 Upper", "#FF9900"),
        ("6-", "震度６弱", Severity.EMERGENCY, 7, "6 Lower", "#FF2800"),
        ("6+", "震度６強", Severity.EMERGENCY, 8, "6 Upper", "#A50021"),
        ("7", "震度７", Severity.EMERGENCY, 9, "7", "#B40068"),
    )
}


def intensity(code: str) -> Intensity:
    """A value that is not on the scale must pass the default threshold, so it ranks as 5弱."""
    return INTENSITIES.get(code) or Intensity(Kind(code, f"震度{code}", Severity.WARNING, None), 5)


def partly_reported(code: str) -> Kind:
    """A place's own measured intensity, routed as 5弱 because another station there has fallen silent."""
    presumed = INTENSITIES[UNREPORTED].kind
    return Kind(code, intensity(code).kind.name, presumed.severity, None, condition=presumed.name)


def ranked_as(kind: Kind) -> str:
    """The intensity code by which a kind is compared."""
    return UNREPORTED if UNREPORTED_WORD in (kind.condition or "") else kind.code


def strength(code: str) -> tuple[int, bool, str]:
    """Orders intensities. At the same step, a measured one comes above a presumed one."""
    return intensity(code).step, code in INTENSITIES and code != UNREPORTED, code


DISTANT_WORD = "遠地"
DISTANT_AREA = Area("distant", "海外")
DISTANT_NAMES = {DISTANT_QUAKE: "遠地地震に関する情報", DISTANT_ERUPTION: "海外の大規模な噴火"}
ERUPTION_WORD = "噴火"
TSUNAMI_WORDS = ("津波", "海面変動")
NO_TSUNAMI_WORDS = ("心配はありません", "影響はありません")
OPEN_QUESTION_WORDS = ("調査中", "発表中")


def rules_out_tsunami(comment: str) -> bool:
    return any(word in comment for word in NO_TSUNAMI_WORDS) and not any(
        word in comment for word in OPEN_QUESTION_WORDS
    )


class Zone(NamedTuple):
    title: str
    area: Area
    """Its code is also the hazard."""
    english: str


NANKAI, SANRIKU = "VYSE50", "VYSE60"
ZONES = {
    NANKAI: Zone("南海トラフ地震臨時情報", Area("nankai_trough", "南海トラフ"), "Nankai Trough"),
    SANRIKU: Zone(
        "北海道・三陸沖後発地震注意情報",
        Area("hokkaido_sanriku", "北海道・三陸沖"),
        "off Hokkaido and Sanriku",
    ),
}


class Stage(NamedTuple):
    keyword: str
    codes: tuple[str, ...]
    severity: Severity | None
    step: int = 0
    period: timedelta = timedelta(days=7)


NANKAI_STAGES = (
    # The government's plan asks for a week of precautions, and then a second as for 巨大地震注意.
    Stage("巨大地震警戒", ("120",), Severity.URGENT, period=timedelta(days=14)),
    Stage("巨大地震注意", ("130",), Severity.WARNING, step=1),
    Stage("調査中", ("111", "112", "113"), Severity.WARNING),
    Stage("調査終了", ("190",), None),
)
SANRIKU_STAGE = Stage("後発地震注意", ("subsequent_earthquake",), Severity.WARNING)
UNKNOWN_STAGE = Stage("", ("unknown",), Severity.WARNING, step=1)
COMMENTARY_CODES = frozenset({"200", "210", "219"})
COMMENTARY_WORD = "解説"

ENGLISH_NAMES = {
    DISTANT_QUAKE: "Distant earthquake report",
    DISTANT_ERUPTION: "Large eruption abroad",
    "nankai_trough": "Nankai Trough Earthquake Extra Information",
    "hokkaido_sanriku": "Hokkaido and Sanriku Subsequent Earthquake Advisory",
}
ANALYSING = "調査中"
ENGLISH_STAGES = {
    "巨大地震警戒": "Megaquake Alert",
    "巨大地震注意": "Megaquake Attention",
    ANALYSING: "Under Analysis",
}
ENGLISH_TSUNAMI = dict(rows("tsunami_comments"))
