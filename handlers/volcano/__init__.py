"""Volcanoes: warnings (VFVO50), the commentaries that restate them (VFVO51) and eruptions (VFVO56)."""

from collections.abc import Sequence
from datetime import datetime

from handlers.handler import Fold, Handler
from handlers.hazards import Hazard
from handlers.model import Part, Picture, Product, Severity
from handlers.places import volcanoes
from handlers.reach import Reach
from handlers.traits import Spared, Threshold, Traits
from handlers.volcano import alerts, eruptions
from handlers.volcano.details import EruptionDetails, VolcanoDetails
from handlers.volcano.items import describe
from handlers.volcano.tables import ENGLISH_NAMES


def _draw(parts: Sequence[Part], at: datetime, _added: Sequence[Part]) -> Picture:
    if parts[0].ledger.startswith(eruptions.LEDGER_PREFIX):
        return eruptions.draw(parts, at)
    return alerts.draw(parts)


_FOLD = Fold(product=Product.VOLCANO, draw=_draw)

_THRESHOLDS = {
    f"{prefix}{level}": threshold
    for prefix in ("レベル", "警戒レベル", "噴火警戒レベル")
    for level, threshold in {
        2: Threshold(Severity.WARNING),
        3: Threshold(Severity.WARNING, frozenset({"12", "22"})),
        4: Threshold(Severity.EMERGENCY),
        5: Threshold(Severity.EMERGENCY, frozenset({"14"})),
    }.items()
} | {"噴火警報": Threshold(Severity.WARNING)}
TRAITS = (
    Traits(
        Product.VOLCANO,
        "火山",
        "volcanoes",
        hazards={
            alerts.HAZARD: Hazard("火山", "Volcanic Activity", aliases=("火山活動",)),
            eruptions.HAZARD: Hazard("噴火", "Eruption"),
        },
        thresholds=_THRESHOLDS,
        spared=Spared.EXPIRY,
        reach=Reach(code_lengths=(3,), listed=volcanoes, name_form=".+(山|岳|火山群)|霧島山.+"),
        english_areas=ENGLISH_NAMES,
    ),
)
HANDLERS = (
    *(
        Handler(
            code=code,
            titles=(title,),
            read=read,
            products=(Product.VOLCANO,),
            hazards=(alerts.HAZARD,),
            details=(VolcanoDetails,),
            fold=_FOLD,
            richness=richness,
            describe=describe,
        )
        for code, title, read, richness in (
            ("VFVO50", "噴火警報・予報", alerts.read_warning, 1),
            ("VFVO51", "火山の状況に関する解説情報", alerts.read_commentary, 0),
        )
    ),
    Handler(
        code="VFVO56",
        titles=("噴火速報",),
        read=eruptions.read,
        products=(Product.VOLCANO,),
        hazards=(eruptions.HAZARD,),
        details=(EruptionDetails,),
        fold=_FOLD,
        urgent=True,
        describe=describe,
    ),
)
