"""Builds tsunami observations: VTSE51 and VTSE52."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from consumer.demo.builder.envelope import Built, jst, leaf, named, node
from consumer.demo.builder.tsunami import EVENT_ID, Coast, coast_item, tsunami_envelope, wave_height
from handlers.tsunami.tables import COASTAL, OFFSHORE, TITLES


@dataclass(frozen=True)
class Gauge:
    """A station, whose code begins with that of its coast. With no `metres` it is still observing."""

    code: str
    name: str
    metres: float | None = None


def tsunami_observations(
    at: datetime,
    gauges: Sequence[Gauge] = (),
    *,
    coasts: Sequence[Coast] = (),
    offshore: bool = False,
    event_id: str = EVENT_ID,
    status: str = "通常",
    info_type: str = "発表",
) -> Built:
    """`coasts` restate the forecast in a VTSE51, and are the estimates of a VTSE52."""
    items = [
        node("Item", named("Area", "", "" if offshore else gauge.code[:3]), _station(gauge, at))
        for gauge in gauges
    ]
    blocks = node("Observation", *items) if items else ""
    if coasts:
        blocks += node("Estimation" if offshore else "Forecast", *map(coast_item, coasts))
    code, title = (OFFSHORE, TITLES[OFFSHORE][0]) if offshore else (COASTAL, "津波観測に関する情報")
    return tsunami_envelope(code, title, at, node("Tsunami", blocks), event_id, status, info_type, None)


def _station(gauge: Gauge, at: datetime) -> str:
    if gauge.metres is None:
        highest = leaf("Condition", "観測中")
    else:
        highest = leaf("DateTime", jst(at)) + wave_height(gauge.metres, "これまでの最大波の高さ")
    return node(
        "Station",
        leaf("Name", gauge.name),
        leaf("Code", gauge.code),
        node("FirstHeight", leaf("ArrivalTime", jst(at)), leaf("Initial", "押し")),
        node("MaxHeight", highest),
    )
