"""The outlook (VPWP50): the class of each hazard that is expected, block by block, per municipality."""

from handlers.handler import Backlog, Fold, Handler, own_area
from handlers.model import Product
from handlers.outlook.describe import describe
from handlers.outlook.details import OutlookDetails
from handlers.outlook.fold import draw
from handlers.outlook.read import read
from handlers.outlook.repeats import trim
from handlers.outlook.tables import HAZARDS, TITLE
from handlers.traits import Spared, Traits

_SPARED = Spared.EXPIRY | Spared.BELOW_WARNING
TRAITS = (Traits(Product.OUTLOOK, "時系列情報", "outlooks", forecast=True, spared=_SPARED),)
HANDLERS = (
    Handler(
        code="VPWP50",
        titles=(TITLE,),
        read=read,
        products=(Product.OUTLOOK,),
        hazards=tuple(dict.fromkeys(HAZARDS.values())),
        details=(OutlookDetails,),
        fold=Fold(product=Product.OUTLOOK, draw=draw),
        backlog=Backlog.NEWEST,
        areas_of=own_area,
        trim=trim,
        describe=describe,
    ),
)
