from datetime import UTC, datetime, timedelta

import pytest

from consumer.areas.table import AreaTable
from consumer.demo.builder.earthquake import Region, Town, quake_advisory, quake_report
from consumer.demo.builder.hypocentre import Source
from handlers.model import Severity
from tests.support.areas import TABLE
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
def test_a_city_told_by_its_prefecture_hears_its_own_lower_intensity(table):
    audience = Audience(one_route_each("静岡県藤枝市", "静岡県焼津市", "静岡県", "福井県"), table)
    first = [("issued", CENTRAL, None, "6-")]
    assert audience.hear(flash(2, "6-")) == {"静岡県藤枝市": first, "静岡県焼津市": first, "静岡県": first}
    assert audience.hear(full(5, "4")) == {"静岡県藤枝市": [("downgraded", "藤枝市", "6-", "4")]}


def test_a_full_report_alone_judges_a_city_by_its_own_intensity():
    audience = Audience([route("default", "藤枝市"), route("low", "藤枝市", min_severity=Severity.ADVISORY)])
    assert audience.hear(full(5, "4")) == {"low": [("issued", "藤枝市", None, "4")]}


def test_a_place_hears_again_only_when_its_peak_is_revised():
    audience = Audience([route("here", "藤枝市"), route("all")])
    audience.hear(flash(2, "6-"))
    assert set(audience.hear(flash(3, "6-", Region("443", "静岡県西部", "22", "5+")))) == {"all"}
    told = audience.hear(flash(4, "6-", Region("443", "静岡県西部", "22", "6+")))
    assert told["here"] == [("upgraded", "静岡県西部", "6-", "6+")]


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


def test_a_city_left_out_of_the_full_report_gets_no_all_clear():
    audience = Audience([route("a", "藤枝市")])
    audience.hear(flash(2, "6-"))
    assert audience.hear(full(5, None)) == {}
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
    told = Audience(one_route_each("横浜市", "横浜市北部", "茅ヶ崎市"), table).hear(
        report("VXSE53", 5, Region("360", "神奈川県東部", "14", "5+", wards))
    )
    assert told == {name: [("issued", "横浜中区", None, "5+")] for name in ("横浜市", "横浜市北部")}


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
