"""Warnings for the high seas (全般海上警報): VPZU52, VPZU53 and VPZU54."""

from handlers.handler import Backlog, Fold, Handler
from handlers.marine.details import MarineDetails
from handlers.marine.kinds import HAZARDS, KINDS, UNNAMED
from handlers.marine.picture import EXTRA, OLD_ROUTINE, ROUTINE, draw
from handlers.marine.reach import SeaReach
from handlers.marine.reader import describe, read
from handlers.model import Product, Severity
from handlers.places.seas import SEAS
from handlers.traits import Threshold, Traits

__all__ = ["HANDLERS", "SEAS", "TITLES", "TRAITS"]

TITLES = {
    OLD_ROUTINE: "全般海上警報（定時）（Ｈ２９）",
    EXTRA: "全般海上警報（臨時）（Ｈ２９）",
    ROUTINE: "全般海上警報（定時）（Ｒ０８）",
}
_FOLD = Fold(product=Product.MARINE, draw=draw)

# Every marine kind is a 警報, down to fog.
_THRESHOLDS = {
    "警報": Threshold(Severity.ADVISORY),
    "海上警報": Threshold(Severity.ADVISORY),
    "海上風警報": Threshold(Severity.ADVISORY),
    "海上強風警報": Threshold(Severity.WARNING),
    "海上暴風警報": Threshold(Severity.WARNING, frozenset({"21"})),
    "海上台風警報": Threshold(Severity.URGENT),
}
TRAITS = (
    Traits(
        Product.MARINE,
        "海上警報",
        "marine warnings",
        aliases=("海上",),
        thresholds=_THRESHOLDS,
        highest=Severity.URGENT,
        by_default=False,
        reach=SeaReach(at_sea=True),
        english_kinds={code: kind.english for code, kind in KINDS.items()},
        english_areas={code: sea.english for code, sea in SEAS.items()} | {UNNAMED.code: "the high seas"},
    ),
)
HANDLERS = tuple(
    Handler(
        code=code,
        titles=(title,),
        read=read,
        products=(Product.MARINE,),
        hazards=HAZARDS,
        details=(MarineDetails,),
        fold=_FOLD,
        backlog=Backlog.NEWEST,
        richness=int(code == ROUTINE),
        describe=describe,
    )
    for code, title in TITLES.items()
)
