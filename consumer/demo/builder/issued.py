"""Builds one Kind of a warning telegram, with its upgrade notice and figures."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

from consumer.demo.builder.envelope import full_width, jst, leaf, named, node
from handlers.model import JST, Severity
from handlers.timeline import TIMES_OF_DAY
from handlers.unknown import severity_from_name
from handlers.warnings import kinds
from handlers.warnings.kinds import FAMILIES, KINDS

_RISKS = {
    "heavy_rain": "大雨浸水",
    "landslide": "土砂災害",
    "storm_surge": "高潮",
    "wind": "風",
    "waves": "波",
    "heavy_snow": "雪",
}
_LEVELS = {
    2: ("警戒レベル２", "21"),
    3: ("警戒レベル３相当", "31"),
    4: ("警戒レベル４相当", "41"),
    5: ("警戒レベル５相当", "51"),
}
_CLASSES = {Severity.ADVISORY: ("注意報級", "20"), Severity.EMERGENCY: ("特別警報級", "50")}
# Property/Type, element, type, unit, the unit in words, and a usual value.
_FIGURES = {
    "wind": ("風", "WindSpeed", "最大風速", "m/s", "メートル", 20),
    "waves": ("波", "WaveHeight", "波高", "m", "メートル", 4),
    "storm_surge": ("高潮ピーク", "TidalLevel", "潮位", "m", "メートル", 2),
    "heavy_snow": ("雪", "SnowfallDepth", "１２時間最大降雪量", "cm", "センチ", 30),
    "dry_air": ("乾燥", "Humidity", "最小湿度", "%", "パーセント", 30),
    "fog": ("濃霧", "Visibility", "視程", "m", "メートル", 200),
}


@dataclass(frozen=True)
class Issued:
    """One Kind of an Item."""

    code: str
    status: str = "発表"
    last: str | None = None
    condition: str | None = None
    next_code: str | None = None
    next_at: datetime | None = None
    criteria_at: datetime | None = None
    """When the criterion of `criteria_level` is expected to be met, and for `criteria_hours`."""
    criteria_hours: int | None = 4
    criteria_level: int = 4
    additions: tuple[str, ...] = ()
    figure: float | None = None
    """The hazard's own quantity: wind speed, wave height, tide, snowfall, humidity or visibility."""
    at: datetime | None = None
    """The Kind's own time in a summary. Left out, it is the same in every summary of one day."""
    name: str | None = None
    """For a code that is in no table."""


def moved(old: str, new: str, expected: datetime | None = None) -> list[Issued]:
    """From one kind code to another, where any other text is none. Level 4 may be `expected`."""
    last = old if old in KINDS else None
    if new in KINDS:
        return [Issued(new, "継続" if new == old else "発表", last, criteria_at=expected)]
    return [Issued(last, "解除", last)] if last else []


def kind_name(telegram: str, code: str, given: str | None = None) -> str:
    if given or code not in KINDS:
        return given or "不明"
    return kinds.former_name(code) if FAMILIES[telegram].transitional else KINDS[code].name


@lru_cache(maxsize=1024)
def kind(telegram: str, one: Issued, kind_time: datetime | None, *, full: bool) -> str:
    last = one.last or (one.code if one.status in (kinds.CONTINUING, kinds.LIFTED) else None)
    last_name = last and kind_name(telegram, last, one.name if last == one.code else None)
    same = one.condition if one.status == kinds.CONTINUING and one.last is None else None
    own_time = kind_time and jst(one.at or kind_time)
    return node(
        "Kind",
        leaf("Name", kind_name(telegram, one.code, one.name)),
        leaf("Code", one.code),
        leaf("Status", one.status),
        leaf("Condition", one.condition),
        node("LastKind", leaf("Name", last_name), leaf("Code", last), leaf("Condition", same))
        if last
        else "",
        _next_kind(telegram, one.next_code, one.next_at) if one.next_code else "",
        node("Addition", *(leaf("Note", note) for note in one.additions)) if one.additions else "",
        leaf("DateTime", own_time, type="発表時刻"),
        _properties(one) if full and one.status != kinds.LIFTED and one.code in KINDS else "",
    )


def _next_kind(telegram: str, code: str, at: datetime | None) -> str:
    if at is None:
        raise ValueError("next_code needs next_at")
    local = at.astimezone(JST)
    day, term = full_width(f"{local.day}日"), TIMES_OF_DAY[local.hour // 3]
    note = f"{kind_name(telegram, code)}に切り替える可能性が高い"
    if telegram == "VPWW53":
        return node(
            "WarningNotice", node("StartTime", leaf("Date", day), leaf("Term", term)), leaf("Note", note)
        )
    upgrade = node(
        "NextKind",
        leaf("Name", kind_name(telegram, code)),
        leaf("Code", code),
        leaf("DateTime", jst(at), significant="yyyy-mm-ddThh", precision="PT3H"),
        leaf("Sentence", f"{day}{term}までに{note}"),
    )
    return node("NextKinds", upgrade)


def _properties(one: Issued) -> str:
    row = KINDS[one.code]
    risk = f"{_RISKS.get(row.hazard, row.name.removesuffix('注意報'))}危険度"
    name, code = (
        _LEVELS[row.level] if row.level else _CLASSES.get(severity_from_name(row.name), ("警報級", "30"))
    )
    significancy = node("Significancy", leaf("Name", name), leaf("Code", code), type=risk)
    criteria = _criteria(one, one.criteria_at) if one.criteria_at else ""
    first = node(
        "Property", leaf("Type", risk), node("SignificancyPart", node("Base", significancy)), criteria
    )
    if row.hazard not in _FIGURES:
        return first
    topic, element, quantity, unit, words, usual = _FIGURES[row.hazard]
    value = f"{usual if one.figure is None else one.figure:g}"
    figure = _part(element, value, description=full_width(value) + words, type=quantity, unit=unit)
    if row.hazard == "wind":
        figure = _part("WindDirection", "南", description="南の風", type="風向", unit="８方位漢字") + figure
    return first + node("Property", leaf("Type", topic), figure)


def _part(element: str, value: str, **attributes: str) -> str:
    return node(f"{element}Part", node("Base", leaf(f"jmx_eb:{element}", value, **attributes)))


def _criteria(one: Issued, at: datetime) -> str:
    name, code = _LEVELS[one.criteria_level]
    start = at.astimezone(JST)
    sentence = f"{start.day}日{start.hour}時から"
    if one.criteria_hours:
        end = start + timedelta(hours=one.criteria_hours)
        sentence += f"{'' if end.day == start.day else f'{end.day}日'}{end.hour}時まで"
    base = node(
        "Base",
        leaf("Sentence", f"{full_width(sentence)}、{name}"),
        named("CriteriaClass", name, code),
        leaf("Time", jst(at)),
        leaf("Duration", f"PT{one.criteria_hours}H" if one.criteria_hours else None),
    )
    return node("CriteriaPeriod", base)
