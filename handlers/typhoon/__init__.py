"""Typhoons: the chance of the storm zone (VPTA50–55), and position and track (VPTW60–65)."""

from datetime import timedelta

from handlers.handler import Backlog, Fold, Handler
from handlers.hazards import Hazard
from handlers.model import Product, Severity
from handlers.traits import Threshold, Traits
from handlers.typhoon import chances, track
from handlers.typhoon.details import TyphoonDetails
from handlers.typhoon.fold import HAZARD, STEPS, draw

TRAITS = (
    Traits(
        Product.TYPHOON_FORECAST,
        "台風予報",
        "typhoon forecasts",
        hazards={HAZARD: Hazard("暴風域", "Storm Zone")},
        thresholds={f"{step.percent}%": Threshold(step.severity) for step in STEPS},
        highest=Severity.WARNING,
        by_default=False,
        forecast=True,
    ),
)
HANDLERS = tuple(
    Handler(
        code=f"{series}{slot}",
        titles=(title,),
        read=read,
        products=(Product.TYPHOON_FORECAST,),
        hazards=(HAZARD,),
        details=(TyphoonDetails,),
        fold=Fold(product=Product.TYPHOON_FORECAST, draw=draw),
        backlog=Backlog.NEWEST,
        builds_on=builds_on,
    )
    for series, title, read, builds_on in (
        ("VPTA5", "台風の暴風域に入る確率", chances.read, timedelta()),
        ("VPTW6", "台風解析・予報情報（５日予報）（Ｈ３０）", track.read, timedelta(hours=3)),
    )
    for slot in range(6)
)
