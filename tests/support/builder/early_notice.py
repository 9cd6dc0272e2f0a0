"""Builds early notices: VPFD61 for the first three days and VPFW60 for the later ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from consumer.demo.builder.envelope import Built, envelope, leaf, named, node
from handlers.early_notice.tables import FIRST_DAYS, HAZARDS_OF, ISSUED_WITH, LATER_DAYS, TITLES
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import JST, Area
from handlers.timeline import Span
from tests.support.builder.outlook import time_defines

_RAIN = {"heavy_rain", "landslide"}


@dataclass(frozen=True)
class Likely:
    """高, 中 or なし for the blocks that overlap a period. Of several for one block, the last counts."""

    hazard: str
    value: str
    start: datetime
    until: datetime
    areas: Sequence[Area] | None = None
    """Default: every area of the telegram."""


def early_notice(
    at: datetime,
    areas: Sequence[Area],
    likely: Sequence[Likely] = (),
    *,
    later: bool = False,
    text: str | None = None,
    status: str = "通常",
    info_type: str = "発表",
) -> Built:
    """A VPFD61, or with `later` a VPFW60. Sent in the half hour before 5, 11 or 17, it is for that hour."""
    local = at.astimezone(JST)
    today = local.replace(hour=0, minute=0, second=0, microsecond=0)
    routine = [today + timedelta(hours=hour) for hour in (5, 11, 17)]
    reported_at = next((hour for hour in routine if timedelta() <= hour - at <= timedelta(minutes=30)), local)
    edges = range(48, 145, 24) if later else (*range((reported_at.hour + 1) // 6 * 6, 49, 6), 60, 72)
    blocks = [Span(*(today + timedelta(hours=hour) for hour in pair)) for pair in pairwise(edges)]
    series = node(
        "TimeSeriesInfo", time_defines(blocks), *(_item(a, blocks, likely, later, text) for a in areas)
    )
    home = forecast_area_of(areas[0].code)
    code = LATER_DAYS if later else FIRST_DAYS
    return envelope(
        code=code,
        control_title=TITLES[code],
        title=f"{FORECAST_AREAS[home].name}早期注意情報（{'明々後日以降' if later else '明後日まで'}）",
        at=at,
        reported_at=reported_at,
        target_at=blocks[0].start,
        body="" if info_type == "取消" else node("MeteorologicalInfos", series, type="区域予報"),
        info_kind=f"警報級の可能性（{'明後日以降' if later else '明日まで'}）",
        version="1.2_0" if later else "1.5_0",
        office_code=ISSUED_WITH.get(home, home),
        status=status,
        info_type=info_type,
    )


def _item(area: Area, blocks: list[Span], likely: Sequence[Likely], later: bool, text: str | None) -> str:
    kinds = []
    for name, hazards in HAZARDS_OF.items():
        # VPFW60 gives rain and landslide as one, and VPFD61 apart.
        if set(hazards) <= _RAIN and (len(hazards) > 1) != later:
            continue
        own = [
            each for each in likely if each.hazard in hazards and (each.areas is None or area in each.areas)
        ]
        values = []
        for reference, block in enumerate(blocks, 1):
            word = next((e.value for e in reversed(own) if block.overlaps(Span(e.start, e.until))), "")
            attributes = {"refID": reference, "type": name, "condition": None if word else "値なし"}
            values.append(leaf("jmx_eb:PossibilityRankOfWarning", word, **attributes))
        part = node("PossibilityRankOfWarningPart", *values)
        kinds.append(node("Kind", node("Property", leaf("Type", name), part, leaf("Text", text))))
    return node("Item", *kinds, named("Area", area.name, area.code))
