from datetime import UTC, datetime, timedelta

import pytest

from consumer.areas.table import AreaTable
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from handlers import places
from handlers.earthquake.tables import NO_READING, REGIONAL
from handlers.model import Severity
from tests.support.areas import TABLE
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.routing import Audience, one_route_each, route

START = datetime(2026, 9, 1, tzinfo=UTC)
CENTRAL = "静岡県中部"


def report(code, minute, *regions, **options):
    return quake_report(code, START + timedelta(minutes=minute), Source(START), regions, **options)


def flash(minute, intensity, *others):
    return report("VXSE51", minute, Region("442", CENTRAL, "22", intensity), *others)


def full(minute, fujieda, yaizu="6-", *, silent=False):
    towns = [Town("2221200", "焼津市", yaizu)]
    towns += [Town("2221400", "藤枝市", fujieda, silent)] if fujieda or silent else []
    return report("VXSE53", minute, Region("442", CENTRAL, "22", yaizu, towns))


@pytest.mark.parametrize("table", [TABLE, AreaTable.builtin()], ids=["table", "no table"])
def test_a_city_told_by_its_region_hears_its_own_intensity(table):
    audience = Audience(one_route_each("静岡県藤枝市", "静岡県焼津市", "静岡県", "福井県"), table)
    first = [("issued", CENTRAL, None, "6-")]
    assert audience.hear(flash(2, "6-")) == {"静岡県藤枝市": first, "静岡県焼津市": first, "静岡県": first}
    assert audience.hear(full(5, "4")) == {
        "静岡県藤枝市": [("downgraded", "藤枝市", "6-", "4")],
        "静岡県焼津市": [("changed", "焼津市", "6-", "6-")],
    }
    assert audience.hear(full(9, "4")) == {}


def test_a_full_report_alone_judges_a_city_by_its_own_intensity():
    audience = Audience([route("default", "藤枝市"), route("low", "藤枝市", min_severity=Severity.ADVISORY)])
    assert audience.hear(full(5, "4")) == {"low": [("issued", "藤枝市", None, "4")]}


def test_a_place_hears_again_only_when_its_peak_is_revised():
    audience = Audience([route("here", "藤枝市"), route("all")])
    audience.hear(flash(2, "6-"))
    assert set(audience.hear(flash(3, "6-", Region("443", "静岡県西部", "22", "5+")))) == {"all"}
    assert set(audience.hear(flash(4, "6-", Region("443", "静岡県西部", "22", "6+")))) == {"all"}
    assert audience.hear(flash(5, "6+"))["here"] == [("upgraded", CENTRAL, "6-", "6+")]


def test_each_area_of_a_route_is_judged_on_its_own():
    audience = Audience([route("a", "藤枝市", "焼津市")])
    assert audience.hear(flash(2, "5+")) == {"a": [("issued", CENTRAL, None, "5+")]}
    assert set(audience.hear(full(5, "5-"))["a"]) == {
        ("downgraded", "藤枝市", "5+", "5-"),
        ("upgraded", "焼津市", "5+", "6-"),
    }


def test_a_silent_station_that_reports_5_lower_is_a_change_and_no_rise():
    audience = Audience([route("a", "藤枝市")])
    assert audience.hear(full(5, None, silent=True)) == {"a": [("issued", "藤枝市", None, "unreported")]}
    assert audience.hear(full(9, "5-")) == {"a": [("changed", "藤枝市", "unreported", "5-")]}


def kinds(entries):
    return [(entry.area.name, entry.kind.code, entry.kind.condition) for entry in entries]


@pytest.mark.parametrize("silent", [False, True], ids=["left out", "no station heard"])
@pytest.mark.parametrize(("region", "action"), [("6-", "changed"), ("6+", "upgraded"), ("5+", "downgraded")])
def test_a_city_without_a_reading_stays_at_its_regions_intensity(silent, region, action):
    audience = Audience([route("a", "藤枝市")])
    audience.hear(flash(2, "6-"))
    ((event, _),) = audience.select(full(5, None, region, silent=silent))
    (change,) = event.data.changes
    assert (change.action, change.area.name, change.before.condition) == (action, "藤枝市", REGIONAL)
    assert (change.after.code, change.after.condition) == (region, NO_READING)
    snapshot = audience.router.scopes["a"].in_force(audience.replay.in_force())
    assert kinds(snapshot) == [("藤枝市", region, NO_READING)]
    assert audience.hear(full(9, region, region)) == {"a": [("changed", "藤枝市", region, region)]}


def test_a_city_that_no_first_report_alarmed_is_judged_by_the_full_report_alone():
    audience = Audience([route("a", "藤枝市")])
    assert audience.hear(full(5, None)) == {}
    assert audience.hear(flash(2, "6-")) == {"a": [("issued", "藤枝市", None, "6-")]}


def test_a_city_is_not_lowered_by_its_island_when_its_mainland_has_no_reading():
    audience = Audience([route("a", "薩摩川内市")])
    mainland = Region("770", "鹿児島県薩摩", "46", "6+", [Town("4620600", "阿久根市", "6+")])
    island = Region("775", "鹿児島県甑島", "46", "4", [Town("4621502", "薩摩川内市甑島", "4")])
    audience.hear(report("VXSE51", 2, mainland, island))
    assert audience.hear(report("VXSE53", 5, mainland, island)) == {
        "a": [("changed", "薩摩川内市", "6+", "6+")]
    }


@pytest.mark.parametrize(("code", "told"), [("442", "藤枝市"), ("449", CENTRAL)], ids=["listed", "unlisted"])
def test_a_city_whose_whole_region_is_left_out_hears_that_it_has_no_reading(code, told):
    audience = Audience(one_route_each("藤枝市", "福井市"))
    west = Region("443", "静岡県西部", "22", "5-", [Town("2221100", "磐田市", "5-")])
    assert set(audience.hear(report("VXSE51", 2, Region(code, CENTRAL, "22", "6-"), west))) == {"藤枝市"}
    assert audience.hear(report("VXSE53", 5, west)) == {"藤枝市": [("changed", told, "6-", "6-")]}


def test_every_region_alarms_its_own_municipalities_and_each_hears_the_outcome():
    towns = places.towns()
    cities = sorted(set(map(places.municipality_of, towns)))
    router = Audience(one_route_each(*cities), AreaTable.builtin()).router
    # No two neighbours are shaken together, so that a town of the wrong one would show.
    for turn in range(3):
        audience = Audience([])
        audience.router, shaken = router, list(places.regions().values())[turn::3]
        first = {region.code: min(region.towns) for region in shaken}
        regions = [
            Region(code, code, town[:2], "6-", [Town(town, towns[town].name, "6-")])
            for code, town in first.items()
        ]
        expected = {(places.municipality_of(town), region.code) for region in shaken for town in region.towns}
        alarmed = audience.hear(report("VXSE51", 2, *regions))
        assert {(city, change[1]) for city, changes in alarmed.items() for change in changes} == expected
        outcome = audience.hear(report("VXSE53", 5, *regions))
        assert outcome.keys() == alarmed.keys()
        assert {change[::3] for changes in outcome.values() for change in changes} == {("changed", "6-")}


def test_jmas_sample_alarms_only_the_shaken_regions_and_each_town_hears_the_outcome(shared):
    cities = {
        places.municipality_of(code) for code in places.towns() if code[:2] in ("14", "19", "20", "22", "23")
    }
    audience = Audience(one_route_each(*cities), AreaTable.builtin())
    alarmed = audience.hear(next(shared.glob("telegrams/samples/32-35_07_02*")))
    for city, changes in alarmed.items():
        assert [change[1] for change in changes] == [places.regions()[places.regions_of(city)[0]].name]
    assert len(alarmed) > 20
    assert alarmed.keys() <= audience.hear(next(shared.glob("telegrams/samples/32-35_07_06*"))).keys()


def test_a_quake_that_runs_out_is_no_all_clear():
    audience = Audience([route("a", "藤枝市")])
    audience.hear(flash(2, "6-"))
    audience.hear(full(5, None))
    a_week_on = audience.replay.advance(START + timedelta(days=7))
    assert audience.replay.in_force() == []
    assert [pair for news in a_week_on for pair in audience.router.select(news)] == []


def test_everyone_who_was_told_hears_of_a_withdrawal():
    audience = Audience(one_route_each("藤枝市", "焼津市", "福井市"))
    audience.hear(flash(2, "6-"))
    audience.hear(full(5, None))
    assert audience.hear(report("VXSE53", 9, info_type="取消")) == {
        "藤枝市": [("withdrawn", CENTRAL, "6-", None)],
        "焼津市": [("withdrawn", "焼津市", "6-", None)],
    }


@pytest.mark.parametrize("table", [TABLE, AreaTable.builtin()], ids=["table", "no table"])
def test_a_city_gets_the_wards_that_earthquake_telegrams_name(table):
    wards = [Town("1410400", "横浜中区", "5+"), Town("1413100", "川崎川崎区", "5-")]
    told = Audience(one_route_each("横浜市", "横浜市南部", "横浜市北部", "茅ヶ崎市"), table).hear(
        report("VXSE53", 5, Region("360", "神奈川県東部", "14", "5+", wards))
    )
    assert told == {name: [("issued", "横浜中区", None, "5+")] for name in ("横浜市", "横浜市南部")}


def test_a_nankai_trough_advisory_reaches_every_place_on_land():
    audience = Audience(one_route_each("福井市", "高知県", "日本海"))
    assert set(audience.hear(quake_advisory(START, "120"))) == {"福井市", "高知県"}


def test_fujieda_is_judged_by_its_own_intensity_in_jmas_sample(shared):
    routes = [route(least, "藤枝市", min_severity=least) for least in (Severity.ADVISORY, Severity.URGENT)]
    told = Audience(routes).hear(next(shared.glob("telegrams/samples/32-35_07_06*")))
    # Its region had 6弱. The city measured 4, and two of its stations were silent.
    assert list(told) == [Severity.ADVISORY]
    assert [change[:2] for change in told[Severity.ADVISORY]] == [("issued", "藤枝市")]


@pytest.mark.parametrize("table", [TABLE, AreaTable.builtin()], ids=["table", "no table"])
def test_a_city_with_its_own_value_hears_a_later_flash_only_for_its_own_region(table):
    audience = Audience(one_route_each("静岡県藤枝市", "静岡県"), table)
    audience.hear(full(5, "4"))
    assert set(audience.hear(flash(6, "6-", Region("440", "静岡県伊豆", "22", "6+")))) == {"静岡県"}
    assert audience.hear(flash(7, "7"))["静岡県藤枝市"] == [("upgraded", CENTRAL, "4", "7")]
