import csv
from datetime import UTC, datetime, timedelta

import pytest

from handlers.model import Area
from handlers.registry import read
from handlers.volcano.tables import prefectures_of
from tests.support.builder.volcano import eruption_notice, volcano_commentary, volcano_warning
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, edited
from tests.support.seismic import played, told
from tests.support.stories import assert_all_read_cleanly, details_of, in_force_in_any_order, play, play_files

SAKURAJIMA, ASO = Area("506", "桜島"), Area("503", "阿蘇山")
KAGOSHIMA, TARUMIZU = Area("4620100", "鹿児島県鹿児島市"), Area("4621400", "鹿児島県垂水市")


def at(hour):
    return datetime(2026, 8, 1, tzinfo=UTC) + timedelta(hours=hour)


def warning(hour, last, code, places=(KAGOSHIMA,), **options):
    return volcano_warning(at(hour), SAKURAJIMA, code, last, places, **options)


def commentary(hour, code, **options):
    return volcano_commentary(at(hour), {SAKURAJIMA: code}, **options)


def eruption(hour, event_id="a", **options):
    return eruption_notice(at(hour), SAKURAJIMA, [KAGOSHIMA], event_id=event_id, **options)


@pytest.mark.parametrize(
    ("last", "code", "action", "severity", "level"),
    [
        ("11", "12", "issued", "warning", 2),
        ("12", "13", "upgraded", "warning", 3),
        ("13", "14", "upgraded", "emergency", 4),
        ("14", "15", "upgraded", "emergency", 5),
        ("15", "13", "downgraded", "emergency", 3),
        ("12", "11", "lifted", "warning", None),
        ("22", "23", "upgraded", "warning", None),
        ("23", "25", "upgraded", "emergency", None),
        ("22", "21", "lifted", "warning", None),
        ("22", "12", "changed", "warning", 2),
        ("35", "36", "issued", "warning", None),
        ("36", "35", "lifted", "warning", None),
    ],
)
@pytest.mark.parametrize("seen", [True, False])
def test_a_move_between_levels_is_one_change(last, code, action, severity, level, seen):
    history = [warning(0, "11", last)] if seen else []
    _, [change] = play(*history, warning(1, last, code))
    assert (change.action, change.severity, change.after and change.after.level) == (action, severity, level)
    assert (change.area, change.concerns) == (SAKURAJIMA, (KAGOSHIMA.code,))


def test_details_give_the_municipalities_and_the_position():
    _, [change] = play(warning(0, "11", "13"))
    details = details_of(change)
    assert details["municipalities"] == [{"code": "4620100", "name": KAGOSHIMA.name, "warning": "噴火警報"}]
    assert details["position"] == {"type": "Point", "coordinates": [130.6567, 31.5925]}
    assert (details["alert_level"], details["elevation_m"]) == (3, 1117)


def test_restating_unchanged_levels_is_silent_and_keeps_the_municipalities():
    replay, changes = play(warning(0, "11", "13"), volcano_commentary(at(1), {SAKURAJIMA: "13", ASO: "11"}))
    [entry] = replay.in_force()
    assert changes == []
    assert entry.concerns == (KAGOSHIMA.code,)
    assert details_of(entry)["municipalities"][0]["code"] == KAGOSHIMA.code


def test_a_level_first_seen_in_a_commentary_is_in_force_for_its_prefectures():
    _, changes = play(volcano_commentary(at(0), {SAKURAJIMA: "13", Area("777", "新火山"): "22", ASO: "11"}))
    assert [(c.action, c.concerns) for c in changes] == [("in_force", ("46",)), ("in_force", ())]


def test_a_commentary_repairs_a_missed_lifting_for_those_who_were_told():
    _, [change] = play(warning(0, "11", "13"), commentary(1, "11"))
    assert (change.action, change.concerns) == ("lifted", (KAGOSHIMA.code,))


def test_a_lifting_reaches_every_municipality_told_since_the_warning_began():
    story = [warning(0, "11", "14", [KAGOSHIMA, TARUMIZU]), warning(1, "14", "13"), warning(2, "13", "11")]
    assert play(*story)[1][0].concerns == (KAGOSHIMA.code, TARUMIZU.code)
    assert play(*story, warning(3, "11", "12"))[1][0].concerns == (KAGOSHIMA.code,)


def test_a_lifting_reaches_the_prefecture_that_was_told_by_a_commentary():
    story = [commentary(0, "12"), warning(1, "12", "13"), warning(2, "13", "12"), commentary(3, "12")]
    _, [change] = play(*story, warning(4, "12", "11"))
    assert (change.action, change.concerns) == ("lifted", ("46", KAGOSHIMA.code))


@pytest.mark.parametrize("places", [[KAGOSHIMA], [KAGOSHIMA, TARUMIZU]])
def test_a_warning_reissued_at_the_same_level_is_a_change(places):
    _, [change] = play(warning(0, "11", "13"), warning(1, "13", "13", places))
    assert (change.action, len(change.concerns)) == ("changed", len(places))


def test_a_late_warning_under_a_newer_commentary_is_silent():
    assert play(commentary(1, "13"), warning(0, "11", "13"))[1] == []


def test_a_level_outlasts_the_feeds():
    replay, _ = play(warning(0, "11", "13"))
    assert replay.wait_until(at(24 * 400)) == []
    assert [entry.kind.level for entry in replay.in_force()] == [3]


@pytest.mark.parametrize(("last", "code", "level"), [("11", "13", None), ("12", "14", 2), ("13", "11", 3)])
def test_a_withdrawn_warning_returns_the_volcano_to_its_level_before(last, code, level):
    _, [change] = play(warning(0, last, code), warning(1, last, code, info_type="取消"))
    assert (change.action, change.after and change.after.level) == ("withdrawn", level)
    assert change.concerns == (KAGOSHIMA.code,)


def test_a_withdrawal_of_something_else_leaves_the_warning():
    for other in (commentary(1, "13", info_type="取消"), warning(24 * 30, "13", "14", info_type="取消")):
        replay, changes = play(warning(0, "11", "13"), other)
        assert (changes, len(replay.in_force())) == ([], 1)


def test_an_unknown_code_is_delivered_and_reported_but_lowers_nothing():
    unknown = warning(1, "13", "19", name="新しい警報")
    assert "19" in read(unknown.data).report.problems[0]
    assert [change.action for change in play(warning(0, "11", "13"), unknown)[1]] == ["changed"]
    assert [entry.kind.level for entry in in_force_in_any_order(warning(0, "11", "15"), unknown)] == [5]


def test_an_unreadable_item_costs_only_its_volcano():
    both = volcano_commentary(at(1), {SAKURAJIMA: "11", ASO: "12"})
    broken = edited(both, "<Code>11</Code>", "<Code/>")
    assert len(read(broken.data).report.problems) == 1
    assert [entry.area for entry in play(warning(0, "11", "13"), broken)[0].in_force()] == [ASO, SAKURAJIMA]


def test_any_order_ends_in_the_same_state():
    [entry] = in_force_in_any_order(
        warning(0, "11", "12", [TARUMIZU]),
        commentary(1, "12"),
        warning(2, "12", "13"),
        warning(3, "13", "15"),
        warning(4, "13", "15", info_type="取消"),
    )
    assert (entry.kind.level, entry.concerns) == (3, (KAGOSHIMA.code, TARUMIZU.code))


def test_each_eruption_is_its_own_event_and_expires_leaving_the_level():
    replay, [change] = play(warning(0, "11", "13"), eruption(1), eruption(2, "b"))
    assert (change.action, change.hazard, change.after.name) == ("issued", "eruption", "噴火速報")
    assert [c.action for c in changes_of(replay.wait_until(at(26)))] == ["expired", "expired"]
    assert [entry.hazard for entry in replay.in_force()] == ["volcanic_activity"]


def test_a_cancellation_without_the_volcano_withdraws_the_eruption_with_its_event_id():
    story = [eruption(0), eruption(1, "b"), eruption(2, info_type="取消")]
    _, [change] = play(*story)
    assert (change.action, change.area, change.concerns) == ("withdrawn", SAKURAJIMA, (KAGOSHIMA.code,))
    assert [entry.story for entry in in_force_in_any_order(*story)] == ["b"]


def test_a_corrected_eruption_is_news_only_if_more_than_its_time_changed():
    assert play(eruption(0), eruption(1, info_type="訂正"))[1] == []
    _, [change] = play(eruption(0), eruption(1, presumed=True, info_type="訂正"))
    assert (change.action, details_of(change)["presumed"]) == ("changed", True)


BUILT = [warning(1, "13", "12"), commentary(1, "13"), eruption(1), eruption(1, info_type="取消")]


@pytest.mark.parametrize("built", BUILT, ids=lambda built: built.code)
def test_damage_lifts_nothing(built):
    assert_survives_mutation([warning(0, "11", "13"), eruption(0)], built)


def test_built_telegrams_are_valid(assert_valid):
    for built in BUILT:
        assert_valid(built.data)


def test_real_telegrams_are_read_without_problems(shared):
    assert_all_read_cleanly(shared, "VFVO5[016]")


def test_real_eruption_is_withdrawn(shared):
    replay, changes = play_files(shared, "67_01_02", "67_01_03", "67_01_04")
    assert [[change.action for change in step] for step in changes] == [["issued"], [], ["withdrawn"]]
    assert replay.in_force() == []


def test_real_nationwide_commentary_is_silent_when_repeated(shared):
    replay, [changes] = play_files(shared, "44_01_01")
    assert {change.action for change in changes} == {"in_force"}
    data = next(shared.glob("telegrams/samples/44_01_01*")).read_bytes()
    assert replay.feed(data.replace(b"2015-10-08", b"2015-11-08")) == []
    assert len(replay.in_force()) == 14


def test_every_volcano_in_the_reference_table_has_a_prefecture(shared):
    with (shared / "tables" / "volcanoes.csv").open(encoding="utf-8") as file:
        codes = [row["code"] for row in csv.DictReader(file) if 100 < int(row["code"]) < 700]
    assert codes
    assert [code for code in codes if not prefectures_of(code)] == []


def test_a_warning_repeated_after_a_commentary_is_no_news_and_reaches_no_further():
    history = [warning(0, "11", "13"), commentary(1, "13"), warning(2, "11", "13", info_type="訂正")]
    replay = played(history[0])
    assert [told(replay, built) for built in (*history[1:], commentary(900, "13"))] == [[], [], []]
    assert [entry.concerns for entry in replay.in_force()] == [(KAGOSHIMA.code,)]


@pytest.mark.parametrize("codes", [("23", "36"), ("36", "23")])
def test_a_volcano_listed_twice_has_the_higher_warning(codes):
    built = volcano_commentary(at(0), dict(zip((SAKURAJIMA, Area("506", "桜島周辺")), codes, strict=True)))
    assert [entry.kind.code for entry in played(built).in_force()] == ["23"]


def test_volcanoes_that_jmas_table_of_2018_lacks_have_their_prefectures():
    assert (prefectures_of("342"), prefectures_of("553")) == (("09",), ("45", "46"))


def test_a_second_lifting_reaches_only_those_told_of_the_second_warning():
    first = [warning(0, "11", "12"), commentary(1, "12"), warning(2, "12", "11")]
    (change,) = told(played(*first, warning(3, "11", "12")), warning(4, "12", "11"))
    assert (change.action, change.concerns) == ("lifted", (KAGOSHIMA.code,))
