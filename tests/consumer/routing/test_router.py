from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from consumer.areas.table import AreaTable
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.river import KOZAGAWA, KOZAGAWA_TOWN, river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from consumer.routing.router import Router, Scope, area_filter
from consumer.settings.model import ConfigError, RouteArea
from handlers.model import Area, Product, Severity
from tests.support.areas import TABLE
from tests.support.routing import Audience, one_route_each, route

NO_TABLE = AreaTable.builtin()
EITHER_TABLE = pytest.mark.parametrize("table", [TABLE, NO_TABLE], ids=["table", "no table"])
FUKUI, TSURUGA = Area("1820100", "福井市"), Area("1820200", "敦賀市")
NORTH, SOUTH = Area("1410011", "横浜市北部"), Area("1410012", "横浜市南部")


def at(minute):
    return datetime(2026, 9, 1, tzinfo=UTC) + timedelta(minutes=minute)


def rain(minute, kinds, **options):
    return warning_telegram(
        "VPWW55", at(minute), {area: [Issued(code)] for area, code in kinds.items()}, **options
    )


@EITHER_TABLE
def test_a_route_gets_only_its_own_changes(table):
    audience = Audience(
        [*one_route_each("福井市", "1820200", "福井県", "東京都", "坂井市"), route("all")], table
    )
    fukui, tsuruga = ("issued", "福井市", None, "03"), ("issued", "敦賀市", None, "43")
    assert audience.hear(rain(0, {FUKUI: "03", TSURUGA: "43"})) == {
        "福井市": [fukui], "1820200": [tsuruga], "福井県": [fukui, tsuruga], "all": [fukui, tsuruga],
    }  # fmt: skip


def test_routes_that_get_the_same_changes_share_one_event():
    audience = Audience([route("a", "福井市"), route("b", "福井県"), route("c", "嶺北"), route("d")])
    (part, some), (whole, others) = audience.select(rain(0, {FUKUI: "03", TSURUGA: "43"}))
    assert (some, others) == (("a", "c"), ("b", "d"))
    assert part.id != whole.id
    assert (part.data.severity, whole.data.severity) == (Severity.WARNING, Severity.URGENT)


def test_overlapping_areas_of_one_route_give_a_change_once():
    assert len(Audience([route("a", "福井市", "福井県", "嶺北")]).hear(rain(0, {FUKUI: "03"}))["a"]) == 1


def test_whoever_was_told_of_a_warning_is_told_when_it_falls():
    audience = Audience([route("a", "福井市")])
    told = [
        audience.hear(rain(minute, {FUKUI: code})).get("a") for minute, code in enumerate(("10", "03", "10"))
    ]
    assert told == [None, [("upgraded", "福井市", "10", "03")], [("downgraded", "福井市", "03", "10")]]


def test_products_hazards_and_severity_each_filter():
    audience = Audience(
        [
            route("rivers", products=frozenset({Product.RIVER})),
            route("wind", hazards=frozenset({"wind"})),
            route("rain", hazards=frozenset({"heavy_rain"})),
            route("urgent", min_severity=Severity.URGENT),
        ]
    )
    assert set(audience.hear(rain(0, {FUKUI: "03"}))) == {"rain"}


def test_drills_reach_only_routes_that_ask_for_them():
    audience = Audience([route("real"), route("both", drills=True)])
    assert set(audience.hear(rain(0, {FUKUI: "03"}, status="訓練"))) == {"both"}
    assert set(audience.hear(rain(1, {FUKUI: "03"}))) == {"real", "both"}


@EITHER_TABLE
def test_a_city_split_after_the_table_was_made_matches_its_parts(table):
    audience = Audience(one_route_each("横浜市", "14100", "横浜市北部", "1410012", "川崎市"), table)
    told = audience.hear(rain(0, {NORTH: "03", SOUTH: "03"}))
    assert {name: [change[1][-2:] for change in changes] for name, changes in told.items()} == {
        "横浜市": ["北部", "南部"], "14100": ["北部", "南部"], "横浜市北部": ["北部"], "1410012": ["南部"],
    }  # fmt: skip


@EITHER_TABLE
def test_a_part_of_a_city_gets_a_river_that_names_the_whole(table):
    audience = Audience(one_route_each("仙台市東部", "0410002", "福井市"), table)
    flood = river(at(0), "30", municipalities=[Area("0410000", "仙台市")], prefectures=["040000"])
    assert set(audience.hear(flood)) == {"仙台市東部", "0410002"}


@EITHER_TABLE
def test_a_river_reaches_its_towns_and_routes_that_name_it(table):
    hearers = {"古座川町", "串本町", "和歌山県", "古座川", "和歌山県古座川", KOZAGAWA.code}
    audience = Audience(one_route_each(*hearers, "和歌山市", "多摩川"), table)
    assert set(audience.hear(river(at(0), "30"))) == hearers
    assert set(audience.hear(river(at(10), "10", serial=2, municipalities=()))) >= hearers


def test_a_town_that_a_flood_comes_to_concern_is_told_alone_and_then_hears_the_end():
    audience = Audience([*one_route_each("古座川町", "串本町", "和歌山県"), route("all")])
    assert "串本町" not in audience.hear(river(at(0), "30", municipalities=[KOZAGAWA_TOWN]))
    assert audience.hear(river(at(10), "31", serial=2)) == {
        "串本町": [("in_force", KOZAGAWA.name, None, "31")]
    }
    assert audience.hear(river(at(20), "10", serial=3))["串本町"] == [("lifted", KOZAGAWA.name, "31", None)]


def test_a_coast_that_is_in_no_table_reaches_everyone_on_land():
    audience = Audience([route("land", "福井市"), route("sea", "日本海")])
    assert set(audience.hear(tsunami_warning(at(0), [Coast("999", "新しい沿岸", "51")]))) == {"land"}


def test_without_the_table_a_name_that_telegrams_cannot_confirm_gets_too_much_rather_than_nothing():
    audience = Audience(one_route_each("嶺北", "Reinan", "福井県嶺北", "高知県嶺北"), NO_TABLE)
    assert set(audience.hear(rain(0, {FUKUI: "03"}))) == {"嶺北", "Reinan", "福井県嶺北"}
    assert "without JMA's area table, 嶺北 cannot be found" in audience.router.doubts[0]


def test_without_the_table_a_city_that_sounds_like_a_river_gets_its_warnings():
    audience = Audience([route("a", "旭川")], NO_TABLE)
    assert set(audience.hear(rain(0, {Area("0120400", "旭川市"): "03"}))) == {"a"}
    assert audience.hear(rain(1, {FUKUI: "03"})) == {}


def test_a_wrong_area_is_refused_with_its_line():
    wrong = replace(route("ops"), areas=(RouteArea("福井県", line=6), RouteArea("府中市", line=7)))
    with pytest.raises(ConfigError, match=r"^line 7: route ops: 府中市 is ambiguous.*広島県府中市"):
        Router([wrong], TABLE)


def test_a_running_daemon_delivers_in_doubt_when_a_new_table_disagrees():
    audience = Audience(one_route_each("府中市", "新設市"), strict=False)
    assert len(audience.router.doubts) == 2
    assert set(audience.hear(rain(0, {Area("3420800", "府中市"): "03"}))) == {"府中市", "新設市"}
    assert set(audience.hear(rain(1, {Area("1829900", "新設市"): "03"}))) == {"新設市"}


@pytest.mark.parametrize(
    ("areas", "filters", "words"),
    [
        (
            (),
            {"products": {Product.RIVER}, "hazards": {"wind"}},
            "has the hazard wind; it comes with warning",
        ),
        ((), {"hazards": {"thunderstorm"}}, "set `min_severity: advisory`"),
        ((), {"products": {Product.EARLY_NOTICE}}, "set `min_severity: notice`"),
        (("多摩川",), {"products": {Product.WARNING}}, "多摩川 would get nothing"),
        (("福井市", "多摩川"), {"hazards": {"wind"}}, "多摩川 would get nothing"),
        (("福井市", "日本海"), {"products": {Product.WARNING}}, "日本海 would get nothing"),
        (("福井市", "日本海"), {"products": {Product.MARINE}}, "福井市 would get nothing"),
        ((), {"near": [(30, 130)], "products": {Product.WARNING}}, "`near` would get nothing"),
    ],
)
def test_a_route_or_area_that_could_never_get_anything_is_refused(areas, filters, words):
    with pytest.raises(ConfigError, match=words):
        Router([route("a", *areas, **{key: frozenset(value) for key, value in filters.items()})], TABLE)


def test_a_hazard_that_never_reaches_the_threshold_is_pointed_out():
    router = Router([route("a", hazards=frozenset({"wind", "fog"}))], TABLE)
    assert router.doubts == ["route a: fog never reaches `min_severity: warning`"]


@pytest.mark.parametrize(
    ("products", "hazards", "words"),
    [
        (
            {Product.WARNING},
            {"flood"},
            "no longer sends warning (flood), so nothing of that can arrive; add river",
        ),
        (
            {Product.RAIN_RISK},
            None,
            "no longer sends rain_risk, so nothing of that can arrive; add river, warning",
        ),
        ({Product.WARNING, Product.RIVER}, {"flood"}, None),
        ({Product.WARNING}, None, None),
    ],
)
def test_what_jma_no_longer_sends_is_pointed_out_and_still_runs(products, hazards, words):
    asking = route("a", products=frozenset(products), hazards=hazards and frozenset(hazards))
    assert [words in doubt for doubt in Router([asking], TABLE).doubts] == [True] * bool(words)


def test_a_scope_gives_the_snapshot_labels_and_names():
    audience = Audience([])
    audience.hear(rain(0, {FUKUI: "03", TSURUGA: "10"}))
    fukui, tsuruga = entries = audience.replay.in_force()
    areas = (
        RouteArea("ふくいし", "School"),
        RouteArea("嶺北", "Queues"),
        RouteArea("敦賀市"),
        RouteArea("東京都", "HQ"),
    )
    scope = Scope(replace(route("a", near=((30.5, -170),)), areas=areas), TABLE)
    assert [(entry.area, entry.labels) for entry in scope.in_force(entries)] == [
        (FUKUI, ("School", "Queues"))
    ]
    assert scope.covers(tsuruga)
    assert (scope.labels(fukui), scope.labels(tsuruga)) == (("School", "Queues"), ())
    assert scope.names("en") == ["Fukui City", "嶺北", "Tsuruga City", "Tokyo", "30.5°N 170°W"]


def test_the_fingerprint_follows_the_filter_as_written_and_nothing_else():
    first = route("a", "福井市", "東京都")
    same = replace(route("b", "東京都", "福井市"), language="en")
    assert Scope(first, TABLE).fingerprint == Scope(same, NO_TABLE).fingerprint
    others = [
        route("a", "福井市"),
        replace(first, min_severity=Severity.URGENT),
        replace(first, hazards=frozenset({"wind"})),
        replace(first, products=frozenset({Product.RIVER})),
        replace(first, near=((30, 130),)),
    ]
    assert len({Scope(each, TABLE).fingerprint for each in (first, *others)}) == 6


def test_an_area_filter_ignores_severity_and_refuses_unknown_areas():
    audience = Audience([])
    audience.hear(rain(0, {FUKUI: "03", TSURUGA: "10"}))
    entries = audience.replay.in_force()
    assert [entry.area for entry in filter(area_filter(["嶺南"], TABLE), entries)] == [TSURUGA]
    assert list(filter(area_filter([], TABLE), entries)) == entries
    with pytest.raises(ConfigError, match="unknown area"):
        area_filter(["福居市"], TABLE)


@pytest.fixture(scope="module")
def jma_table(shared):
    return AreaTable.from_json((shared / "tables/area.json").read_bytes())


def test_kozagawas_level_5_and_overflow_reach_its_two_towns_only(shared, jma_table):
    for table in (jma_table, NO_TABLE):
        audience = Audience(one_route_each("古座川町", "串本町", "和歌山市"), table)
        first, second = map(audience.hear, sorted(shared.glob("telegrams/live/*kozagawa*")))
        assert set(first) == set(second) == {"古座川町", "串本町"}
        assert [change[0] for changes in second.values() for change in changes] == ["changed", "changed"]


def test_a_real_bulletin_for_a_sub_area_reaches_the_cities_in_it(shared, jma_table):
    audience = Audience(one_route_each("千葉市", "館山市", "千葉県", "横浜市"), jma_table)
    assert set(audience.hear(shared / "telegrams/live/20260813170838_VPBS50_chiba.xml")) == {
        "千葉市",
        "千葉県",
    }


def test_a_real_tsunami_warning_reaches_a_municipality_on_the_coast(shared, jma_table):
    audience = Audience(one_route_each("石巻市", "松本市"), jma_table)
    told = audience.hear(min(shared.glob("telegrams/samples/32-39_11_02*VTSE41*")))
    assert [(name, change[1]) for name, changes in told.items() for change in changes] == [
        ("石巻市", "宮城県")
    ]


def test_kozagawas_overflow_read_on_its_own_still_reaches_the_town_downstream(shared, jma_table):
    for table in (jma_table, NO_TABLE):
        audience = Audience(one_route_each("古座川町", "串本町", "和歌山市"), table)
        (overflow,) = shared.glob("telegrams/live/*kozagawa_overflow*")
        assert set(audience.hear(overflow)) == {"古座川町", "串本町"}


def test_hazards_do_not_silence_a_product_that_is_asked_for_by_name():
    rain_only = frozenset({"heavy_rain"})
    listed = route("listed", products=frozenset({Product.WARNING, Product.RIVER}), hazards=rain_only)
    audience = Audience([listed, route("default", hazards=rain_only)])
    assert set(audience.hear(river(at(0), "40"))) == {"listed"}
    assert audience.hear(warning_telegram("VPWW58", at(1), {FUKUI: [Issued("05")]})) == {}
