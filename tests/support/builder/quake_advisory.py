"""Builds the advisories of a great earthquake to come: VYSE50 and VYSE60."""

from datetime import datetime

from consumer.demo.builder.envelope import Built, envelope, leaf, node
from handlers.earthquake import tables
from handlers.model import JST


def quake_advisory(
    at: datetime,
    stage: str | None = None,
    *,
    keyword: str | None = None,
    event_id: str | None = None,
    status: str = "通常",
    info_type: str = "発表",
) -> Built:
    """A VYSE50 with the code of its `stage` (120 is 巨大地震警戒), or without one a VYSE60."""
    code = tables.NANKAI if stage else tables.SANRIKU
    name = tables.ZONES[code].title
    keyword = keyword or next((known.keyword for known in tables.NANKAI_STAGES if stage in known.codes), "")
    title = f"{name}（{keyword}）" if stage else name
    serial = node("InfoSerial", leaf("Name", keyword), leaf("Code", stage), codeType="地震関連情報番号コード")
    headline = f"{title}を{'取り消します' if info_type == '取消' else '発表しました'}。"
    info = node(
        "EarthquakeInfo", leaf("InfoKind", name), serial if stage else "", leaf("Text", headline), type=name
    )
    return envelope(
        code=code,
        control_title=name,
        title=title,
        at=at,
        body=leaf("Text", headline) if info_type == "取消" else info,
        info_kind=name,
        schema="seismology1",
        headline=headline,
        status=status,
        info_type=info_type,
        event_id=event_id or f"{at.astimezone(JST):%Y%m%d%H%M%S}",
    )
