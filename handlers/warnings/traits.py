from handlers.model import Product
from handlers.traits import Traits

# Since 2026-05-28 large rivers have forecasts of their own, and small ones come under heavy rain.
_REPLACED = {"flood": ((Product.RIVER, "flood"), (Product.WARNING, "heavy_rain"))}
TRAITS = (
    Traits(
        Product.WARNING,
        "気象警報・注意報",
        "weather warnings",
        aliases=("気象警報", "気象", "警報・注意報", "警報"),
        foretold=True,
        levels=("heavy_rain", "landslide", "storm_surge"),
        replaced=_REPLACED,
    ),
    Traits(
        Product.UPGRADE_NOTICE,
        "警報への切り替え予告",
        "upgrade notices",
        aliases=("切り替え予告",),
        replaced=_REPLACED,
        forecast=True,
        rests_on=Product.WARNING,
    ),
)
