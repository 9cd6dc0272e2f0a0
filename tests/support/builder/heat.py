"""Builds a VPFT50, 熱中症警戒アラート."""

from collections.abc import Mapping
from datetime import date, datetime, time

from consumer.demo.builder.envelope import Built, envelope, full_width, leaf, node
from handlers.heat import ALERT
from handlers.japan import FORECAST_AREAS
from handlers.model import JST


def heat_alert(
    at: datetime,
    area_code: str,
    day: date,
    indices: Mapping[str, int],
    *,
    title: str = "",
    info_type: str = "発表",
    status: str = "通常",
) -> Built:
    """`indices` gives the expected heat index by station."""
    area = FORECAST_AREAS[area_code].name
    when = f"{'今日' if at.astimezone(JST).date() == day else '明日'}（{day.day}日）"
    stations = "、".join(f"{name}{index}" for name, index in indices.items())
    text = full_width(
        f"{area}では、{when}は、危険な暑さが予想されます。\n\n"
        f"［{when}の日最高暑さ指数（ＷＢＧＴ）（予測）］\n{stations}\n\n"
        "［暑さ指数（ＷＢＧＴ）の目安］\n　31以上：危険"
    )
    return envelope(
        code="VPFT50",
        control_title=ALERT.name,
        title=title or area + ALERT.name,
        at=at,
        body="" if info_type == "取消" else node("Comment", leaf("Text", text, type="本文")),
        info_kind="同一現象用平文情報",
        office="環境省 気象庁",
        office_code=area_code,
        target_at=max(at, datetime.combine(day, time(), JST)),
        info_type=info_type,
        status=status,
    )
