"""Builds an outlook (VPWP50), with every hazard and figure that a real one has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, named, node
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import JST, Area
from handlers.outlook import tables
from handlers.timeline import Span

_DAY = timedelta(days=1)
_NAMES = {code: kind.name for code, kind in tables.KINDS.items()} | tables.BELOW_WARNING | {"00": "値なし"}
_WITH_LEVELS = ("heavy_rain", "landslide", "storm_surge")
_LOCALITIES = {"wind": ("陸上", "海上"), "fog": ("陸上", "海上")}
# By hazard: the element, and for the three-hourly and the 24-hour series its type, unit and calm value.
_FIGURES = {
    "heavy_rain": ("Precipitation", ("１時間最大雨量", "mm", 0), ("２４時間最大雨量", "mm", 0)),
    "wind": ("WindSpeed", ("最大風速", "m/s", 5), None),
    "heavy_snow": ("SnowfallDepth", ("６時間最大降雪量", "cm", 0), ("２４時間最大降雪量", "cm", 0)),
    "waves": ("WaveHeight", ("波高", "m", 1), None),
    "storm_surge": ("TidalLevel", ("潮位", "m", 0.5), None),
}


@dataclass(frozen=True)
class Expected:
    """A class for the blocks that overlap a period. Of several for one block, the last counts."""

    hazard: str
    code: str
    start: datetime
    until: datetime
    areas: Sequence[Area] | None = None
    """Default: every municipality of the telegram."""
    locality: str | None = None
    """陸上 or 海上, for wind and fog. Default: both."""
    figure: float | None = None
    name: str | None = None
    addition: str | None = None


def outlook(
    at: datetime,
    areas: Sequence[Area],
    expected: Sequence[Expected] = (),
    *,
    status: str = "通常",
    info_type: str = "発表",
) -> Built:
    """An issue for municipalities of one forecast area. Each adds about 40 kB."""
    # A routine issue is sent some minutes before 5, 11, 17 or 23 o'clock, and opens an hour after that.
    ahead = at.astimezone(JST) + timedelta(hours=1, minutes=30)
    opens = ahead.replace(hour=ahead.hour // 6 * 6, minute=0, second=0, microsecond=0)
    tomorrow = (opens - timedelta(hours=1)).replace(hour=0) + _DAY
    series = (
        _blocks(opens, tomorrow + _DAY, timedelta(hours=3)),
        [Span(opens, opens + _DAY), Span(tomorrow, tomorrow + _DAY)],
        _blocks(opens, tomorrow, tomorrow - opens) + _blocks(tomorrow, tomorrow + 2 * _DAY, _DAY),
    )
    infos = (_series(index, blocks, at, areas, expected) for index, blocks in enumerate(series))
    office_code = forecast_area_of(areas[0].code)
    return envelope(
        code="VPWP50",
        control_title=tables.TITLE,
        title=f"{FORECAST_AREAS[office_code].name}警戒・注意事項時系列情報",
        at=at,
        target_at=opens,
        body=""
        if info_type == "取消"
        else node("MeteorologicalInfos", *infos, type="量的予想時系列（市町村等）"),
        info_kind="気象警報・注意報時系列",
        version="1.5_0",
        office_code=office_code,
        status=status,
        info_type=info_type,
    )


def time_defines(blocks: Sequence[Span]) -> str:
    defines = (
        node(
            "TimeDefine",
            leaf("DateTime", jst(block.start)),
            leaf("Duration", f"PT{(block.until - block.start) // timedelta(hours=1)}H"),
            timeId=reference,
        )
        for reference, block in enumerate(blocks, 1)
    )
    return node("TimeDefines", *defines)


def _blocks(start: datetime, until: datetime, step: timedelta) -> list[Span]:
    count = (until - start) // step if step else 0
    return [Span(start + step * index, start + step * (index + 1)) for index in range(count)]


def _series(
    index: int, blocks: list[Span], at: datetime, areas: Sequence[Area], expected: Sequence[Expected]
) -> str:
    items = []
    for area in areas:
        own = [each for each in expected if each.areas is None or area in each.areas]
        kinds = (
            node("Kind", leaf("Status", "発表"), leaf("DateTime", jst(at), type="発表時刻"), prop)
            for prop in _properties(index, blocks, own)
            if prop
        )
        items.append(node("Item", *kinds, named("Area", area.name, area.code)))
    return node("TimeSeriesInfo", time_defines(blocks), *items)


def _properties(index: int, blocks: list[Span], expected: list[Expected]) -> Iterator[str]:
    names = {hazard: name for name, hazard in (tables.DAILY if index == 2 else tables.THREE_HOURLY).items()}
    for hazard, name in names.items():
        rows = {
            locality: [_pick(expected, hazard, locality, block) for block in blocks]
            for locality in _LOCALITIES.get(hazard, ("",))
        }
        if index != 1:
            classes = {locality: _classes(hazard, name, row) for locality, row in rows.items()}
            yield node("Property", leaf("Type", name), _part("Significancy", classes))
        if hazard in _FIGURES:
            yield _figures(hazard, rows, daily=index == 1)


def _pick(expected: list[Expected], hazard: str, locality: str, block: Span) -> Expected | None:
    for each in reversed(expected):
        applies = each.hazard == hazard and each.locality in (None, locality)
        if applies and block.overlaps(Span(each.start, each.until)):
            return each
    return None


def _classes(hazard: str, name: str, row: list[Expected | None]) -> str:
    values = []
    for reference, each in enumerate(row, 1):
        code = each.code if each else "11" if hazard in _WITH_LEVELS else "01"
        label = each.name if each and each.name else _NAMES[code]
        values.append(
            node("Significancy", leaf("Name", label), leaf("Code", code), type=name, refID=reference)
        )
    notes = [leaf("Note", note) for note in dict.fromkeys(each.addition for each in row if each) if note]
    return "".join(values) + (node("Addition", *notes) if notes else "")


def _figures(hazard: str, rows: dict[str, list[Expected | None]], *, daily: bool) -> str:
    element, three_hourly, by_day = _FIGURES[hazard]
    measure = by_day if daily else three_hourly
    if measure is None:
        return ""
    name, unit, calm = measure
    values, directions = {}, {}
    for locality, row in rows.items():
        amounts = [(each.figure * (4 if daily else 1)) if each and each.figure else calm for each in row]
        values[locality] = "".join(
            leaf(f"jmx_eb:{element}", amount, type=name, unit=unit, refID=reference)
            for reference, amount in enumerate(amounts, 1)
        )
        directions[locality] = "".join(
            leaf("jmx_eb:WindDirection", "南", type="風向", unit="８方位漢字", refID=reference + 1)
            for reference in range(len(row))
        )
    wind = _part("WindDirection", directions) if hazard == "wind" else ""
    return node("Property", leaf("Type", tables.FIGURES_OF[hazard]), wind, _part(element, values))


def _part(element: str, rows: dict[str, str]) -> str:
    inner = (node("Local", leaf("AreaName", name), row) if name else row for name, row in rows.items())
    return node(f"{element}Part", node("Base", *inner))
