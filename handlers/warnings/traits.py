from handlers.model import Product
from handlers.traits import Traits

TRAITS = (
    Traits(
        Product.WARNING,
        "気象警報・注意報",
        "weather warnings",
        aliases=("気象警報", "気象", "警報・注意報"),
        foretold=True,
    ),
    Traits(
        Product.UPGRADE_NOTICE,
        "警報への切り替え予告",
        "upgrade notices",
        aliases=("切り替え予告",),
        forecast=True,
        rests_on=Product.WARNING,
    ),
)
