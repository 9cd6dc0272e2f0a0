"""Early notices (早期注意情報): VPFD61 for today and the next two days, VPFW60 for the three after."""

from handlers.early_notice.describe import describe
from handlers.early_notice.details import EarlyNoticeDetails
from handlers.early_notice.fold import draw
from handlers.early_notice.read import read
from handlers.early_notice.tables import HAZARDS, TITLES
from handlers.handler import Backlog, Fold, Handler, own_prefecture
from handlers.model import Product, Severity
from handlers.traits import Spared, Threshold, Traits

TRAITS = (
    Traits(
        Product.EARLY_NOTICE,
        "早期注意情報",
        "early notices",
        thresholds={
            "中": Threshold(Severity.NOTICE),
            "高": Threshold(Severity.NOTICE, frozenset({"medium"})),
        },
        highest=Severity.NOTICE,
        forecast=True,
        spared=Spared.EXPIRY | Spared.CAME_TRUE,
    ),
)
HANDLERS = tuple(
    Handler(
        code=code,
        titles=(title,),
        read=read,
        products=(Product.EARLY_NOTICE,),
        hazards=HAZARDS,
        details=(EarlyNoticeDetails,),
        fold=Fold(product=Product.EARLY_NOTICE, draw=draw),
        backlog=Backlog.NEWEST,
        areas_of=own_prefecture,
        describe=describe,
    )
    for code, title in TITLES.items()
)
