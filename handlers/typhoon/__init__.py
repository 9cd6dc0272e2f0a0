"""Typhoons: the chance of the storm zone (VPTA50–55), and position and track (VPTW60–65)."""

from dataclasses import replace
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
_CHANCES = Handler(
    code="VPTA50",
    titles=("台風の暴風域に入る確率",),
    read=chances.read,
    products=(Product.TYPHOON_FORECAST,),
    hazards=(HAZARD,),
    details=(TyphoonDetails,),
    fold=Fold(product=Product.TYPHOON_FORECAST, draw=draw),
    backlog=Backlog.NEWEST,
)
_TRACK = replace(_CHANCES, titles=("台風解析・予報情報（５日予報）（Ｈ３０）",), read=track.read)
HANDLERS = (
    *(replace(_CHANCES, code=f"VPTA{number}", trim=chances.trim) for number in range(50, 56)),
    *(replace(_TRACK, code=f"VPTW{number}", builds_on=timedelta(hours=3)) for number in range(60, 66)),
)
