"""Typhoons and the half-day forecast of a rainband, as routes are told of them."""

import pytest

from consumer.settings.model import default_products
from handlers.model import Area, Product, Severity
from handlers.registry import products
from tests.support.areas import TABLE
from tests.support.builder.bulletin import commentary
from tests.support.builder.typhoon import storm_zone_chances, typhoon_analysis
from tests.support.desk import FUKUI, Desk, at, rain
from tests.support.routing import Audience, route

NORTH, SOUTH = Area("180011", "嶺北北部"), Area("180021", "嶺南東部")
TYPHOONS = frozenset({Product.TYPHOON_FORECAST})
SENTENCE = "線状降水帯が発生する可能性があります。"


def desk(*areas, **keys):
    return Desk(*areas or ["福井市"], area_table=TABLE, products=TYPHOONS, **keys)


def chance(minutes, percent, **options):
    return storm_zone_chances(at(minutes), {NORTH: percent, SOUTH: 35}, **options)


def half_day(minutes):
    return commentary(at(minutes), "線状降水帯予測", [Area("180010", "嶺北")], text=SENTENCE)


def test_only_a_route_that_names_the_product_hears_and_only_of_its_own_place():
    routes = [
        route("usual"),
        *(route(town, town, products=TYPHOONS) for town in ("福井市", "敦賀市", "大阪市")),
    ]
    assert Audience(routes).hear(chance(0, 90)) == {"福井市": [("issued", "嶺北北部", None, "chance_70")]}


def test_routes_from_before_the_product_keep_their_fingerprint_and_their_filter():
    assert Desk("福井市", drills=False).scope.fingerprint == "a3b7237d360f705a"
    listed = frozenset(products()) - TYPHOONS
    assert listed > default_products()
    assert not Desk(products=listed, hazards=frozenset({"heavy_rain"})).scope.rules.spared


@pytest.mark.parametrize(
    ("language", "title", "figure"),
    [
        (
            "ja",
            "【予測】台風第7号 暴風域に入る確率 100%（8日 9〜15時が最も高い）：",
            "台風第7号（12:00）：非常に強い、宮古島の南約80km、950 hPa、最大風速 45 m/s、北北西へ 15 km/h",
        ),
        (
            "en",
            "[Forecast] Typhoon No. 7 storm zone chance 100% (highest Tue 8 Sep 09:00 to 15:00): ",
            "Typhoon No. 7 (12:00): very strong, 24°N 125°E, 950 hPa, winds up to 45 m/s, moving NNW 15 km/h",
        ),
        ("ja-easy", "確率（かくりつ） 100%（8にち 9じから 15じが いちばん たかい）", "950 hPa"),
    ],
)
def test_a_message_gives_the_typhoon_the_chance_and_its_hours(language, title, figure):
    message = desk(language=language).tell(typhoon_analysis(at(0), (24, 125)), chance(5, 100))
    assert title in message.title and figure in message.figures[0]


@pytest.mark.parametrize(
    ("slots", "words"), [((2, 3), "90%（7日 18〜24時が"), ((3, 4), "90%（7日 21時〜8日 3時が"), ((), "90%：")]
)
def test_the_hours_may_end_at_midnight_pass_it_or_be_lacking(slots, words):
    assert words in desk().tell(chance(0, 90, slots={0: 0} | dict.fromkeys(slots, 80))).title


def test_before_its_birth_it_is_not_called_a_typhoon():
    assert "熱帯低気圧（TC2609） 暴風域に入る確率 90%" in desk().tell(chance(0, 90, number="")).title


def test_each_place_has_its_own_chance_and_the_first_line_the_highest():
    message = desk("福井県", min_severity=Severity.ADVISORY).tell(chance(0, 60))
    assert "暴風域に入る確率30%以上" in message.title and "最大 60%（8日 9〜15時" in message.title
    assert [line[:13] for line in message.sections[0].lines] == [
        "福井県：嶺北北部：60%（",
        "福井県：嶺南東部：35%（",
    ]


def test_an_end_names_the_typhoon_and_what_remains_and_is_no_all_clear_for_rain():
    fallen = desk().tell(chance(0, 90), rain(5, {FUKUI: "03"}), chance(360, 0))
    assert "【予測の終了】台風第7号" in fallen.title and "レベル３大雨警報" in fallen.title
    assert "大雨、高波、高潮のおそれがなくなったという意味ではありません" in fallen.plain()
    waiting = desk(language="en")
    waiting.events(chance(0, 90))
    run_out = waiting.compose(waiting.wait(24 * 60))
    assert "Typhoon No. 7" in run_out.title and run_out.title.endswith("no all-clear for rain")
    assert run_out.notes[0].startswith("JMA has not renewed")


def test_a_report_counts_each_site_once_at_its_highest_chance():
    sites = (
        ("福井市", "本店"),
        ("坂井市", "坂井店"),
        ("敦賀市", "敦賀店"),
        ("福井県", "県内"),
        ("大阪市", "大阪店"),
    )
    chain = desk(*sites, min_severity=Severity.NOTICE)
    assert not chain.tell(chance(0, 90)).figures
    report = chain.compose([chain.snapshot()])
    assert report.figures == ("台風第7号 暴風域に入る確率：70%以上 3拠点、30%以上 1拠点",)


def test_a_half_day_forecast_is_worded_and_noted_as_a_forecast_with_jmas_sentence():
    home = Desk("福井市", area_table=TABLE, note=((Severity.WARNING, "2階へ"),))
    for message in (home.tell(half_day(0)), home.compose([home.snapshot()])):
        assert "線状降水帯半日前予測：福井県 嶺北｜半日程度のうちに発生のおそれ" in message.title
        assert message.plain().count(SENTENCE) == 1 and "発表中の警報ではありません" in message.plain()
        assert message.sections[0].heading.startswith("予測どおりになった場合")


def test_a_half_day_forecast_is_not_named_as_in_force_but_rules_out_an_all_clear():
    def lifting(*between):
        told = Desk("福井市", area_table=TABLE).tell(rain(0, {FUKUI: "03"}), *between, rain(9, {FUKUI: None}))
        return told.plain()

    assert "線状降水帯" not in lifting(half_day(5)) and len(lifting(half_day(5))) < len(lifting())
