from collections import Counter

import pytest

from consumer.state.replay import Replay
from handlers.model import Area
from handlers.registry import read
from tests.support.builder.rain_risk import rain_risk
from tests.support.forecasts import assert_order_is_irrelevant, at, described, moves, play, without
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, details, edited, problems

FUKUI, CHIBA = Area("1820100", "福井市"), Area("1210000", "千葉市")


def risk(minute, *, trend="上昇", info_type="発表", **codes):
    return rain_risk(at(1, 0, minute), {FUKUI: codes, CHIBA: {}}, trend=trend, info_type=info_type)


@pytest.mark.parametrize(
    ("hazard", "code", "severity", "level"),
    [
        ("landslide", "11", "notice", 1),
        ("flood", "21", "advisory", 2),
        ("landslide", "31", "warning", 3),
        ("flood", "41", "urgent", 4),
        ("landslide", "51", "emergency", 5),
        ("heavy_rain", "13", "notice", None),
        ("inundation", "23", "advisory", None),
        ("heavy_rain", "33", "warning", None),
        ("inundation", "43", "urgent", None),
    ],
)
def test_the_tens_digit_is_the_severity(hazard, code, severity, level):
    built = risk(0, **{hazard: code})
    (event,) = Replay().feed(built.data, built.name)
    (change,) = event.data.changes
    assert (event.subject, change.action, change.area, change.hazard) == ("180000", "issued", FUKUI, hazard)
    assert (change.after.code, change.after.severity, change.after.level) == (code, severity, level)
    assert problems(built) == ()


def test_the_top_code_has_no_level_where_jma_gave_none():
    built = edited(risk(0, flood="51"), "警戒レベル５（災害切迫）相当", "災害発生のおそれ")
    assert play(Replay(), built)[0].after.level is None


def test_the_risk_map_is_in_the_details():
    (change,) = play(Replay(), risk(0, inundation="33"))
    mapped = {"code": "34", "name": "警戒", "trend": "rising"}
    assert details(change) == {"trend": "rising", "distribution": mapped}


def test_a_risk_rises_holds_falls_and_lifts():
    codes = ["21", "41", "41", "31", "00"]
    found = play(Replay(), *(risk(10 * index, flood=code) for index, code in enumerate(codes)))
    assert moves(found) == [("issued", "21"), ("upgraded", "41"), ("downgraded", "31"), ("lifted", None)]


def test_a_risk_that_began_earlier_is_in_force_at_first_sight():
    assert moves(play(Replay(), risk(0, trend="継続", flood="31"))) == [("in_force", "31")]


def test_a_risk_expires_three_hours_after_the_last_word():
    replay = Replay()
    play(replay, risk(0, flood="31"), risk(120, flood="31"))
    (event,) = replay.wait_until(at(2))
    assert (event.time, moves(event.data.changes)) == (at(1, 5), [("expired", None)])


def test_an_unknown_code_raises_but_never_lowers():
    replay = Replay()
    assert moves(play(replay, risk(0, flood="21"), risk(10, flood="45")))[-1] == ("upgraded", "45")
    assert play(replay, risk(20, flood="25")) == []
    assert problems(risk(20, flood="25")) == ("unknown 洪水害危険度 code 25",)


def test_what_is_missing_or_unreadable_lifts_nothing():
    calm = risk(10)
    for built in (
        without(calm, "Item", "福井市"),
        edited(calm, 'type="洪水害危険度"', 'type="氾濫危険度"'),
        edited(risk(10, landslide="11"), "<Code>11</Code>", "<Code/>"),
    ):
        replay = Replay()
        assert moves(play(replay, risk(0, flood="31"), built)) == [("issued", "31")]


def test_a_municipality_is_known_without_its_code_type():
    built = edited(risk(0, flood="31"), ' codeType="二次細分区域"', "")
    assert [(change.area, change.after.code) for change in play(Replay(), built)] == [(FUKUI, "31")]


def test_a_cancellation_withdraws():
    found = play(Replay(), risk(0, flood="31"), risk(1, info_type="取消"))
    assert moves(found) == [("issued", "31"), ("withdrawn", None)]


def test_arrival_order_does_not_matter():
    telegrams = [risk(0, flood="41"), risk(10, landslide="31"), risk(20, landslide="21", heavy_rain="23")]
    assert_order_is_irrelevant(telegrams, [at(1, 0, 15), at(1, 3, 15)])


def test_damage_lifts_nothing():
    assert_survives_mutation(
        [risk(0, flood="41", heavy_rain="43")], risk(10, flood="41", heavy_rain="43"), rounds=300
    )


def test_describe_holds_the_larger_areas():
    built = risk(0, flood="41")
    found = [each for each in described(built.data, built.name)["areas"] if each["area"]["code"] == "180000"]
    assert [(each["size"], each["basis"], each["risks"]["flood"]["code"]) for each in found] == [
        ("forecast_area", "judged", "41"),
        ("forecast_area", "distribution", "42"),
    ]


def test_built_telegrams_follow_the_schema(assert_valid):
    assert_valid(risk(0, flood="41", heavy_rain="43").data)


def test_jmas_samples_give_municipalities_only(shared):
    counts = []
    for path in sorted(shared.glob("telegrams/samples/*VPRN50.xml")):
        assert read(path.read_bytes(), path.name).report.problems == ()
        found = changes_of(Replay().feed(path.read_bytes(), path.name))
        counts.append(len(found))
    areas = described(path.read_bytes(), path.name)["areas"]
    judged = [each for each in areas if each["basis"] == "judged"]
    assert Counter(each["size"] for each in judged) == {
        "forecast_area": 64,
        "sub_area": 142,
        "municipality_group": 375,
        "municipality": 1783,
        "ward": 170,
        "landslide_area": 99,
    }
    assert counts == [10, 16, 26, 2129]
    assert {c.area.code for c in found} <= {e["area"]["code"] for e in judged if e["size"] == "municipality"}
