"""The hazards that several products share."""

from typing import NamedTuple

from handlers.model import Severity


class Hazard(NamedTuple):
    japanese: str
    english: str
    highest: Severity = Severity.EMERGENCY


WEATHER = {
    "heavy_rain": Hazard("大雨", "Heavy Rain"),
    "landslide": Hazard("土砂災害", "Landslide"),
    "storm_surge": Hazard("高潮", "Storm Surge"),
    "wind": Hazard("風", "Wind"),
    "waves": Hazard("波浪", "High Waves"),
    "heavy_snow": Hazard("大雪", "Heavy Snow"),
    "thunderstorm": Hazard("雷", "Thunderstorm", Severity.ADVISORY),
    "snowmelt": Hazard("融雪", "Snowmelt", Severity.ADVISORY),
    "fog": Hazard("濃霧", "Dense Fog", Severity.ADVISORY),
    "dry_air": Hazard("乾燥", "Dry Air", Severity.ADVISORY),
    "avalanche": Hazard("なだれ", "Avalanche", Severity.ADVISORY),
    "low_temperature": Hazard("低温", "Low Temperature", Severity.ADVISORY),
    "frost": Hazard("霜", "Frost", Severity.ADVISORY),
    "ice_accretion": Hazard("着氷", "Ice Accretion", Severity.ADVISORY),
    "snow_accretion": Hazard("着雪", "Snow Accretion", Severity.ADVISORY),
    "other": Hazard("その他", "Other"),
    "flood": Hazard("洪水", "Flood"),
    "inundation": Hazard("浸水", "Inundation"),
}
