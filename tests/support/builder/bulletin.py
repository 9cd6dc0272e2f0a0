"""Builds bulletins: VPBS50, VPFJ51, and the pair VPHW50 and VPHW51."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, named, node
from handlers.bulletin.weather import TOPICS
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import JST, Area

_DISTRICTS = "気象情報／府県予報区・細分区域等"
_TORNADO = "竜巻注意情報"


def weather_bulletin(
    at: datetime,
    tag: str,
    areas: Sequence[Area],
    *,
    rain_mm: Sequence[tuple[Area, int]] = (),
    event_id: str = "",
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    """A VPBS50 with the keywords `tag` (線状降水帯発生, 記録雨 …). A 取消 lists no areas."""
    office_code = forecast_area_of(areas[0].code)
    name = TOPICS[tag].kind.name if tag in TOPICS else tag
    kind = node("Kind", leaf("Name", "情報タグ"), leaf("Condition", tag))
    tags = node("Information", node("Item", kind, _areas(areas)), type="情報タグ")
    rain = [_rain(at, place, amount) for place, amount in rain_mm]
    observed = node("MeteorologicalInfo", leaf("DateTime", jst(at)), *rain)
    return envelope(
        code="VPBS50",
        control_title="府県気象防災速報",
        title=f"{FORECAST_AREAS[office_code].name}気象防災速報（{name}）",
        at=at,
        body=node("MeteorologicalInfos", observed, type="観測実況") if rain else "",
        info_kind="気象解説情報",
        version="1.5_0",
        office_code=office_code,
        headline=f"{'、'.join(area.name for area in areas)}：{name}",
        information="" if info_type == "取消" else tags,
        event_id=event_id or f"JP{office_code}_{at.astimezone(JST):%Y%m%d%H%M}",
        info_type=info_type,
        status=status,
    )


def commentary(at, tags, areas, *, about="大雨", text="", serial=1, **head):
    """A VPFJ51 with the keywords `tags`, whose title says that it is `about` something."""
    office_code = forecast_area_of(areas[0].code)
    kind = node("Kind", leaf("Name", "情報タグ"), leaf("Condition", tags))
    return envelope(
        code="VPFJ51",
        control_title="府県気象解説情報",
        title=f"{FORECAST_AREAS[office_code].name}気象解説情報（{about}）",
        at=at,
        body="",
        info_kind="気象解説情報",
        office_code=office_code,
        headline=text,
        information=node("Information", node("Item", kind, _areas(areas)), type="情報タグ") if tags else "",
        event_id=f"JP{office_code}",
        serial=str(serial),
        **head,
    )


def tornado_advisory(
    at: datetime,
    municipalities: Sequence[Area],
    *,
    code: str = "VPHW50",
    spared: Sequence[Area] = (),
    sighted_in: Sequence[Area] = (),
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    """One of a pair, valid for 70 minutes from `at`'s minute. `spared` are listed as なし."""
    office_code = forecast_area_of(municipalities[0].code)
    rich = code == "VPHW51"
    minute = at.replace(second=0, microsecond=0)
    items = [_tornado_item(area, _TORNADO, "1", "発表") for area in municipalities]
    items += [_tornado_item(area, "なし", "0", "なし") for area in spared]
    kind = node("Kind", leaf("Name", _TORNADO), leaf("Code", "1"), leaf("Condition", "発表"))
    sighting = node("Information", node("Item", kind, _areas(sighted_in)), type=f"{_TORNADO}（目撃情報あり）")
    return envelope(
        code=code,
        control_title=f"{_TORNADO}（目撃情報付き）" if rich else _TORNADO,
        title=f"{FORECAST_AREAS[office_code].name}気象防災速報（{'竜巻目撃' if sighted_in else '竜巻注意'}）",
        at=at,
        body="" if info_type == "取消" else node("Warning", *items, type=f"{_TORNADO}（市町村等）"),
        info_kind=_TORNADO,
        version="1.1_0" if rich else "1.0_0",
        office_code=office_code,
        headline=("【目撃情報あり】" if sighted_in else "") + "竜巻などの激しい突風に注意してください。",
        information=sighting if rich and sighted_in else "",
        reported_at=minute,
        valid_until=minute + timedelta(minutes=70),
        info_type=info_type,
        status=status,
    )


def _area(area: Area) -> str:
    return named("Area", area.name, area.code)


def _areas(areas: Sequence[Area]) -> str:
    return node("Areas", *map(_area, areas), codeType=_DISTRICTS)


def _rain(at: datetime, place: Area, amount: int) -> str:
    attributes = {"type": "前１時間解析雨量", "unit": "mm", "condition": "約"}
    figure = leaf("jmx_eb:Precipitation", amount, description=f"約{amount}ミリ", **attributes)
    part = node("PrecipitationPart", figure, leaf("Time", jst(at)))
    return node("Item", node("Kind", node("Property", leaf("Type", "雨の実況"), part)), _area(place))


def _tornado_item(area: Area, name: str, code: str, status: str) -> str:
    kind = node("Kind", leaf("Name", name), leaf("Code", code), leaf("Status", status))
    return node("Item", kind, _area(area))
