"""Earthquakes (VXSE51-53, VXSE61), and advisories of a great one to come (VYSE50, VYSE60)."""

from collections.abc import Sequence
from datetime import datetime

from handlers.earthquake import advisories, picture, reader, tables
from handlers.earthquake.details import QuakeAdvisoryDetails, QuakeDetails
from handlers.earthquake.reach import QuakeReach
from handlers.handler import Fold, Handler
from handlers.hazards import Hazard
from handlers.model import Part, Picture, Product
from handlers.traits import Threshold, Traits


def _draw(parts: Sequence[Part], at: datetime, added: Sequence[Part]) -> Picture:
    if parts[0].ledger == reader.LEDGER:
        return picture.draw(parts, at, added)
    return advisories.draw(parts, at)


_FOLD = Fold(product=Product.EARTHQUAKE, draw=_draw, ends_quietly=True)

_ZONES = {zone.area.code: zone.english for zone in tables.ZONES.values()}
_THRESHOLDS = {
    word: Threshold(
        least.kind.severity,
        frozenset(
            each.kind.code
            for each in tables.INTENSITIES.values()
            if each.kind.severity is least.kind.severity and each.step < least.step
        ),
        tables.SHAKING,
    )
    for code, least in tables.INTENSITIES.items()
    if code != tables.UNREPORTED
    for word in (f"震度{code.replace('-', '弱').replace('+', '強')}", f"震度{code.rstrip('-')}")
}
TRAITS = (
    Traits(
        Product.EARTHQUAKE,
        "地震",
        "earthquakes",
        hazards={
            tables.SHAKING: Hazard("地震", "Earthquake", aliases=("震度",)),
            tables.DISTANT_QUAKE: Hazard("遠地地震", "Distant Earthquake"),
            tables.DISTANT_ERUPTION: Hazard("遠地噴火", "Distant Eruption"),
            "nankai_trough": Hazard("南海トラフ", "Nankai Trough"),
            "hokkaido_sanriku": Hazard("北海道・三陸沖", "Hokkaido Sanriku"),
        },
        momentary=True,
        thresholds=_THRESHOLDS,
        reach=QuakeReach(),
        english_areas=_ZONES,
    ),
)
HANDLERS = (
    *(
        Handler(
            code=code,
            titles=(title,),
            read=reader.read,
            products=(Product.EARTHQUAKE,),
            hazards=(tables.SHAKING, tables.DISTANT_QUAKE, tables.DISTANT_ERUPTION),
            details=(QuakeDetails,),
            fold=_FOLD,
            window=picture.SHOWN_FOR,
            describe=reader.describe,
        )
        for code, title in tables.TITLES.items()
    ),
    *(
        Handler(
            code=code,
            titles=(zone.title,),
            read=advisories.read,
            products=(Product.EARTHQUAKE,),
            hazards=(zone.area.code,),
            details=(QuakeAdvisoryDetails,),
            fold=_FOLD,
        )
        for code, zone in tables.ZONES.items()
    ),
)
