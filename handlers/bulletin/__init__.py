"""Short-lived bulletins: 気象防災速報 (VPBS50) and 竜巻注意情報 (VPHW50, VPHW51)."""

from datetime import timedelta

from handlers.bulletin import tornado, weather
from handlers.bulletin.details import BulletinDetails, TornadoDetails
from handlers.handler import Fold, Handler
from handlers.model import Product

_WINDOW = timedelta(days=1)

HANDLERS = (
    Handler(
        code="VPBS50",
        titles=("府県気象防災速報",),
        read=weather.read,
        products=(Product.BULLETIN,),
        hazards=weather.HAZARDS,
        details=(BulletinDetails,),
        fold=Fold(product=Product.BULLETIN, draw=weather.draw),
        window=_WINDOW,
    ),
    *(
        Handler(
            code=code,
            titles=(title,),
            read=tornado.read,
            products=(Product.BULLETIN,),
            hazards=(tornado.HAZARD,),
            details=(TornadoDetails,),
            window=_WINDOW,
            richness=richness,
        )
        for code, title, richness in (
            ("VPHW50", "竜巻注意情報", 0),
            ("VPHW51", "竜巻注意情報（目撃情報付き）", 1),
        )
    ),
)
