"""Builds weather warnings (VPWW53 to VPWW61) and the national summary (VPWS50)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import TypeAlias

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, node
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import JST, Area, Severity
from handlers.warnings import kinds
from handlers.warnings.kinds import FAMILIES, KINDS, severity_in
from handlers.warnings.upgrades import TERMS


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


@dataclass(frozen=True)
class Coast:
    """A storm-surge coast section."""

    area: Area
    municipalities: tuple[Area, ...]
    issued: tuple[Issued, ...]


Areas: TypeAlias = Mapping[Area, Sequence[Issued]]

_LARGER = {"府県予報区等": 1000, "一次細分区域等": 12, "市町村等をまとめた地域等": 5}
"""The blocks above the municipal one, with how many municipalities an area of each is given."""

_TOPICS = {
    "VPWW55": "大雨",
    "VPWW56": "土砂災害",
    "VPWW57": "高潮",
    "VPWW58": "暴風（雪）",
    "VPWW59": "波浪",
    "VPWW60": "大雪",
}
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
_CITIES = """
    稚内 旭川 網走 帯広 釧路 室蘭 札幌 函館 青森 盛岡 仙台 秋田 山形 福島 水戸 宇都宮 前橋 熊谷 銚子 東京
    横浜 新潟 富山 金沢 福井 甲府 長野 岐阜 静岡 名古屋 津 彦根 京都 大阪 神戸 奈良 和歌山 鳥取 松江 岡山
    広島 下関 徳島 高松 松山 高知 福岡 佐賀 長崎 熊本 大分 宮崎 鹿児島 鹿児島 沖縄 南大東島 宮古島 石垣島
"""
_SEATS = dict(zip(sorted(FORECAST_AREAS), _CITIES.split(), strict=True))
_OTHER_OFFICES = {seat: f"{seat}管区気象台" for seat in ("札幌", "仙台", "大阪", "福岡")} | {
    "帯広": "帯広測候所",
    "東京": "気象庁",
    "沖縄": "沖縄気象台",
}
_WIDE = str.maketrans("0123456789.", "０１２３４５６７８９．")


def warning_telegram(
    code: str,
    at: datetime,
    areas: Areas,
    *,
    headline: str = "",
    status: str = "通常",
    info_type: str = "発表",
    coasts: Sequence[Coast] = (),
    office_code: str | None = None,
) -> Built:
    """One office's telegram. A 取消 with no areas needs an `office_code`."""
    office_code = office_code or forecast_area_of(next(iter(areas)).code)
    seat = _SEATS[office_code]
    information, body = _Layout(code).blocks(areas, coasts)
    if coasts:
        body += node("AdditionalInfo", *map(_coast_addition, coasts))
    return envelope(
        code=code,
        control_title=FAMILIES[code].titles[0],
        title=f"{FORECAST_AREAS[office_code].name}{_TOPICS.get(code, '気象')}警報・注意報",
        at=at,
        reported_at=at.replace(second=0, microsecond=0),
        body=body,
        info_kind="気象警報・注意報",
        version="1.5_0",
        office=_OTHER_OFFICES.get(seat, f"{seat}地方気象台"),
        office_code=office_code,
        headline=headline,
        information=information,
        status=status,
        info_type=info_type,
    )


def summary_telegram(
    at: datetime, areas: Areas, *, status: str = "通常", coasts: Sequence[Coast] = ()
) -> Built:
    long_before = (at.astimezone(JST) - timedelta(days=1)).replace(hour=0, minute=0, second=0, microsecond=0)
    information, body = _Layout("VPWS50", long_before).blocks(areas, coasts)
    return envelope(
        code="VPWS50",
        control_title=FAMILIES["VPWS50"].titles[0],
        title="警戒・注意事項集約定時通報",
        at=at,
        body=body,
        info_kind="気象警報・注意報",
        version="1.5_0",
        information=information,
        status=status,
    )


@dataclass(frozen=True)
class _Layout:
    code: str
    kind_time: datetime | None = None

    def blocks(self, areas: Areas, coasts: Sequence[Coast]) -> tuple[str, str]:
        """The headline's `Information` and the body's `Warning` elements."""
        if not areas:
            return "", ""
        information, body = [], []
        sizes = {f"気象警報・注意報（{size}）": _grouped(areas, count) for size, count in _LARGER.items()}
        for block, listed in (sizes | {kinds.MUNICIPAL: areas}).items():
            full = block == kinds.MUNICIPAL
            if heads := [self._head(area, issued, full=full) for area, issued in listed.items() if issued]:
                information.append(node("Information", *heads, type=block))
            items = (self._item(_area(area), issued, full=full) for area, issued in listed.items())
            body.append(node("Warning", *items, type=block))
        if coasts:
            items = (self._item(_coast_area(coast), coast.issued, full=True) for coast in coasts)
            body.append(node("Warning", *items, type=kinds.COASTAL))
        return "".join(information), "".join(body)

    def _head(self, area: Area, issued: Sequence[Issued], *, full: bool) -> str:
        active = [self._named("Kind", one.code, one.name) for one in issued if one.status != kinds.LIFTED]
        code_type = "気象・地震・火山情報／市町村等" if full else "気象情報／府県予報区・細分区域等"
        listed = active or [self._named("Kind", kinds.LIFTED_CODE, kinds.LIFTED)]
        return node("Item", *listed, node("Areas", _area(area), codeType=code_type))

    def _item(self, area: str, issued: Sequence[Issued], *, full: bool) -> str:
        if not issued:
            return node("Item", node("Kind", leaf("Status", kinds.NOTHING)), area)
        moved = any(one.status != kinds.CONTINUING for one in issued)
        change = leaf("ChangeStatus", "警報・注意報種別に変化有" if moved else kinds.UNCHANGED)
        extent = "" if full else leaf("FullStatus", "一部") + leaf("EditingMark", 0)
        return node("Item", *(_kind(self, one, full) for one in issued), area, change, extent)

    def _named(self, element: str, code: str, name: str | None) -> str:
        return _named(element, self.name(code, name), code)

    def name(self, code: str, given: str | None = None) -> str:
        if given or code not in KINDS:
            return given or "不明"
        return kinds.former_name(code) if FAMILIES[self.code].transitional else KINDS[code].name


def _grouped(areas: Areas, count: int) -> Areas:
    """Made-up larger areas, each with the highest kind of every hazard in it."""
    offices: dict[str, list[Area]] = {}
    for area in areas:
        offices.setdefault(forecast_area_of(area.code), []).append(area)
    groups = {}
    for code, members in offices.items():
        name = FORECAST_AREAS[code].name if code in FORECAST_AREAS else code
        for number, start in enumerate(range(0, len(members), count), 1):
            part = Area(f"{code[:4]}{number % 100:02}", f"{name}第{number}区")
            issued = (one for area in members[start : start + count] for one in areas[area])
            groups[Area(code, name) if len(members) <= count else part] = _highest(issued)
    return groups


def _highest(issued: Iterable[Issued]) -> list[Issued]:
    def rank(one: Issued) -> int:
        return 0 if one.status == kinds.LIFTED else severity_in(KINDS[one.code].name).rank

    known = sorted((one for one in issued if one.code in KINDS), key=rank)
    return list({KINDS[one.code].hazard: one for one in known}.values())


@lru_cache(maxsize=4096)
def _named(element: str, name: str, code: str) -> str:
    return node(element, leaf("Name", name), leaf("Code", code))


def _area(area: Area) -> str:
    return _named("Area", area.name, area.code)


@lru_cache(maxsize=1024)
def _kind(layout: _Layout, one: Issued, full: bool) -> str:
    last = one.last or (one.code if one.status in (kinds.CONTINUING, kinds.LIFTED) else None)
    last_name = last and layout.name(last, one.name if last == one.code else None)
    same = one.condition if one.status == kinds.CONTINUING and one.last is None else None
    own_time = layout.kind_time and jst(one.at or layout.kind_time)
    return node(
        "Kind",
        leaf("Name", layout.name(one.code, one.name)),
        leaf("Code", one.code),
        leaf("Status", one.status),
        leaf("Condition", one.condition),
        node("LastKind", leaf("Name", last_name), leaf("Code", last), leaf("Condition", same))
        if last
        else "",
        _next_kind(layout, one.next_code, one.next_at) if one.next_code else "",
        node("Addition", *(leaf("Note", note) for note in one.additions)) if one.additions else "",
        leaf("DateTime", own_time, type="発表時刻"),
        _properties(one) if full and one.status != kinds.LIFTED and one.code in KINDS else "",
    )


def _next_kind(layout: _Layout, code: str, at: datetime | None) -> str:
    if at is None:
        raise ValueError("next_code needs next_at")
    local = at.astimezone(JST)
    day, term = f"{local.day}日".translate(_WIDE), TERMS[local.hour // 3]
    note = f"{layout.name(code)}に切り替える可能性が高い"
    if layout.code == "VPWW53":
        return node(
            "WarningNotice", node("StartTime", leaf("Date", day), leaf("Term", term)), leaf("Note", note)
        )
    upgrade = node(
        "NextKind",
        leaf("Name", layout.name(code)),
        leaf("Code", code),
        leaf("DateTime", jst(at), significant="yyyy-mm-ddThh", precision="PT3H"),
        leaf("Sentence", f"{day}{term}までに{note}"),
    )
    return node("NextKinds", upgrade)


def _properties(one: Issued) -> str:
    row = KINDS[one.code]
    risk = f"{_RISKS.get(row.hazard, row.name.removesuffix('注意報'))}危険度"
    name, code = _LEVELS[row.level] if row.level else _CLASSES.get(severity_in(row.name), ("警報級", "30"))
    significancy = node("Significancy", leaf("Name", name), leaf("Code", code), type=risk)
    criteria = _criteria(one, one.criteria_at) if one.criteria_at else ""
    first = node(
        "Property", leaf("Type", risk), node("SignificancyPart", node("Base", significancy)), criteria
    )
    if row.hazard not in _FIGURES:
        return first
    topic, element, quantity, unit, words, usual = _FIGURES[row.hazard]
    value = f"{usual if one.figure is None else one.figure:g}"
    figure = _part(element, value, description=value.translate(_WIDE) + words, type=quantity, unit=unit)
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
        leaf("Sentence", f"{sentence.translate(_WIDE)}、{name}"),
        _named("CriteriaClass", name, code),
        leaf("Time", jst(at)),
        leaf("Duration", f"PT{one.criteria_hours}H" if one.criteria_hours else None),
    )
    return node("CriteriaPeriod", base)


def _coast_area(coast: Coast, *, with_codes: bool = False) -> str:
    return node(
        "Area",
        leaf("Name", coast.area.name),
        leaf("Code", coast.area.code),
        leaf("SubCityList", " ".join(area.name for area in coast.municipalities)),
        leaf("SubCityCodeList", " ".join(area.code for area in coast.municipalities) if with_codes else None),
        codeType="高潮予報区間",
    )


def _coast_addition(coast: Coast) -> str:
    stretch = leaf("ChargeSection", coast.area.name)
    gauge = node("Area", leaf("Name", f"{coast.area.name}観測所"))
    level = leaf("jmx_eb:WaterLevel", 2.0, type="堤防天端高", unit="m")
    return node(
        "TidalWarningAddition",
        node("TidalAreaPart", _coast_area(coast, with_codes=True), stretch),
        node("HydrometricStationPart", gauge, node("Criteria", level)),
    )
