"""Builds weather warnings (VPWW53 to VPWW61) and the national summary (VPWS50)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeAlias

from consumer.demo.builder.envelope import Built, envelope, leaf, named, node
from consumer.demo.builder.issued import Issued, kind, kind_name
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import JST, Area
from handlers.unknown import severity_from_name
from handlers.warnings import kinds
from handlers.warnings.kinds import FAMILIES, KINDS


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
        active = [
            named("Kind", kind_name(self.code, one.code, one.name), one.code)
            for one in issued
            if one.status != kinds.LIFTED
        ]
        code_type = "気象・地震・火山情報／市町村等" if full else "気象情報／府県予報区・細分区域等"
        listed = active or [named("Kind", kinds.LIFTED, kinds.LIFTED_CODE)]
        return node("Item", *listed, node("Areas", _area(area), codeType=code_type))

    def _item(self, area: str, issued: Sequence[Issued], *, full: bool) -> str:
        if not issued:
            return node("Item", node("Kind", leaf("Status", kinds.NOTHING)), area)
        moved = any(one.status != kinds.CONTINUING for one in issued)
        change = leaf("ChangeStatus", "警報・注意報種別に変化有" if moved else kinds.UNCHANGED)
        extent = "" if full else leaf("FullStatus", "一部") + leaf("EditingMark", 0)
        listed = (kind(self.code, one, self.kind_time, full=full) for one in issued)
        return node("Item", *listed, area, change, extent)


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
        return 0 if one.status == kinds.LIFTED else severity_from_name(KINDS[one.code].name).rank

    known = sorted((one for one in issued if one.code in KINDS), key=rank)
    return list({KINDS[one.code].hazard: one for one in known}.values())


def _area(area: Area) -> str:
    return named("Area", area.name, area.code)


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
