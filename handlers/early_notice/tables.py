"""JMA's codes and names for early notices."""

from datetime import time

FIRST_DAYS, LATER_DAYS = "VPFD61", "VPFW60"
TITLES = {FIRST_DAYS: "早期注意情報（明後日まで）", LATER_DAYS: "警報級の可能性（明後日以降）"}

HAZARDS_OF = {
    "大雨の警報級の可能性": ("heavy_rain",),
    "土砂災害の警報級の可能性": ("landslide",),
    "雨の警報級の可能性": ("heavy_rain", "landslide"),
    "雪の警報級の可能性": ("heavy_snow",),
    "風（風雪）の警報級の可能性": ("wind",),
    "波の警報級の可能性": ("waves",),
    "潮位の警報級の可能性": ("storm_surge",),
}
HAZARDS = tuple(dict.fromkeys(hazard for hazards in HAZARDS_OF.values() for hazard in hazards))
LEVEL_ONE = ("heavy_rain", "landslide", "storm_surge")
LIKELIHOODS = {"中": ("medium", 1), "高": ("high", 2)}
NOT_EXPECTED = ("値なし", "なし")
PAIRED_HOURS = (time(11), time(17))
"""Both types are issued for these hours, some minutes apart and ahead of the hour."""
ISSUED_WITH = {"014030": "014100", "460040": "460100"}
"""Tokachi and Amami have no telegram of their own."""
