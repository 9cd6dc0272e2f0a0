"""Builds warnings for the high seas (VPZU52, VPZU53, VPZU54). Positions are (latitude, longitude)."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple, TypeAlias

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, named, node
from handlers.marine import SEAS, TITLES
from handlers.marine.kinds import KINDS, NO_WARNING

LatLon: TypeAlias = tuple[float, float]

_TITLE = "全般海上警報"
_TRACK = ("実況位置（度）", "１２時間後位置（度）", "２４時間後位置（度）")


class Warned(NamedTuple):
    """One warning: its kind code, and the XML of its Area and of its Properties."""

    kind: str
    class_name: str
    area: str
    properties: str = ""


def sea(kind: str, code: str) -> Warned:
    name = SEAS[code].name if code in SEAS else code
    return Warned(kind, "領域", named("Area", name, code))


def outlined(kind: str, *corners: LatLon) -> Warned:
    polygon = leaf("jmx_eb:Polygon", _positions(*corners, corners[0]), type="位置（度）")
    return Warned(kind, "緯度経度領域", node("Area", leaf("Name", "緯度経度領域"), polygon))


def low(
    kind: str, *track: LatLon, radii: Mapping[str, float] | float = 300, cold_front: Sequence[LatLon] = ()
) -> Warned:
    """`track` is the position now, then in 12 and 24 hours. `radii` are nautical miles, by direction."""
    properties = _centre("低気圧", track[0]) + _wind(radii)
    if cold_front:
        line = leaf("jmx_eb:Line", _positions(*cold_front), type="位置（度）")
        properties += node("Property", leaf("Type", "寒冷前線"), node("CoordinatePart", line))
    return Warned(kind, "じょう乱", _reach("低気圧", track, radii), properties)


def typhoon(
    kind: str, number: str, *track: LatLon, radii: Mapping[str, float] | float = 200, has_name: bool = True
) -> Warned:
    """With an empty number, a tropical depression. With radii of 0, one that has no gale area."""
    name, kana = ("SAOLA", "サオラー") if number and has_name else ("", "")
    names = leaf("Name", name), leaf("NameKana", kana), leaf("Number", number)
    naming = node("Property", leaf("Type", "呼称"), node("TyphoonNamePart", *names))
    properties = naming + _centre("熱帯低気圧", track[0]) + _wind(radii)
    return Warned(kind, "熱帯じょう乱", _reach("熱帯低気圧", track, radii), properties)


def marine(
    at: datetime,
    *warnings: Warned,
    code: str = "VPZU54",
    notice: str = "警報は６時間毎に更新します。",
    valid_for: timedelta = timedelta(hours=22),
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    listed, blocks = [], []
    for warning in warnings:
        name = KINDS[warning.kind].name if warning.kind in KINDS else "海上警報"
        kind = leaf("Name", name) + leaf("Code", warning.kind)
        listed.append(_headline_item(kind, warning.area))
        stated = node("Kind", kind, leaf("ClassName", warning.class_name), warning.properties)
        info = node("MeteorologicalInfo", leaf("DateTime", jst(at)), node("Item", stated, warning.area))
        blocks.append(node("MeteorologicalInfos", info, type=_TITLE))
    calm = _headline_item(leaf("Name", NO_WARNING), node("Area", leaf("Name", "全般海上予報区")))
    namespace = {"xmlns:jmx_eb": "http://xml.kishou.go.jp/jmaxml1/elementBasis1/"}
    return envelope(
        code=code,
        control_title=TITLES[code],
        title=_TITLE,
        at=at,
        body=leaf("Notice", notice) + "".join(blocks),
        info_kind=_TITLE,
        version="1.0_3",
        information=node("Information", *(listed or [calm]), type=_TITLE, **namespace),
        status=status,
        info_type=info_type,
        reported_at=at.replace(second=0),
        valid_until=at + valid_for,
    )


def _headline_item(kind: str, area: str) -> str:
    return node("Item", node("Kind", kind), node("Areas", area, codeType="全般海上海域名"))


def _positions(*points: LatLon) -> str:
    return "".join(f"{latitude:+g}{longitude:+g}/" for latitude, longitude in points)


def _axes(radii: Mapping[str, float] | float) -> str:
    axes = (
        node(
            "jmx_eb:Axis",
            leaf("jmx_eb:Direction", direction, type="方向", unit="８方位漢字"),
            leaf("jmx_eb:Radius", miles, type="半径", unit="海里"),
        )
        for direction, miles in (radii if isinstance(radii, Mapping) else {"": radii}).items()
    )
    return node("jmx_eb:Axes", *axes) if radii else ""


def _reach(name: str, track: Sequence[LatLon], radii: Mapping[str, float] | float) -> str:
    points = (leaf("jmx_eb:BasePoint", _positions(p), type=of) for p, of in zip(track, _TRACK, strict=False))
    return node("Area", leaf("Name", name), node("jmx_eb:Circle", *points, _axes(radii), type="影響範囲"))


def _centre(name: str, position: LatLon) -> str:
    coordinate = leaf("jmx_eb:Coordinate", _positions(position), type="中心位置（度）")
    pressure = leaf("jmx_eb:Pressure", 980, type="中心気圧", unit="hPa")
    return node("Property", leaf("Type", name), node("CenterPart", coordinate, pressure))


def _wind(radii: Mapping[str, float] | float) -> str:
    peak = node("WindPart", leaf("jmx_eb:WindSpeed", 45, type="最大風速", unit="ノット"))
    threshold = leaf("jmx_eb:WindSpeed", 30, type="風速", unit="ノット", condition="以上")
    gales = node("WarningAreaPart", threshold, node("jmx_eb:Circle", _axes(radii)), type="強風域")
    return node("Property", leaf("Type", "風"), peak, gales if radii else "")
