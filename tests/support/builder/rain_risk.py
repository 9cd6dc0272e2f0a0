"""Builds a rain-risk telegram (VPRN50) for some municipalities and their forecast areas."""

from collections.abc import Mapping
from datetime import datetime

from consumer.demo.builder.envelope import Built, envelope, jst, leaf, node
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.model import Area
from handlers.rain_risk import DISTRIBUTION, HAZARDS, JUDGED, MUNICIPALITY, NO_RISK, TITLE

Risks = Mapping[Area, Mapping[str, str]]

_WITH_LEVELS = {
    "1": "警戒レベル１（心構えを高める）",
    "2": "警戒レベル２（避難行動の確認）",
    "3": "警戒レベル３（高齢者等は避難）相当",
    "4": "警戒レベル４（避難）相当",
    "5": "警戒レベル５（災害切迫）相当",
}
_WITHOUT_LEVELS = {"1": "心構えを高める", "2": "注意", "3": "警戒", "4": "危険"}


def rain_risk(
    at: datetime, risks: Risks, *, trend: str = "上昇", status: str = "通常", info_type: str = "発表"
) -> Built:
    """`risks` gives each municipality's judged codes by hazard; the risk map is made to agree with them."""
    regions: dict[Area, dict[str, str]] = {}
    for area, codes in risks.items():
        home = forecast_area_of(area.code)
        highest = regions.setdefault(Area(home, FORECAST_AREAS[home].name), {})
        highest.update({hazard: max(code, highest.get(hazard, code)) for hazard, code in codes.items()})
    body = _size(at, "府県予報区", regions, trend) + _size(at, MUNICIPALITY, risks, trend)
    return envelope(
        code="VPRN50",
        control_title=TITLE,
        title=TITLE,
        at=at,
        body="" if info_type == "取消" else body,
        info_kind="気象危険度通知",
        version="1.3_0",
        status=status,
        info_type=info_type,
    )


def _size(at: datetime, size: str, risks: Risks, trend: str) -> str:
    infos = (
        node(
            "MeteorologicalInfo",
            leaf("DateTime", jst(at)),
            *(_item(area, size, basis, codes, trend) for area, codes in risks.items()),
        )
        for basis in (JUDGED, DISTRIBUTION)
    )
    return node("MeteorologicalInfos", *infos, type="区域予報")


def _item(area: Area, size: str, basis: str, codes: Mapping[str, str], trend: str) -> str:
    values = []
    for name, hazard in HAZARDS.items():
        code = codes.get(hazard, NO_RISK)
        if basis == DISTRIBUTION:
            if hazard == "heavy_rain":
                continue
            code = str(int(code) + 1) if code >= "2" else NO_RISK
        label = (_WITH_LEVELS if code[1] in "12" else _WITHOUT_LEVELS).get(code[0], "今後の情報等に留意")
        inner = leaf("Name", label), leaf("Code", code), leaf("Condition", trend)
        values.append(node("Significancy", *inner, type=name))
    prop = node("Property", leaf("Type", basis), node("SignificancyPart", node("Base", *values)))
    place = node("Area", leaf("Name", area.name), leaf("Code", area.code), codeType=size)
    return node("Item", node("Kind", prop), place)
