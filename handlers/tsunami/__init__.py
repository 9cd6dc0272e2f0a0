"""Tsunami warnings (VTSE41), and the arrival times and observations that add to them (VTSE51, VTSE52)."""

from handlers.handler import Fold, Handler
from handlers.model import Product
from handlers.tsunami.details import TsunamiDetails
from handlers.tsunami.picture import draw
from handlers.tsunami.reader import describe, read
from handlers.tsunami.tables import HAZARD, TITLES

_FOLD = Fold(product=Product.TSUNAMI, draw=draw)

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
