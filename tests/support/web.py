"""For tests of the HTTP side: weather of every product, and clients."""

import json
from datetime import timedelta

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.marine import marine, typhoon
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import JST, Area
from tests.support.builder.bulletin import tornado_advisory, weather_bulletin
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.builder.heat import heat_alert
from tests.support.builder.outlook import Expected, outlook
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.builder.rain_risk import rain_risk
from tests.support.builder.typhoon import storm_zone_chances, typhoon_analysis
from tests.support.builder.volcano import eruption_notice, volcano_warning
from tests.support.weather import FUKUI

HOUR = timedelta(hours=1)
SECOND = timedelta(seconds=1)
REIHOKU = Area("180010", "嶺北")
KAGOSHIMA = Area("4620100", "鹿児島市")
SAKURAJIMA = Area("506", "桜島")


def rain_outlook(at, area=FUKUI):
    """Level 4 from six hours on."""
    return outlook(at, [area], [Expected("heavy_rain", "41", at + 6 * HOUR, at + 9 * HOUR)])


def fukui_river(at):
    area = Area("860606000100", "九頭竜川")
    return river(at, "40", area=area, municipalities=[FUKUI], prefectures=["180000"])


def fukui_tsunami(at):
    return tsunami_warning(at, [Coast("370", "福井県", "52", height=5, arrival=at + HOUR)], source=Source(at))


def every_product(at):
    shaken = Region("400", "福井県嶺北", "18", "5+", [Town(FUKUI.code, FUKUI.name, "5+")])
    return [
        warning_telegram("VPWW56", at, {FUKUI: [Issued("09", criteria_at=at + 2 * HOUR)]}),
        warning_telegram("VPWW58", at, {FUKUI: [Issued("05", figure=25)]}),
        rain_outlook(at),
        early_notice(at, [REIHOKU], [Likely("heavy_rain", "高", at + 12 * HOUR, at + 24 * HOUR)]),
        fukui_river(at),
        rain_risk(at, {FUKUI: {"landslide": "31"}}),
        marine(at, typhoon("23", "2612", (20, 135), (22, 134), (25, 133))),
        weather_bulletin(at, "線状降水帯発生", [REIHOKU]),
        tornado_advisory(at, [FUKUI]),
        typhoon_analysis(at, (24, 125), (27, 127)),
        storm_zone_chances(at, {Area("471011", "南部"): 80}),
        heat_alert(at, "180000", (at + 12 * HOUR).astimezone(JST).date(), {"福井": 34}),
        fukui_tsunami(at),
        quake_report("VXSE53", at, Source(at), [shaken]),
        quake_advisory(at, "120"),
        volcano_warning(at, SAKURAJIMA, "13", "12", [KAGOSHIMA]),
        eruption_notice(at, SAKURAJIMA, [KAGOSHIMA], event_id="506-1"),
    ]


async def ask(daemon, path, expected=200, **options):
    status, text = await daemon.get(path, **options)
    assert status == expected, text
    return json.loads(text)


async def frame(response):
    """The fields of a stream's next frame. A comment is under the empty name."""
    fields = {}
    while line := (await response.content.readline()).decode().rstrip("\n"):
        name, _, value = line.partition(": ")
        fields[name] = value
    return fields


async def message(response):
    """The next frame that has data, with that parsed."""
    while "data" not in (fields := await frame(response)):
        assert fields, "the stream ended"
    return fields | {"data": json.loads(fields["data"])}
