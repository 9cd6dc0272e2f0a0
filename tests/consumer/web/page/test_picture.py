from datetime import UTC, datetime

import msgspec
import pytest

from consumer.areas.table import AreaTable
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import summary_telegram
from consumer.events import Doubt
from consumer.routing.router import Router
from consumer.settings.model import Route, RouteArea, SinkName
from consumer.situation import Situation
from consumer.state.replay import Replay
from consumer.web.page.picture import draw
from consumer.web.page.sites import Sites
from consumer.wording.page import Wording
from consumer.wording.voice import Voice
from handlers.japan import PREFECTURES
from handlers.model import Area, Severity
from tests.support.builder.bulletin import weather_bulletin
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.builder.rain_risk import rain_risk
from tests.support.builder.volcano import volcano_warning
from tests.support.weather import CHIBA, FUKUI, ONO, rain
from tests.support.web import HOUR, KAGOSHIMA, REIHOKU, SAKURAJIMA, every_product, fukui_river, rain_outlook

NOW = datetime(2026, 8, 30, 2, 0, tzinfo=UTC)


def route(*areas, name="ops", **keys):
    """An area is a name, or a name and a label."""
    areas = (RouteArea(*area) if isinstance(area, tuple) else RouteArea(area) for area in areas)
    return Route(name=name, sink=SinkName.STDOUT, areas=tuple(areas), **keys)


def picture_of(telegrams, *, areas=(), routes=(), doubts=(), tile=None, language="ja", now=NOW):
    replay, table = Replay(), AreaTable.builtin()
    for built in telegrams:
        replay.feed(built.data, built.name)
    sites = Sites(Router(routes or [route(*areas)], table, strict=False))
    wording = Wording(sites.scope_of(()), Voice(language, now))
    return draw(Situation(replay.states[False], doubts, table), sites, tile, wording)


def tile(picture, code):
    return next(tile for tile in picture.tiles if tile.code == code)


@pytest.mark.parametrize(
    "forecast",
    [
        rain_outlook(NOW),
        rain_risk(NOW, {FUKUI: {"landslide": "41"}}),
        weather_bulletin(NOW, "線状降水帯直前", [REIHOKU]),
    ],
    ids=lambda built: built.code,
)
def test_a_forecast_is_never_drawn_as_in_force(forecast):
    picture = picture_of([forecast], areas=["福井県"], tile="18")
    assert tile(picture, "18").top is None and tile(picture, "18").coming.forecast
    assert picture.summary == picture.alarms == picture.sites[0].in_force == ()
    assert [section.name for section in picture.chosen] == ["forecasts"]


def test_the_strip_puts_the_outlook_in_its_blocks():
    picture = picture_of([rain_outlook(NOW)], areas=["1820100"])
    ((hazard, blocks),) = (msgspec.structs.astuple(row) for row in picture.sites[0].hours)
    assert hazard == "大雨"
    assert [start.hour for start, block in zip(picture.blocks, blocks, strict=True) if block] == [15, 18]


@pytest.mark.parametrize("language", ["ja", "en"])
def test_every_product_has_its_place_and_a_tsunami_comes_first(language):
    picture = picture_of(every_product(NOW), areas=["福井県"], tile="18", language=language)
    sections = [section.name for section in picture.chosen]
    assert sections == ["coasts", "rivers", "municipalities", "others", "quakes", "forecasts"]
    assert picture.alarms[0].chip.text in ("大津波警報", "Major Tsunami Warning")
    assert picture.alarms[0].chip == tile(picture, "18").top and picture.alarms[0].advice
    assert {each.code for each in picture.tiles if each.top} == {"18", "46", "sea"}


def test_what_concerns_everyone_is_an_alarm_and_is_listed_in_every_prefecture():
    picture = picture_of([quake_advisory(NOW, "120")], areas=["福井県"], tile="01")
    assert len(picture.alarms) == len(picture.chosen) == len(picture.sites[0].in_force) == 1


def test_a_quake_is_one_alarm_and_leaves_the_map_after_some_hours():
    towns = [Town("1820100", "福井市", "6+"), Town("1820500", "大野市", "6-")]
    quake = quake_report("VXSE53", NOW, Source(NOW), [Region("400", "福井県嶺北", "18", "6+", towns)])
    assert [alarm.chip.text for alarm in picture_of([quake]).alarms] == ["震度６強"]
    later = picture_of([quake], tile="18", now=NOW + 4 * HOUR)
    assert later.alarms == () and tile(later, "18").top is None
    assert [section.name for section in later.chosen] == ["quakes"]


def test_a_standing_volcano_warning_does_not_hide_the_weather():
    picture = picture_of(
        [volcano_warning(NOW, SAKURAJIMA, "13", "12", [KAGOSHIMA]), rain(NOW, "10", KAGOSHIMA)]
    )
    assert tile(picture, "46").top.text == picture.summary[0].chip.text == "レベル２大雨注意報"
    assert tile(picture, "46").volcano


def test_of_many_areas_the_worst_are_shown():
    picture = picture_of([rain(NOW, "03"), rain(NOW, "43", CHIBA)], areas=PREFECTURES)
    assert [site.name for site in picture.sites[:2]] == ["千葉県", "福井県"]
    assert [(each.state, len(each.sites)) for each in picture.roster] == [
        ("urgent", 1),
        ("warning", 1),
        ("calm", 45),
    ]


def test_all_japan_in_a_storm_is_a_small_picture():
    towns = [Area(f"{code}{number}00", f"町{number}") for code in PREFECTURES for number in range(301, 339)]
    kinds = [Issued(code, "継続") for code in ("03", "09", "05", "14")]
    picture = picture_of([summary_telegram(NOW, dict.fromkeys(towns, kinds))], tile="18")
    assert {line.places for line in picture.summary} == {"47都道府県の1786市区町村"}
    assert all(tile(picture, code).top.rank == 3 for code in PREFECTURES)
    assert len(msgspec.json.encode(picture)) < 20_000


def test_a_town_and_its_river_under_one_label_are_one_site():
    picture = picture_of([rain(NOW, "43")], areas=[("福井市", "さくら苑"), ("九頭竜川", "さくら苑")])
    assert [(site.name, site.place) for site in picture.sites] == [("さくら苑", "福井市・九頭竜川")]


def test_a_note_is_shown_only_where_and_for_what_its_route_is_told():
    def noted(text, *areas, **keys):
        return route(*areas, name=text, note=((Severity.WARNING, text),), **keys)

    routes = (
        noted("2階へ", "福井市"),
        noted("休校", "福井市", hazards=frozenset({"wind"})),
        noted("閉店", "千葉市"),
    )
    picture = picture_of([rain(NOW, "03")], routes=routes)
    for line in (*picture.alarms, picture.sites[0].advice):
        assert [note.text for note in line.notes] == ["2階へ"]
    assert len(picture.alarms) == 1 and picture.sites[1].advice.notes == ()
    both = picture_of([rain(NOW, "03"), rain(NOW, "03", CHIBA)], routes=routes)
    assert both.alarms[0].notes == ()
    assert [[note.text for note in site.advice.notes] for site in both.sites] == [["2階へ"], ["閉店"]]


@pytest.mark.parametrize("label", ["さくら苑", None])
def test_another_river_than_the_named_one_orders_no_flight(label):
    home = route(("福井市", label), ("嘉瀬川", label), note=((Severity.URGENT, "全員避難"),))
    picture = picture_of([fukui_river(NOW), rain(NOW, "03")], routes=[home])
    (band,), (river, heavy_rain) = picture.alarms, picture.sites[0].advice.steps
    for line in (band, river):
        assert "とは別の河川です" in line.advice[-2] and line.advice[-1].startswith(
            "この河川の浸水想定区域が対象です"
        )
    assert band.notes == picture.sites[0].advice.notes == () and "高齢者" in heavy_rain.advice[0]


@pytest.mark.parametrize("language", ["ja", "en"])
def test_every_kind_from_warning_up_comes_with_what_to_do(language):
    for built in every_product(NOW):
        for site in picture_of([built], areas=["福井市", "鹿児島市"], language=language).sites:
            assert bool(site.advice.steps) == any(chip.rank >= 3 for chip in site.in_force), built.code


def test_without_sites_the_gravest_kind_in_japan_comes_with_what_to_do():
    picture = picture_of([rain(NOW, "43", CHIBA), rain(NOW, "03")], tile="18")
    assert ["全員が避難" in band.advice[0] for band in picture.alarms] == [True]
    assert "高齢者" in picture.chosen_advice.steps[0].advice[0]


def test_a_town_without_a_coast_is_not_ordered_to_flee():
    picture = picture_of([tsunami_warning(NOW, [Coast("312", "東京湾内湾", "51")])], areas=["墨田区"])
    assert picture.alarms[0].advice[0] == "沿岸部と川沿いが対象です"
    assert picture.sites[0].advice.steps[0].advice[0].startswith("墨田区は海に面していません")


def test_a_doubt_keeps_what_is_known_and_takes_away_every_claim_of_nothing():
    doubts = [Doubt("telegram_owed", "", areas=("180000", "120000", "470000"))]
    picture = picture_of([rain(NOW, "03"), rain_outlook(NOW, CHIBA)], areas=PREFECTURES, doubts=doubts)
    shelves = [(each.state, len(each.sites), each.sites[0].sure) for each in picture.roster]
    assert shelves == [("warning", 1, False), ("doubt", 2, False), ("calm", 44, True)]
    assert picture.verdict.doubted == ("福井県", "千葉県", "沖縄県")


def test_a_tsunami_warning_leads_the_own_bands_and_names_only_some_of_many_sites():
    shops = [("福井市", f"福井{number}号店") for number in range(200)]
    wave = tsunami_warning(NOW, [Coast("370", "福井県", "51")])
    first, second = picture_of([rain(NOW, "33"), wave], areas=shops).alarms
    assert (first.chip.text, second.chip.text) == ("津波警報", "レベル５大雨特別警報")
    assert len(first.places) <= 120 and "福井0号店" in first.places


def test_level_5_in_one_town_does_not_silence_the_advice_for_another():
    picture = picture_of(
        [rain(NOW, "33"), rain(NOW, "43", ONO), fukui_river(NOW)], areas=["福井県", "福井市"]
    )
    assert [[step.chip.rank for step in site.advice.steps] for site in picture.sites] == [[5, 4], [5]]
