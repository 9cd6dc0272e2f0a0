"""River flood forecasts (VXKO50-89) and water-level reports for smaller rivers (VXSU50-59)."""

from handlers.handler import Fold, Handler
from handlers.model import Product
from handlers.places import rivers
from handlers.river.details import RiverDetails
from handlers.river.history import draw
from handlers.river.kinds import HAZARD
from handlers.river.reach import RiverReach, prefectures_near
from handlers.river.reader import describe, read
from handlers.traits import Traits

_FOLD = Fold(product=Product.RIVER, draw=draw)
_SERIES = {"VXKO": ("指定河川洪水予報", range(50, 90)), "VXSU": ("水位周知河川に関する情報", range(50, 60))}

TRAITS = (
    Traits(
        Product.RIVER,
        "河川",
        "river floods",
        aliases=("指定河川", "指定河川洪水予報", "洪水予報"),
        levels=(HAZARD,),
        reach=RiverReach(
            by_river=True, code_lengths=(10, 12), listed=rivers, name_form=r".+(川|放水路)([上中下]+流部?)?"
        ),
    ),
)
HANDLERS = tuple(
    Handler(
        code=f"{prefix}{number}",
        titles=(title,),
        read=read,
        products=(Product.RIVER,),
        hazards=(HAZARD,),
        details=(RiverDetails,),
        fold=_FOLD,
        areas_of=prefectures_near,
        describe=describe,
    )
    for prefix, (title, numbers) in _SERIES.items()
    for number in numbers
)
