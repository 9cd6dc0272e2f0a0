"""The hazards that several products share."""

from typing import NamedTuple

from handlers.model import Product, Severity


class Hazard(NamedTuple):
    japanese: str
    english: str
    highest: Severity = Severity.EMERGENCY
    aliases: tuple[str, ...] = ()


WEATHER = {
    "heavy_rain": Hazard("大雨", "Heavy Rain"),
    "landslide": Hazard("土砂災害", "Landslide", aliases=("土砂",)),
    "storm_surge": Hazard("高潮", "Storm Surge"),
    "wind": Hazard("風", "Wind", aliases=("暴風", "強風", "暴風雪", "風雪")),
    "waves": Hazard("波浪", "High Waves", aliases=("波", "高波")),
    "heavy_snow": Hazard("大雪", "Heavy Snow", aliases=("雪",)),
    "thunderstorm": Hazard("雷", "Thunderstorm", Severity.ADVISORY),
    "snowmelt": Hazard("融雪", "Snowmelt", Severity.ADVISORY),
    "fog": Hazard("濃霧", "Dense Fog", Severity.ADVISORY, ("霧",)),
    "dry_air": Hazard("乾燥", "Dry Air", Severity.ADVISORY),
    "avalanche": Hazard("なだれ", "Avalanche", Severity.ADVISORY, ("雪崩",)),
    "low_temperature": Hazard("低温", "Low Temperature", Severity.ADVISORY),
    "frost": Hazard("霜", "Frost", Severity.ADVISORY),
    "ice_accretion": Hazard("着氷", "Ice Accretion", Severity.ADVISORY),
    "snow_accretion": Hazard("着雪", "Snow Accretion", Severity.ADVISORY),
    "other": Hazard("その他", "Other"),
    "flood": Hazard("洪水", "Flood", aliases=("氾濫", "河川氾濫")),
    "inundation": Hazard("浸水", "Inundation"),
}
LOWER_IS_WORSE = frozenset({"実効湿度", "最小湿度", "視程"})
"""Of the quantities that JMA forecasts for them."""


class Related(NamedTuple):
    """A product's hazard that is part of the same danger as another, and why."""

    product: Product
    hazard: str
    japanese: str
    english: str


_SMALL_RIVERS = Related(
    Product.WARNING,
    "heavy_rain",
    "2026年から中小河川の氾濫は大雨に含まれます",
    "since 2026 it carries the floods of small rivers",
)
_LARGE_RIVERS = Related(
    Product.RIVER, "flood", "大河川の氾濫は大雨に含まれません", "heavy rain leaves out floods of large rivers"
)
_LANDSLIDES = Related(
    Product.WARNING,
    "landslide",
    "2026年から土砂災害は大雨と別に発表されます",
    "it is no part of heavy rain since 2026",
)
_OF_A_TYPHOON = "台風による警報は、現象ごとに発表されます", "a typhoon's warnings come under what it brings"
SAME_DANGER = {
    (Product.RIVER, "flood"): (_SMALL_RIVERS,),
    (Product.WARNING, "heavy_rain"): (_LARGE_RIVERS, _LANDSLIDES),
    (Product.BULLETIN, "typhoon"): tuple(
        Related(Product.WARNING, hazard, *_OF_A_TYPHOON) for hazard in ("wind", "heavy_rain", "storm_surge")
    ),
}
"""Whoever asks for one of these most likely means the others too."""

ROUTINE = frozenset({"heat", "waves"})
"""Their warnings come on most days of a season, so nobody is woken for them unless a route names them."""
