"""JMA's codes and names for the outlook."""

from handlers.model import Kind, Severity

TITLE = "気象警報・注意報時系列情報（Ｒ０６）"
RISK_SUFFIX = "危険度"

THREE_HOURLY = {
    "大雨浸水危険度": "heavy_rain",
    "土砂災害危険度": "landslide",
    "風危険度": "wind",
    # The manual's table has the first spelling, and the telegrams have the second.
    "大雪危険度": "heavy_snow",
    "雪危険度": "heavy_snow",
    "波危険度": "waves",
    "高潮危険度": "storm_surge",
    "雷危険度": "thunderstorm",
    "融雪危険度": "snowmelt",
    "濃霧危険度": "fog",
    "着氷危険度": "ice_accretion",
    "着雪危険度": "snow_accretion",
}
DAILY = {
    "乾燥危険度": "dry_air",
    "なだれ危険度": "avalanche",
    "低温危険度": "low_temperature",
    "霜危険度": "frost",
}
HAZARDS = THREE_HOURLY | DAILY

KINDS = {
    kind.code: kind
    for kind in (
        Kind("30", "警報級", Severity.WARNING, None),
        Kind("31", "警戒レベル３相当", Severity.WARNING, 3),
        Kind("41", "警戒レベル４相当", Severity.URGENT, 4),
        Kind("50", "特別警報級", Severity.EMERGENCY, None),
        Kind("51", "警戒レベル５相当", Severity.EMERGENCY, 5),
    )
}
BELOW_WARNING = {
    "01": "注意報級未満",
    # The manual's examples give 注意報級 as 10, and its table as 20.
    "10": "注意報級",
    "20": "注意報級",
    "11": "警戒レベル２未満",
    "21": "警戒レベル２",
    "22": "警戒レベル２相当",
}
NO_VALUE = "00"

FIGURES_OF = {
    "heavy_rain": "雨",
    "landslide": "雨",
    "wind": "風",
    "heavy_snow": "雪",
    "waves": "波",
    "storm_surge": "高潮",
}
"""The Property/Type that holds each hazard's figures."""

QUANTITIES = {
    "１時間最大雨量": "rain_1h",
    "２４時間最大雨量": "rain_24h",
    "最大風速": "wind_speed",
    "６時間最大降雪量": "snowfall_6h",
    "１２時間最大降雪量": "snowfall_12h",
    "２４時間最大降雪量": "snowfall_24h",
    "波高": "wave_height",
    "潮位": "tide_level",
    "うちあげ高水位": "wave_runup_level",
    "実効湿度": "effective_humidity",
    "最小湿度": "minimum_humidity",
}

BLOCK_WORDING = "{day}日{time}"
PERIOD_WORDING = "{first}から{last}まで"
SENTENCE = "{periods}、{name}の見込み"
