"""An all-clear is about the whole place that the user named, every product, and a whole picture."""

import pytest
from msgspec.structs import replace

from consumer.areas.table import AreaTable
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.state import diff
from consumer.wording.compose import compose
from handlers import places
from handlers.model import Action, Area, Severity
from tests.support.builder.bulletin import tornado_advisory, weather_bulletin
from tests.support.builder.heat import heat_alert
from tests.support.builder.outlook import Expected, outlook
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.builder.volcano import volcano_warning
from tests.support.desk import FUKUI, ONO, START, Desk, at, rain, warning

ALL_CLEAR = "ほかに確認されていません"
NORTH, SOUTH = Area("1410011", "横浜市北部"), Area("1410012", "横浜市南部")


def real(*areas, **keys):
    return Desk(*areas, area_table=AreaTable.builtin(), **keys)


def area(code):
    return Area(code, places.towns()[code].name)


def lifting(desk, *standing, town=FUKUI):
    return desk.tell(*standing, rain(1, {town: "03"}), rain(10, {town: None}))


def test_every_split_city_hears_of_the_part_that_is_still_at_level_4():
    cities = [code for code in places.towns() if places.parts_of(code)]
    assert len(cities) == 42
    for city in cities:
        first, *_, last = map(area, places.parts_of(city))
        for lifted, other in ((first, last), (last, first)):
            message = lifting(real(city[:5]), rain(0, {other: "43"}), town=lifted)
            assert "レベル４大雨危険警報" in message.title and ALL_CLEAR not in message.plain(), city
            assert other.name in message.sections[0].plain(), city


@pytest.mark.parametrize("areas", [["横浜市"], []])
def test_the_first_line_says_which_half_is_still_in_danger(areas):
    title = lifting(real(*areas), rain(0, {SOUTH: "43"}), town=NORTH).title
    assert title.endswith("横浜市北部｜横浜市南部はレベル４大雨危険警報が発表中")


def test_a_route_for_one_half_gets_that_halfs_all_clear():
    assert ALL_CLEAR in lifting(real("横浜市北部"), rain(0, {SOUTH: "43"}), town=NORTH).plain()


def test_a_digest_gives_no_all_clear_for_half_a_city():
    desk = real("横浜市", hazards=frozenset({"heavy_rain"}))
    desk.events(warning("VPWW56", 0, {SOUTH: "49"}))
    text = desk.compose(desk.events(rain(1, {NORTH: "03"}), rain(10, {NORTH: None}))).plain()
    assert "レベル４土砂災害危険警報" in text and ALL_CLEAR not in text


@pytest.mark.parametrize("areas", [["福井県"], [("福井市", "工場"), ("大野市", "工場")]])
def test_a_place_of_several_towns_is_not_clear_while_one_of_them_is_warned(areas):
    message = lifting(Desk(*areas), rain(0, {ONO: "43"}))
    assert message.sections[0].lines == ("ほかの地域で発表中：レベル４大雨危険警報（福井県 大野市）",)
    assert ALL_CLEAR not in lifting(Desk(*areas), rain(0, {ONO: "10"})).plain()


def test_another_of_the_routes_places_does_not_hold_back_the_all_clear():
    assert ALL_CLEAR in lifting(Desk("福井市", "大野市"), rain(0, {ONO: "43"})).plain()


@pytest.mark.parametrize("areas", [["福井市"], []])
@pytest.mark.parametrize(
    ("standing", "name"),
    [
        (volcano_warning(at(0), Area("313", "白山"), "13", "11", [FUKUI]), "噴火警戒レベル３"),
        (weather_bulletin(at(0), "線状降水帯発生", [Area("180010", "嶺北")]), "線状降水帯発生"),
        (tornado_advisory(at(0), [FUKUI]), "竜巻注意情報"),
        (heat_alert(at(0), "180000", START.date(), {"福井": 34}), "熱中症警戒アラート"),
        (tsunami_warning(at(0), [Coast("370", "福井県", "62")]), "津波注意報"),
        (quake_advisory(at(0), "120"), "巨大地震警戒"),
        (outlook(at(0), [FUKUI], [Expected("wind", "30", at(360), at(540))]), ""),
    ],
    ids=lambda value: getattr(value, "code", ""),
)
def test_every_product_holds_back_the_all_clear(areas, standing, name):
    text = lifting(Desk(*areas), standing).sections[0].plain()
    assert name in text and ALL_CLEAR not in text


def test_a_quake_that_is_over_does_not():
    shaken = Region("400", "福井県嶺北", "18", "4", [Town(FUKUI.code, FUKUI.name, "4")])
    assert (
        ALL_CLEAR in lifting(Desk("福井市"), quake_report("VXSE53", at(0), Source(at(-3)), [shaken])).plain()
    )


def test_a_picture_that_may_be_incomplete_gives_no_all_clear():
    desk = Desk("福井市")
    _, lifted = desk.events(rain(0, {FUKUI: "03"}), rain(10, {FUKUI: None}))
    doubted = compose([lifted], desk.scope, desk.replay.states[False], at(10), whole=False)
    for message in (doubted, desk.compose([desk.snapshot(complete=False), lifted])):
        assert "ほかの警報の有無は分かりません" in message.plain() and ALL_CLEAR not in message.plain()


def after_a_long_stop(desk, *telegrams):
    desk.events(*telegrams)
    state = desk.replay.states[False]
    state.apply(diff.unconfirm(state, at(0)).delta)
    return desk


@pytest.mark.parametrize(
    ("language", "title"),
    [
        ("ja", "【現在の状況】🚨 大津波警報（未確認）：福井県｜解除されたか確認できていません"),
        ("en", "[Status] 🚨 Major Tsunami Warning (unconfirmed): Fukui"),
    ],
)
def test_what_outlived_a_long_stop_is_named_as_unconfirmed(language, title):
    desk = after_a_long_stop(
        Desk("福井市", language=language), tsunami_warning(at(0), [Coast("370", "福井県", "52")])
    )
    message = desk.compose([desk.snapshot(complete=False)])
    assert message.title.startswith(title) and "発表中" not in message.plain()


def test_a_place_with_something_unconfirmed_gets_no_all_clear():
    desk = after_a_long_stop(Desk("福井市"), warning("VPWW61", 0, {FUKUI: "14"}))
    assert lifting(desk).sections[0].lines == ("解除を確認できず：雷注意報（未確認）（福井県 福井市）",)


@pytest.mark.parametrize(
    ("grave", "name", "rise"),
    [
        (rain(0, {ONO: "33"}), "レベル５大雨特別警報", Severity.EMERGENCY),
        (rain(0, {ONO: "43"}), "レベル４大雨危険警報", Severity.URGENT),
        (
            outlook(at(0), [ONO], [Expected("heavy_rain", "41", at(360), at(540))]),
            "【予測】",
            Severity.URGENT,
        ),
        (
            quake_report("VXSE51", at(0), Source(at(-1)), [Region("400", "福井県嶺北", "18", "6+")]),
            "震度６強",
            Severity.EMERGENCY,
        ),
    ],
    ids=lambda value: getattr(value, "code", ""),
)
def test_a_snapshot_names_level_4_and_5_in_its_first_line_and_counts_them_as_a_rise(grave, name, rise):
    desk = Desk("福井県")
    desk.events(grave, warning("VPWW58", 0, {FUKUI: "05"}), warning("VPWW59", 0, {FUKUI: "07"}))
    snapshot = desk.snapshot()
    for events in ([snapshot], [snapshot, *desk.events(warning("VPWW56", 5, {FUKUI: "09"}))]):
        message = desk.compose(events)
        assert name in message.title and message.rise is rise


def test_an_area_that_was_divided_is_not_told_as_over():
    desk = real("横浜市")
    (event,) = desk.events(rain(0, {Area("1410000", "横浜市"): "03"}))
    (issued,) = event.data.changes
    ended = replace(issued, action=Action.EXPIRED, before=issued.after, after=None)
    message = desk.compose([replace(event, time=at(5), data=replace(event.data, changes=(ended,)))])
    assert "区域の分割" in message.title and "解除ではありません" in message.title
