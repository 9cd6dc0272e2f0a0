"""Tsunami warnings (VTSE41), and the arrival times and observations that add to them (VTSE51, VTSE52)."""

from handlers.handler import Fold, Handler
from handlers.hazards import Hazard
from handlers.model import Product, Severity
from handlers.places import coasts
from handlers.traits import Threshold, Traits
from handlers.tsunami.details import TsunamiDetails
from handlers.tsunami.picture import draw
from handlers.tsunami.reach import CoastReach
from handlers.tsunami.reader import describe, read
from handlers.tsunami.tables import ENGLISH_COASTS, GRADES, HAZARD, TITLES

_FOLD = Fold(product=Product.TSUNAMI, draw=draw)

_REACH = CoastReach(code_lengths=(3,), listed=coasts)
_THRESHOLDS = {
    word: Threshold(severity)
    for words, severity in (
        ("予報 津波予報", Severity.NOTICE),
        ("注意報 津波注意報", Severity.WARNING),
        ("警報 津波警報", Severity.URGENT),
        ("大津波警報", Severity.EMERGENCY),
    )
    for word in words.split()
}
TRAITS = (
    Traits(
        Product.TSUNAMI,
        "津波",
        "tsunami",
        hazards={HAZARD: Hazard("津波", "Tsunami")},
        thresholds=_THRESHOLDS,
        sudden=True,
        reach=_REACH,
        english_kinds={code: grade.english for grade in GRADES.values() for code in grade.codes},
        english_areas=ENGLISH_COASTS,
    ),
)
HANDLERS = tuple(
    Handler(
        code=code,
        titles=titles,
        read=read,
        products=(Product.TSUNAMI,),
        hazards=(HAZARD,),
        details=(TsunamiDetails,),
        fold=_FOLD,
        urgent=True,
        describe=describe,
    )
    for code, titles in TITLES.items()
)
