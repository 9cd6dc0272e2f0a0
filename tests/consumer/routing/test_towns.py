"""Which towns hear of a coast, a volcano or a part of a split city."""

from datetime import UTC, datetime, timedelta

import pytest

from consumer.areas.table import AreaTable
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from handlers import places
from handlers.model import Area
from tests.support.builder.volcano import volcano_commentary, volcano_warning
from tests.support.routing import Audience, one_route_each

START = datetime(2026, 9, 1, tzinfo=UTC)
BUILT_IN = AreaTable.builtin()
AREAS = [code for code, town in places.towns().items() if town.group]
ISLANDS = """伊豆諸島 小笠原諸島 佐渡 淡路島南部 隠岐 壱岐・対馬 種子島・屋久島地方 奄美群島・トカラ列島
    大東島地方 宮古島・八重山地方"""


def tsunami(minute, **codes):
    coasts = [Coast(key[1:], places.coasts()[key[1:]].name, code) for key, code in codes.items()]
    return tsunami_warning(START + timedelta(minutes=minute), coasts)


def pairs(told):
    return {(name, change[1]) for name, changes in told.items() for change in changes}


def test_every_coast_reaches_its_towns_and_from_a_warning_up_its_prefectures_inland_ones():
    audience, coasts = Audience(one_route_each(*AREAS), BUILT_IN), places.coasts().values()
    on_it = {(town, coast.name) for coast in coasts for town in coast.towns}
    assert pairs(audience.hear(tsunami(0, **{f"c{coast.code}": "62" for coast in coasts}))) == on_it
    mainland = {(town[:2], name) for town, name in on_it if name not in ISLANDS.split()}
    inland = {
        (a, name) for a in AREAS if not places.coasts_of(a) for where, name in mainland if where == a[:2]
    }
    assert pairs(audience.hear(tsunami(1, **{f"c{coast.code}": "51" for coast in coasts}))) == on_it | inland


def test_an_inland_town_hears_the_warning_and_its_end_and_is_known_to_be_inland():
    audience = Audience(one_route_each("盛岡市", "宮古市", "岩手県", "210"), BUILT_IN)
    assert set(audience.hear(tsunami(0, c210="51"))) == {"盛岡市", "宮古市", "岩手県", "210"}
    (entry,) = audience.replay.in_force()
    assert [name for name, scope in audience.router.scopes.items() if scope.inland(entry)] == ["盛岡市"]
    assert audience.hear(tsunami(1, c210="62"))["盛岡市"] == [("downgraded", "岩手県", "51", "62")]
    assert audience.router.scopes["盛岡市"].in_force(audience.replay.in_force()) == []


def test_a_town_on_one_coast_does_not_hear_of_another_unless_it_names_it():
    audience = Audience(one_route_each("八戸市", "むつ市", "北見市", "陸奥湾", "青森県", "多摩川"), BUILT_IN)
    assert set(audience.hear(tsunami(0, c202="52", c100="52"))) == {"むつ市", "陸奥湾", "青森県"}


def test_jmas_sample_reaches_each_town_through_its_own_coast(shared):
    audience = Audience(one_route_each("八王子市", "八戸市", "盛岡市"), BUILT_IN)
    told = pairs(audience.hear(next(shared.glob("telegrams/samples/32-39_11_09*"))))
    assert told - {("八王子市", "東京湾内湾")} == {("八戸市", "青森県太平洋沿岸"), ("盛岡市", "岩手県")}


@pytest.mark.parametrize("others", [(), ("大島町", "新島村", "利島村")], ids=["few routes", "indexed"])
def test_a_volcano_that_names_the_district_of_hachijo_reaches_both_its_municipalities(others):
    audience = Audience(one_route_each("八丈町", "青ヶ島村", "三宅村", *others), BUILT_IN)
    built = volcano_warning(START, Area("324", "須美寿島"), "13", "11", [Area("1340000", "東京都八丈支庁")])
    assert set(audience.hear(built)) == {"八丈町", "青ヶ島村"}


def test_a_volcano_first_known_by_prefecture_rises_only_for_the_towns_that_jma_names():
    audience = Audience(one_route_each("箱根町", "横浜市"), BUILT_IN)
    volcano, named = Area("315", "箱根山"), [Area("1438200", "神奈川県箱根町")]
    story = [
        volcano_commentary(START, {volcano: "12"}),
        volcano_warning(START + timedelta(hours=1), volcano, "15", "12", named),
        volcano_commentary(START + timedelta(hours=2), {volcano: "15"}),
        volcano_warning(START + timedelta(hours=3), volcano, "12", "15", named),
        volcano_warning(START + timedelta(hours=4), volcano, "11", "12", named),
    ]
    both = {"箱根町", "横浜市"}
    assert [set(audience.hear(built)) for built in story] == [both, {"箱根町"}, set(), {"箱根町"}, both]


def test_tokyos_volcanoes_do_not_stand_over_its_mainland():
    audience = Audience(one_route_each("小笠原村", "千代田区", "八王子市", "東京都"), BUILT_IN)
    told = audience.hear(volcano_commentary(START, {Area("326", "西之島"): "23"}))
    assert set(told) == {"小笠原村", "東京都"}


def test_every_split_municipality_hears_of_each_of_its_parts_by_its_name():
    towns = places.towns()
    split = {
        code: BUILT_IN.name(code[:2], "ja") + town.name
        for code, town in towns.items()
        if places.parts_of(code)
    }
    audience = Audience(one_route_each(*split.values(), *AREAS), BUILT_IN)
    for city, name in split.items():
        parts = {part: towns[part].name for part in places.parts_of(city)}
        told = audience.hear(
            warning_telegram("VPWW55", START, {Area(*part): [Issued("03")] for part in parts.items()})
        )
        assert pairs(told) == {*parts.items(), *((name, part) for part in parts.values())}
