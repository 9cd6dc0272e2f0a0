"""Short-lived bulletins: 気象防災速報 (VPBS50), 竜巻注意情報 (VPHW50/51) and rainband forecasts (VPFJ51)."""

from dataclasses import replace
from datetime import timedelta

from handlers.bulletin import commentary, tornado, weather
from handlers.bulletin.details import BulletinDetails, TornadoDetails
from handlers.handler import Fold, Handler, own_prefecture
from handlers.hazards import Hazard
from handlers.model import Product, Severity
from handlers.traits import Spared, Traits

_WINDOW = timedelta(days=1)

TRAITS = (
    Traits(
        Product.BULLETIN,
        "気象防災速報",
        "bulletins",
        hazards={
            "linear_rainband": Hazard("線状降水帯", "Linear Rainband"),
            "record_rain": Hazard("記録的短時間大雨", "Record Rain"),
            "typhoon": Hazard("台風", "Typhoon"),
            tornado.HAZARD: Hazard("竜巻", "Tornado", Severity.ADVISORY),
        },
        highest=Severity.URGENT,
        foretells=lambda kind: kind in (weather.EXPECTED.kind, weather.HALF_DAY.kind),
        spared=Spared.EXPIRY,
        english_kinds={
            weather.FORMED.kind.code: "Linear rainband formed",
            weather.EXPECTED.kind.code: "Linear rainband expected",
            weather.HALF_DAY.kind.code: "Half-day forecast of a linear rainband",
            weather.RECORD_RAIN.kind.code: "Record short-time heavy rain",
            tornado.ADVISORY.code: "Tornado Advisory",
            "intense_snowfall": "Intense snowfall",
        },
    ),
)
_WEATHER = Handler(
    code="VPBS50",
    titles=("府県気象防災速報",),
    read=weather.read,
    products=(Product.BULLETIN,),
    hazards=weather.HAZARDS,
    details=(BulletinDetails,),
    fold=Fold(product=Product.BULLETIN, draw=weather.draw),
    window=_WINDOW,
    areas_of=own_prefecture,
)
HANDLERS = (
    _WEATHER,
    replace(
        _WEATHER,
        code="VPFJ51",
        titles=("府県気象解説情報",),
        read=commentary.read,
        hazards=(weather.HALF_DAY.hazard,),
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
            areas_of=own_prefecture,
            richness=richness,
        )
        for code, title, richness in (
            ("VPHW50", "竜巻注意情報", 0),
            ("VPHW51", "竜巻注意情報（目撃情報付き）", 1),
        )
    ),
)
