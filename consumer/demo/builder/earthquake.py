"""Builds earthquake reports (VXSE51-53, VXSE61)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from consumer.demo.builder.envelope import Built, envelope, leaf, node
from consumer.demo.builder.hypocentre import Source, fixed_comment
from handlers.earthquake import tables
from handlers.japan import PREFECTURES
from handlers.model import JST

NO_TSUNAMI = "この地震による津波の心配はありません。"


@dataclass(frozen=True)
class Town:
    """`silent` adds 震度５弱以上未入電: a station there is presumed shaken but has not reported."""

    code: str
    name: str
    intensity: str | None
    silent: bool = False


@dataclass(frozen=True)
class Region:
    code: str
    name: str
    prefecture: str
    intensity: str | None
    towns: Sequence[Town] = ()


def quake_report(
    code: str,
    at: datetime,
    source: Source,
    regions: Sequence[Region] = (),
    *,
    event_id: str | None = None,
    distant: bool = False,
    tsunami: str = NO_TSUNAMI,
    comment: str | None = None,
    status: str = "通常",
    info_type: str = "発表",
) -> Built:
    """A VXSE51 takes only the time from `source`, and leaves the towns out."""
    flash = code == tables.FLASH
    title = tables.DISTANT_NAMES[tables.DISTANT_QUAKE] if distant else tables.TITLES[code]
    outlook = "今後の情報に注意してください。" if flash else "" if code == tables.RELOCATION else tsunami
    prefectures = [
        node(
            "Pref",
            leaf("Name", PREFECTURES[prefecture].name),
            leaf("Code", prefecture),
            *(_region(region, flash=flash) for region in regions if region.prefecture == prefecture),
        )
        for prefecture in sorted({region.prefecture for region in regions})
    ]
    body = (
        ("" if flash else source.xml())
        + (node("Intensity", node("Observation", *prefectures)) if prefectures else "")
        + node(
            "Comments", fixed_comment("ForecastComment", outlook, "0215"), leaf("FreeFormComment", comment)
        )
    )
    time = source.time.astimezone(JST)
    headline = f"{time.day}日{time:%H時%M分}ころ、{'海外で規模の大きな' if distant else ''}地震がありました。"
    if info_type == "取消":
        headline = f"{title}を取り消します。"
        body = leaf("Text", headline)
    return envelope(
        code=code,
        control_title=tables.TITLES[code],
        title=title,
        at=at,
        body=body,
        info_kind="地震情報",
        schema="seismology1",
        headline=headline,
        status=status,
        info_type=info_type,
        event_id=f"{time:%Y%m%d%H%M%S}" if event_id is None else event_id,
        target_at=time.replace(second=0, microsecond=0) if flash else None,
    )


def _region(region: Region, *, flash: bool) -> str:
    towns = (
        node(
            "City",
            leaf("Name", town.name),
            leaf("Code", town.code),
            leaf("MaxInt", town.intensity),
            leaf("Condition", tables.INTENSITIES[tables.UNREPORTED].kind.name if town.silent else None),
        )
        for town in (() if flash else region.towns)
    )
    return node(
        "Area", leaf("Name", region.name), leaf("Code", region.code), leaf("MaxInt", region.intensity), *towns
    )
