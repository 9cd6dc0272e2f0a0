"""Builds tsunami warnings (VTSE41)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from consumer.demo.builder.envelope import Built, envelope, full_width, jst, leaf, named, node
from consumer.demo.builder.hypocentre import Source, fixed_comment
from handlers.tsunami.tables import ALL_CLEAR_TITLE, GRADES, TITLES, WARNINGS

EVENT_ID = "20260901030000"

_FORECAST = "津波予報（若干の海面変動）"
_NAMES = {
    "00": "津波なし",
    "50": "警報解除",
    "51": "津波警報",
    "52": "大津波警報",
    "53": "大津波警報：発表",
    "60": "津波注意報解除",
    "62": "津波注意報",
    "71": _FORECAST,
    "72": _FORECAST,
    "73": _FORECAST,
}
_EVACUATE = "沿岸部や川沿いにいる人はただちに高台や避難ビルなど安全な場所へ避難してください。"
_INSTRUCTIONS = {
    "大津波警報": f"大きな津波が襲い甚大な被害が発生します。\n{_EVACUATE}",
    "津波警報": f"津波による被害が発生します。\n{_EVACUATE}",
    "津波注意報": "海の中にいる人はただちに海から上がって、海岸から離れてください。",
    "津波予報": "若干の海面変動が予想されますが、被害の心配はありません。",
}


@dataclass(frozen=True)
class Coast:
    """`height` is metres or JMA's wording (巨大, １０ｍ超); `arrival` is a time or JMA's wording."""

    code: str
    name: str
    kind: str
    last: str = "00"
    height: float | str | None = None
    arrival: datetime | str | None = None
    kind_name: str | None = None


def tsunami_warning(
    at: datetime,
    coasts: Sequence[Coast],
    *,
    event_id: str = EVENT_ID,
    source: Source | None = None,
    valid_until: datetime | None = None,
    headline: str = "",
    status: str = "通常",
    info_type: str = "発表",
) -> Built:
    """With `info_type` 取消, `coasts` are those of the withdrawn telegram and only give the title."""
    names = [grade.name for grade in GRADES.values() if any(coast.kind in grade.codes for coast in coasts)]
    title = "・".join(names) or ALL_CLEAR_TITLE
    comment = "\n\n".join(f"＜{name}＞\n{_INSTRUCTIONS[name]}" for name in names)
    body = (
        node("Tsunami", node("Forecast", *map(coast_item, coasts)))
        + (source or Source(at - timedelta(minutes=3))).xml()
        + node("Comments", fixed_comment("WarningComment", comment, "0121"))
    )
    return tsunami_envelope(WARNINGS, title, at, body, event_id, status, info_type, valid_until, headline)


def tsunami_envelope(
    code: str,
    title: str,
    at: datetime,
    body: str,
    event_id: str,
    status: str,
    info_type: str,
    valid_until: datetime | None,
    headline: str = "",
) -> Built:
    cancelled = info_type == "取消"
    headline = headline or (f"{title}を取り消します。" if cancelled else f"{title}を発表しました。")
    return envelope(
        code=code,
        control_title=TITLES[code][0],
        title=title,
        at=at,
        body=leaf("Text", headline) if cancelled else body,
        info_kind="津波警報・注意報・予報" if code == WARNINGS else "津波情報",
        version="1.0_1",
        schema="seismology1",
        headline=headline,
        status=status,
        info_type=info_type,
        event_id=event_id,
        valid_until=valid_until,
    )


def coast_item(coast: Coast) -> str:
    category = node(
        "Category",
        node("Kind", leaf("Name", coast.kind_name or _NAMES[coast.kind]), leaf("Code", coast.kind)),
        node("LastKind", leaf("Name", _NAMES[coast.last]), leaf("Code", coast.last)),
    )
    if isinstance(coast.arrival, datetime):
        first = leaf("ArrivalTime", jst(coast.arrival))
    else:
        first = leaf("Condition", coast.arrival)
    return node(
        "Item",
        named("Area", coast.name, coast.code),
        category,
        first and node("FirstHeight", first),
        "" if coast.height is None else node("MaxHeight", wave_height(coast.height, "津波の高さ")),
    )


def wave_height(height: float | str, kind: str) -> str:
    if isinstance(height, str):
        figure, unit, _ = height.partition("ｍ")
        value, wording = f"{float(figure.replace('．', '.')):g}" if unit else "NaN", height
    else:
        value, wording = f"{height:g}", full_width(f"{height:g}ｍ")
    return leaf("jmx_eb:TsunamiHeight", value, type=kind, unit="m", description=wording)
