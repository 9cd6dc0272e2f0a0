"""Builds river flood forecasts (VXKO) and water-level reports (VXSU)."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, named, node
from handlers.japan import FORECAST_AREAS
from handlers.model import Area
from handlers.river.kinds import name_of

KOZAGAWA = Area("300013000100", "古座川")
KOZAGAWA_TOWN = Area("3042400", "古座川町")
KUSHIMOTO = Area("3042800", "串本町")

_CODE_TYPES = {"（河川）": "河川", "（府県予報区等）": "気象情報／府県予報区・細分区域等"}
_THRESHOLDS = {
    "レベル１水防団待機水位": 3.5,
    "レベル２氾濫注意水位": 4.0,
    "レベル３避難判断水位": 5.3,
    "レベル４氾濫危険水位": 6.0,
}


def river(
    at: datetime,
    kind: str | None,
    *,
    serial: int | str = 1,
    area: Area = KOZAGAWA,
    municipalities: Sequence[Area] = (KOZAGAWA_TOWN, KUSHIMOTO),
    prefectures: Sequence[str] = ("300000",),
    overflow_at: str = "",
    districts: Sequence[str] = (),
    gauge: str = "月野瀬",
    water_levels: Sequence[float | None] = (4.2, 4.6),
    name: str = "",
    code: str = "VXKO70",
    headline: str = "",
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    """A telegram of the given kind code; with None, one that has no Kind and no Body, as a 取消 may.

    `water_levels` are the observed level, then hourly forecasts. With `overflow_at`, the municipalities are
    those that the overflow floods. `districts` are those along the gauge's reach.
    """
    forecast = code.startswith("VXKO")
    title = "指定河川洪水予報" if forecast else "水位周知河川に関する情報"
    information = body = ""
    if kind is not None:
        name = name or name_of(kind)
        blocks = {
            "予報区域" if forecast else "発表区間": [area],
            "河川": [Area(area.code[:-2], area.name)],
            "府県予報区等": [Area(code, FORECAST_AREAS[code].name) for code in prefectures],
        }
        information = "".join(_information(f"{title}（{of}）", kind, name, blocks[of]) for of in blocks)
        body = (
            _districts(title, municipalities, overflow_at)
            + _rainfall(at)
            + _gauge(at, area, gauge, water_levels, districts)
        )
    return envelope(
        code=code,
        control_title=title,
        title=area.name + name,
        at=at,
        body=body,
        info_kind=title,
        version="1.1_1" if forecast else "1.5_0",
        office_code=prefectures[0] if prefectures else "010000",
        headline=headline or (name and f"{area.name}に{name}"),
        information=information,
        status=status,
        info_type=info_type,
        event_id=area.code,
        serial=str(serial),
    )


def _information(block: str, kind: str, name: str, areas: Sequence[Area]) -> str:
    listed = (named("Area", area.name, area.code) for area in areas)
    code_type = next((found for ending, found in _CODE_TYPES.items() if block.endswith(ending)), block)
    stated = named("Kind", name, kind)
    item = node("Item", stated, node("Areas", *listed, codeType=code_type))
    return node("Information", item, type=block)


def _item(kind: str, content: str, place: str) -> str:
    return node("Item", node("Kind", node("Property", leaf("Type", kind), content)), place)


def _districts(title: str, municipalities: Sequence[Area], overflow_at: str) -> str:
    if not municipalities:
        return ""
    areas = (
        node("Area", leaf("Name", city.name), leaf("City", city.name), leaf("CityCode", city.code))
        for city in municipalities
    )
    kind = "浸水想定地区（氾濫発生情報）" if overflow_at else "浸水想定地区"
    said = (overflow_at and f"{overflow_at}地点からの") + "氾濫による浸水が想定される地区"
    return node("Warning", _item(kind, leaf("Text", said), node("Areas", *areas)), type=title)


def _series(kind: str, times: Sequence[str], item: str) -> str:
    defines = (node("TimeDefine", time, timeId=index) for index, time in enumerate(times, 1))
    return node("MeteorologicalInfos", node("TimeSeriesInfo", node("TimeDefines", *defines), item), type=kind)


def _rainfall(at: datetime) -> str:
    times = [
        leaf("DateTime", jst(start)) + leaf("Duration", "PT3H") + leaf("Name", name)
        for start, name in ((at - timedelta(hours=3), "流域平均雨量"), (at, "流域平均雨量の見込み"))
    ]
    amounts = (
        leaf("jmx_eb:Precipitation", mm, type="流域平均雨量", unit="ミリ", refID=index)
        for index, mm in enumerate((120, 45), 1)
    )
    item = _item("雨量", node("PrecipitationPart", *amounts), node("Area", leaf("Name", "流域")))
    return _series("雨量情報", times, item)


def _gauge(
    at: datetime, area: Area, gauge: str, water_levels: Sequence[float | None], districts: Sequence[str]
) -> str:
    code = f"{area.code}00001"
    values = []
    for index, metres in enumerate(water_levels, 1):
        figure, condition = ("", "欠測") if metres is None else (metres, "正常")
        level = "" if metres is None else sum(metres >= limit for limit in _THRESHOLDS.values())
        values.append(
            leaf("jmx_eb:WaterLevel", figure, type="水位", unit="m", refID=index, condition=condition)
        )
        values.append(leaf("jmx_eb:WaterLevel", level, type="レベル", refID=index))
    times = [leaf("DateTime", jst(at + timedelta(hours=hour))) for hour in range(len(water_levels))]
    station = node("Station", leaf("Name", gauge), leaf("Code", code, type="水位観測所"))
    limits = (
        leaf("jmx_eb:WaterLevel", metres, type=name, unit="m", condition="有効")
        for name, metres in _THRESHOLDS.items()
    )
    reach = node(
        "HydrometricStationPart",
        node(
            "Area", leaf("Name", gauge), leaf("Code", code), leaf("SubCityList", " ".join(districts) or "-")
        ),
        leaf("ChargeSection", area.name),
        node("Criteria", *limits),
    )
    series = _series("水位・流量情報", times, _item("水位", node("WaterLevelPart", *values), station))
    return series + node("AdditionalInfo", node("FloodForecastAddition", reach))
