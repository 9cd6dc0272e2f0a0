"""Tsunami warnings (VTSE41), and the arrival times and observations that add to them (VTSE51, VTSE52)."""

from handlers.handler import Fold, Handler
from handlers.model import Product
from handlers.reach import Reach
from handlers.traits import Traits
from handlers.tsunami.details import TsunamiDetails
from handlers.tsunami.picture import draw
from handlers.tsunami.reader import describe, read
from handlers.tsunami.tables import ENGLISH_COASTS, HAZARD, TITLES

_FOLD = Fold(product=Product.TSUNAMI, draw=draw)

_REACH = Reach(code_lengths=(3,))
TRAITS = (
    Traits(Product.TSUNAMI, "津波", "tsunami", sudden=True, reach=_REACH, english_areas=ENGLISH_COASTS),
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
