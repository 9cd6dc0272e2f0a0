import random
import re
from datetime import datetime

import pytest

from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.model import JST, Area
from handlers.registry import read
from tests.support.builder.outlook import Expected, outlook
from tests.support.forecasts import assert_order_is_irrelevant, at, described, moves, play, without
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, details, edited, problems

FUKUI, ONO = Area("1820100", "福井市"), Area("1820500", "大野市")
MORNING, NOON, EVENING, NIGHT = (at(1, hour, 50) for hour in (4, 10, 16, 22))


def issue(time, *expected, areas=(FUKUI,), **options):
    return outlook(time, areas, expected, **options)


def rain(code, start=24, until=30, **options):
    """Hours count from the first day's midnight."""
    return Expected("heavy_rain", code, at(1, start), at(1, until), **options)


def wind(code, locality=None, **options):
    return Expected("wind", code, at(2), at(2, 6), locality=locality, **options)


def after(*telegrams):
    replay = Replay()
    play(replay, *telegrams)
    return replay


@pytest.mark.parametrize(
    ("hazard", "code", "name", "severity", "level"),
    [
        ("heavy_rain", "31", "警戒レベル３相当", "warning", 3),
        ("landslide", "41", "警戒レベル４相当", "urgent", 4),
        ("storm_surge", "51", "警戒レベル５相当", "emergency", 5),
        ("wind", "30", "警報級", "warning", None),
        ("heavy_snow", "50", "特別警報級", "emergency", None),
        ("waves", "30", "警報級", "warning", None),
    ],
)
def test_a_class_is_issued_under_jmas_code_and_name(hazard, code, name, severity, level):
    built = issue(MORNING, Expected(hazard, code, at(2), at(2, 6), areas=[ONO]), areas=[FUKUI, ONO])
    (event,) = Replay().feed(built.data, built.name)
    (change,) = event.data.changes
    kind = change.after
    assert (event.subject, change.action, change.product) == ("180000", "issued", "outlook")
    assert (change.hazard, change.area) == (hazard, ONO)
    assert (kind.code, kind.name, kind.severity, kind.level) == (code, name, severity, level)


@pytest.mark.parametrize("code", ["01", "10", "11", "20", "21", "22", "00"])
def test_less_than_warning_class_is_no_outlook(code):
    built = issue(MORNING, rain(code))
    assert play(Replay(), built) == []
    assert problems(built) == ()


def test_neighbours_that_are_told_the_same_share_one_copy_of_it():
    one, other = play(Replay(), issue(MORNING, rain("31", figure=40), areas=[FUKUI, ONO]))
    assert (one.area, other.area) == (FUKUI, ONO)
    assert one.details is other.details


def test_the_forecast_is_the_highest_class_and_details_hold_every_period():
    built = issue(MORNING, rain("31", 18, 36, figure=40), rain("41", 24, 30, figure=70))
    (change,) = play(Replay(), built)
    assert (change.forecast.start, change.forecast.until) == (at(2), at(2, 6))
    assert change.forecast.text == "２日未明から２日明け方まで、警戒レベル４相当の見込み"
    assert [(p["from"][8:13], p["until"][8:13], p["code"]) for p in details(change)["periods"]] == [
        ("01T18", "02T00", "31"),
        ("02T00", "02T06", "41"),
        ("02T06", "02T12", "31"),
    ]
    figures = [(f["quantity"], f["value"], f["unit"]) for f in details(change)["figures"]]
    assert figures == [("rain_1h", 70, "mm"), ("rain_24h", 280, "mm")]


def test_a_locality_has_its_own_figures_and_additions():
    (change,) = play(Replay(), issue(MORNING, wind("30", "海上", figure=25, addition="突風")))
    (figure,) = details(change)["figures"]
    assert (figure["value"], figure["direction"], figure["locality"]) == (25, "南", "海上")
    assert details(change)["additions"] == ["突風"]
    assert [period["locality"] for period in details(change)["periods"]] == ["海上"]


@pytest.mark.parametrize(("start", "until"), [(24, 30), (6, 48), (9, 24), (15, 45)])
def test_routine_issues_that_say_the_same_are_silent(start, until):
    day = [
        issue(time, rain("31", start, until, figure=time.hour)) for time in (MORNING, NOON, EVENING, NIGHT)
    ]
    replay = Replay()
    assert moves(play(replay, *day)) == [("issued", "31")]
    assert replay.wait_until(at(1, until, -1)) == []
    assert moves(changes_of(replay.wait_until(at(1, until)))) == [("ended", None)]
    replay.wait_until(at(5))
    assert replay.states[False].records == {}


def test_a_class_rises_falls_and_ends():
    day = [issue(MORNING, rain("31")), issue(NOON, rain("41")), issue(EVENING, rain("31")), issue(NIGHT)]
    expected = [("issued", "31"), ("upgraded", "41"), ("downgraded", "31"), ("ended", None)]
    assert moves(play(Replay(), *day)) == expected


def test_the_class_falls_when_its_peak_has_passed():
    replay = after(issue(MORNING, rain("31", 6, 18), rain("41", 6, 9)))
    (event,) = replay.wait_until(at(1, 17))
    assert (event.time, moves(event.data.changes)) == (at(1, 9), [("downgraded", "31")])


def test_a_lull_between_two_periods_is_no_ending():
    replay = after(issue(MORNING, rain("31", 6, 9), rain("31", 21, 24)))
    assert replay.in_force()[0].forecast.text.startswith("１日朝、１日夜遅く、")
    assert replay.wait_until(at(1, 12)) == []
    assert replay.in_force()[0].forecast.start == at(1, 21)


def test_sooner_is_news_and_later_or_longer_is_not():
    replay = after(issue(MORNING, rain("31", 24, 30)))
    assert play(replay, issue(NOON, rain("31", 27, 39))) == []
    assert play(replay, issue(at(1, 13), rain("31", 24, 39))) == []
    (change,) = play(replay, issue(EVENING, rain("31", 21, 39)))
    assert (change.action, change.forecast.start) == ("changed", at(1, 21))


def test_the_running_block_outlasts_an_issue_that_begins_after_it():
    replay = after(issue(MORNING, rain("41", 9, 12)))
    assert play(replay, issue(NOON)) == []
    assert play(replay, issue(at(1, 11, 30), rain("41", 12, 15))) == []
    assert [event.time for event in replay.wait_until(at(2))] == [at(1, 15)]


def test_an_issue_that_cuts_a_running_period_short_ends_it_at_once():
    assert moves(play(after(issue(MORNING, rain("41", 9, 18))), issue(NOON))) == [("ended", None)]


def test_no_value_ends_nothing_early():
    replay = after(issue(MORNING, rain("41", 9, 30)))
    assert play(replay, *(issue(time, rain("00", 0, 48)) for time in (NOON, EVENING, NIGHT))) == []
    assert [event.time for event in replay.wait_until(at(3))] == [at(2, 6)]


def test_no_value_does_not_revive_what_was_taken_back():
    replay = after(issue(MORNING, rain("41")), issue(NOON), issue(EVENING, rain("00")))
    assert replay.in_force() == []


def test_no_value_keeps_only_its_own_blocks():
    (entry,) = after(issue(MORNING, rain("41", 24, 36)), issue(NOON, rain("00", 30, 48))).in_force()
    assert (entry.forecast.start, entry.forecast.until) == (at(2, 6), at(2, 12))


@pytest.mark.parametrize(("doubtful", "expected"), [("海上", []), ("陸上", [("ended", None)])])
def test_no_value_keeps_only_its_own_locality(doubtful, expected):
    replay = after(issue(MORNING, wind("30", "海上")))
    assert moves(play(replay, issue(NOON, wind("00", doubtful)))) == expected


def test_a_municipality_that_is_not_listed_keeps_its_outlook():
    replay = after(issue(MORNING, rain("31"), areas=[FUKUI, ONO]))
    assert [change.area for change in play(replay, issue(NOON, areas=[ONO]))] == [ONO]


def test_an_unreadable_item_costs_that_item_only():
    replay = after(issue(MORNING, rain("31"), areas=[FUKUI, ONO]))
    broken = edited(issue(NOON, areas=[FUKUI, ONO]), "<Code>11</Code>", "<Code/>", 1)
    assert [change.area for change in play(replay, broken)] == [ONO]
    assert "1820100" in problems(broken)[0]


@pytest.mark.parametrize(
    ("name", "containing"), [("Property", "大雨浸水危険度"), ("Significancy", "警戒レベル２未満")]
)
def test_a_hazard_without_its_values_ends_nothing(name, containing):
    hollow = without(issue(NOON), name, containing)
    assert f"has no {name}" in problems(hollow)[0]
    replay = after(issue(MORNING, rain("31")))
    assert play(replay, hollow) == []


def test_an_unreadable_hazard_does_not_hide_a_rise_in_another():
    broken = edited(issue(NOON, rain("41")), "<Code>01</Code>", "<Code/>")
    assert moves(play(after(issue(MORNING, wind("30"))), broken)) == [("issued", "41")]
    assert "1820100" in problems(broken)[0]


@pytest.mark.parametrize("codes", [("31", "41"), ("41", "31"), ("31", "51"), ("51", "31")])
def test_of_two_amendments_of_one_second_the_one_with_newer_kinds_wins(codes):
    first, second = (issue(NOON, rain(code)) for code in codes)
    first = edited(first, '"発表時刻">2026-09-01T10:50', '"発表時刻">2026-09-01T04:55', 1)
    for order in ((first, second), (second, first)):
        assert [entry.kind.code for entry in after(*order).in_force()] == [codes[1]]


def test_a_hazard_left_out_of_a_sound_item_is_not_expected():
    replay = after(issue(MORNING, wind("30")))
    assert moves(play(replay, without(issue(NOON), "Kind", "風危険度"))) == [("ended", None)]


def test_a_renamed_hazard_is_reported_and_ends_nothing():
    renamed = edited(issue(NOON), "風危険度", "暴風危険度")
    assert play(after(issue(MORNING, wind("30"))), renamed) == []
    assert problems(renamed) == ("unknown hazard 暴風危険度",)


@pytest.mark.parametrize(
    ("name", "severity"),
    [("警戒レベル４相当", "urgent"), ("特別警報級（仮）", "emergency"), ("不明", "warning")],
)
def test_an_unknown_code_is_delivered_and_reported(name, severity):
    built = issue(MORNING, rain("99", name=name))
    (change,) = play(Replay(), built)
    assert (change.after.code, change.after.severity) == ("99", severity)
    assert problems(built) == ("unknown 大雨浸水危険度 code 99",)


@pytest.mark.parametrize("name", ["不明", "注意報級"])
def test_an_unknown_code_lowers_nothing(name):
    assert play(after(issue(MORNING, rain("41"))), issue(NOON, rain("99", name=name))) == []


@pytest.mark.parametrize("named", [True, False])
def test_a_cancellation_withdraws_its_own_forecast_area(named):
    chiba = Area("1210000", "千葉市")
    replay = after(issue(MORNING, rain("31")), issue(MORNING, rain("31"), areas=[chiba]))
    cancel = issue(NOON, info_type="取消")
    assert moves(changes_of(replay.feed(cancel.data, cancel.name if named else ""))) == [("withdrawn", None)]
    assert [entry.area for entry in replay.in_force()] == [chiba]


def test_a_correction_of_the_same_second_wins():
    first, correction = issue(MORNING, rain("41")), issue(MORNING, rain("31"), info_type="訂正")
    for order in ((first, correction), (correction, first)):
        assert [entry.kind.code for entry in after(*order).in_force()] == ["31"]


def test_a_body_without_an_outlook_is_an_error():
    with pytest.raises(TelegramError, match="no municipality"):
        problems(without(issue(MORNING), "MeteorologicalInfos", ""))


def test_arrival_order_does_not_matter():
    rng = random.Random(1)
    telegrams = []
    for hour in (4, 8, 10, 16, 22, 28, 34):
        starts = [rng.randrange(hour // 3 * 3, 48, 3) for _ in range(4)]
        codes = [rain(rng.choice(["00", "00", "31", "41"]), start, start + 9) for start in starts]
        telegrams.append(issue(at(1, hour, 50), *codes, Expected("wind", "30", at(2), at(3))))
    assert_order_is_irrelevant(telegrams, [at(1, 11), at(1, 23), at(2, 11), at(2, 20)])


def test_a_whole_prefecture_in_a_storm_loses_no_period():
    areas = [Area(f"20{number}00", f"町{number}") for number in range(201, 282)]
    bursts = [rain("31", start, start + 3) for start in range(6, 48, 6)]
    found = play(Replay(), issue(MORNING, *bursts, areas=areas))
    assert [len(details(change)["periods"]) for change in found] == [7] * 81


def test_calm_weather_is_stored_in_a_few_bytes_per_municipality():
    built = issue(NIGHT, areas=[Area(f"20{number}00", "町") for number in range(201, 221)])
    (part,) = read(built.data, built.name).report.parts
    assert len(part.content) < 800


def test_damage_ends_nothing():
    history = [issue(EVENING, rain("41"), wind("30", "海上"))]
    built = issue(NIGHT, rain("41"), wind("30", "海上"))
    assert_survives_mutation(history, built, undetectable=("Kind", "Local"))


def test_describe_holds_what_is_below_warning_class():
    built = issue(NIGHT, Expected("frost", "20", at(3), at(4)))
    found = described(built.data, built.name)["properties"]
    (frost,) = [each for each in found if each.get("hazard") == "frost"]
    assert [each["name"] for each in frost["classes"]] == ["注意報級未満", "注意報級"]
    assert {figure["quantity"] for each in found for figure in each.get("figures", ())} >= {"tide_level"}


def test_built_telegrams_follow_the_schema(assert_valid):
    for time in (MORNING, NOON, EVENING, NIGHT, at(2, 1)):
        assert_valid(issue(time, rain("41", figure=60), wind("30", "海上", addition="突風")).data)
    assert_valid(issue(NOON, info_type="取消").data)


def test_jmas_calm_samples_are_silent(shared):
    replay = Replay()
    paths = sorted(shared.glob("telegrams/*/*VPWP50*"))
    assert len(paths) >= 4
    for path in paths:
        assert read(path.read_bytes(), path.name).report.problems == ()
        assert replay.feed(path.read_bytes(), path.name) == []


@pytest.mark.parametrize(
    ("name", "code", "hazard", "quantity"),
    [
        ("大雨浸水危険度", "31", "heavy_rain", "rain_1h"),
        ("土砂災害危険度", "41", "landslide", "rain_24h"),
        ("風危険度", "30", "wind", "wind_speed"),
        ("雪危険度", "50", "heavy_snow", "snowfall_6h"),
        ("波危険度", "30", "waves", "wave_height"),
        ("高潮危険度", "51", "storm_surge", "tide_level"),
    ],
)
def test_jmas_samples_with_a_class_put_in_give_one_event_and_one_ending(shared, name, code, hazard, quantity):
    replay, found = Replay(), []
    for index, path in enumerate(sorted(shared.glob("telegrams/samples/81_01_*VPWP50.xml"))):
        # In each of the four issues, this is the block from 03:00 on the 23rd.
        pattern = rf'(refID="{8 - 2 * index}" type="{name}">\s*<Name>[^<]*</Name>\s*<Code>)\d\d'
        data = re.sub(pattern, rf"\g<1>{code}", path.read_text("utf-8")).encode()
        found += changes_of(replay.feed(data, path.name))
    assert len(found) >= 9
    assert {(c.action, c.hazard, c.after.code, c.forecast.start) for c in found} == {
        ("issued", hazard, code, datetime(2023, 6, 23, 3, tzinfo=JST))
    }
    assert all(quantity in {figure["quantity"] for figure in details(c)["figures"]} for c in found)
    endings = changes_of(replay.wait_until(datetime(2023, 6, 23, 6, tzinfo=JST)))
    assert moves(endings) == [("ended", None)] * len(found)
