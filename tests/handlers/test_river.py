import itertools
import json
from datetime import UTC, datetime, timedelta

import pytest

from consumer.demo.builder.river import KOZAGAWA, KOZAGAWA_TOWN, KUSHIMOTO, river
from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.model import Area
from handlers.registry import load, read
from tests.support.mutations import assert_survives_mutation

START = datetime(2026, 6, 2, 18, tzinfo=UTC)
BOTH = (KOZAGAWA_TOWN.code, KUSHIMOTO.code)


def nth(serial, kind, **options):
    return river(START + timedelta(hours=serial), kind, serial=serial, **options)


def cancel(serial, hour, kind=None):
    return river(START + timedelta(hours=hour), kind, serial=serial, info_type="取消")


def play(*telegrams):
    replay = Replay()
    events = [event for built in telegrams for event in replay.feed(built.data, built.name)]
    return replay, [change for event in events for change in event.data.changes]


def play_files(paths):
    replay = Replay()
    events = [event for path in paths for event in replay.feed(path.read_bytes(), path.name)]
    return replay, [change for event in events for change in event.data.changes]


def story(changes):
    return [(change.action, change.after and change.after.level) for change in changes]


def details(entry):
    return json.loads(bytes(entry.details))


def test_a_flood_is_told_level_by_level_and_repeats_are_silent():
    codes = ["20", "21", "30", "31", "40", "41", "51", "31", "22", "21", "10"]
    replay, changes = play(*(nth(serial, code) for serial, code in enumerate(codes, 1)))
    assert story(changes) == [
        ("issued", 2),
        ("upgraded", 3),
        ("upgraded", 4),
        ("upgraded", 5),
        ("downgraded", 3),
        ("downgraded", 2),
        ("lifted", None),
    ]
    assert [change.after.severity for change in changes[:4]] == ["advisory", "warning", "urgent", "emergency"]
    assert replay.in_force() == []


def test_code_22_stays_in_force_although_its_name_says_lifted():
    replay, _ = play(nth(1, "30"), nth(2, "22"))
    (entry,) = replay.in_force()
    assert "解除" in entry.kind.name
    assert (entry.product, entry.hazard, entry.area, entry.kind.level) == ("river", "flood", KOZAGAWA, 2)


@pytest.mark.parametrize("prefix, numbers", [("VXKO", range(50, 90)), ("VXSU", range(50, 60))])
def test_every_river_type_is_read(prefix, numbers):
    for number in numbers:
        built = nth(1, "40", code=f"{prefix}{number}")
        (event,) = Replay().feed(built.data, built.name)
        assert (event.subject, event.data.telegram.code) == ("river", built.code)


@pytest.mark.parametrize("name", ["", "sample_VXSUii.xml"])
def test_the_title_identifies_a_telegram_whose_name_does_not(name):
    assert read(nth(1, "21", code="VXSU55").data, name).origin.code.startswith("VXSU")


def test_rivers_of_one_series_do_not_touch_each_other():
    other = Area("300013000200", "熊野川")
    replay, _ = play(nth(1, "40"), nth(2, "30", area=other), nth(3, "10", area=other))
    assert [entry.area for entry in replay.in_force()] == [KOZAGAWA]


def test_a_river_first_seen_midway_is_in_force_not_issued():
    assert story(play(nth(4, "41"))[1]) == [("in_force", 4)]
    assert story(play(nth(1, "21", code="VXSU50"))[1]) == [("issued", 2)]


def test_each_new_overflow_is_news_to_all_who_were_told():
    first = {"overflow_at": "月野瀬", "municipalities": [KOZAGAWA_TOWN]}
    second = {"overflow_at": "高池", "municipalities": [KOZAGAWA_TOWN]}
    _, changes = play(
        nth(1, "51"), nth(2, "51", **first), nth(3, "51"), nth(4, "51", **first), nth(5, "51", **second)
    )
    assert story(changes) == [("issued", 5), ("changed", 5), ("changed", 5)]
    assert {change.concerns for change in changes} == {BOTH}
    assert "高池" in details(changes[-1])["overflows"][0]["text"]


def test_an_overflow_named_only_in_the_headline_is_news():
    _, changes = play(nth(1, "51"), nth(2, "51", headline="氾濫が発生　氾濫発生箇所：古座川高池（左岸）"))
    assert story(changes)[1:] == [("changed", 5)]
    assert details(changes[1])["overflow_sites"] == ["古座川高池（左岸）"]


def test_an_overflow_without_a_site_or_a_body_is_news_once():
    headline = "〔継続〕《氾濫発生》古座川では、氾濫が発生"
    _, changes = play(nth(1, "51"), nth(2, "51", headline=headline), nth(3, "51", headline=headline))
    assert story(changes) == [("issued", 5), ("changed", 5)]


def test_an_overflow_seen_first_names_the_districts_of_the_other_municipalities():
    districts = ["和歌山県東牟婁郡古座川町高池", "和歌山県東牟婁郡串本町古座"]
    overflow = nth(2, "51", overflow_at="月野瀬", municipalities=[KOZAGAWA_TOWN], districts=districts)
    _, (change,) = play(overflow)
    assert (change.concerns, details(change)["other_districts"]) == ((KOZAGAWA_TOWN.code,), districts[1:])
    (entry,) = play(overflow, nth(1, "51"))[0].in_force()
    assert entry.concerns == BOTH and "other_districts" not in details(entry)


def test_a_floodwater_forecast_is_news_once():
    _, changes = play(nth(1, "51"), nth(2, "53"), nth(3, "53"), nth(4, "51"))
    assert story(changes) == [("issued", 5), ("changed", 5)]


def test_the_lifting_reaches_everyone_told_and_the_next_flood_starts_afresh():
    _, changes = play(
        nth(1, "30", municipalities=[]),
        nth(2, "40", municipalities=[KUSHIMOTO]),
        nth(3, "10", municipalities=[KOZAGAWA_TOWN]),
        nth(4, "20", municipalities=[KOZAGAWA_TOWN]),
    )
    assert [change.concerns for change in changes] == [
        ("300000",),
        ("300000", KUSHIMOTO.code),
        ("300000", *BOTH),
        (KOZAGAWA_TOWN.code,),
    ]


def test_a_municipality_without_a_code_widens_the_news_to_the_prefecture():
    _, (change,) = play(nth(1, "30", municipalities=[KUSHIMOTO, Area("0000000", "某町")]))
    assert change.concerns == ("300000", KUSHIMOTO.code)


@pytest.mark.parametrize(
    ("codes", "level"), [(["30", "40"], 3), (["40"], None), (["30", "10"], 3), (["40", "41"], 4)]
)
@pytest.mark.parametrize("repeats_kind", [False, True])
def test_a_cancellation_returns_to_the_state_before(codes, level, repeats_kind):
    history = [nth(serial, code) for serial, code in enumerate(codes, 1)]
    replay, changes = play(*history, cancel(len(codes), 9, codes[-1] if repeats_kind else None))
    assert story(changes)[-1] == ("withdrawn", level)
    assert changes[-1].concerns == BOTH
    assert [entry.kind.level for entry in replay.in_force()] == ([level] if level else [])


def test_a_cancellation_brings_back_the_earlier_figures():
    replay, _ = play(nth(1, "30", water_levels=[5.4]), nth(2, "40", water_levels=[6.1]), cancel(2, 3))
    assert details(replay.in_force()[0])["gauges"][0]["observed"]["value"] == 5.4


@pytest.mark.parametrize(("serial", "kind"), [(1, None), (3, "51"), (3, "10"), (4, None)])
def test_cancelling_an_old_or_a_missed_telegram_leaves_the_river_alone(serial, kind):
    replay, changes = play(nth(1, "30"), nth(2, "40"), cancel(serial, 4, kind))
    assert story(changes) == [("issued", 3), ("upgraded", 4)]
    assert replay.in_force()[0].kind.level == 4


def test_a_repeated_cancellation_takes_back_one_telegram():
    replay, _ = play(nth(1, "41"), nth(2, "41"), cancel(2, 3, "41"), cancel(2, 4, "41"))
    assert replay.in_force()[0].kind.level == 4


@pytest.mark.parametrize("newest", ["40", "10"])
@pytest.mark.parametrize("repeats_kind", [False, True])
def test_a_cancellation_under_the_next_serial_takes_back_the_newest(newest, repeats_kind):
    _, changes = play(nth(1, "30"), nth(2, newest), cancel(3, 3, newest if repeats_kind else None))
    assert story(changes)[-1] == ("withdrawn", 3)


def test_a_correction_is_an_ordinary_reading_and_is_cancelled_with_its_original():
    correction = river(START + timedelta(hours=2), "40", serial=2, info_type="訂正")
    _, changes = play(nth(1, "20"), nth(2, "30"), correction, cancel(2, 3))
    assert story(changes) == [("issued", 2), ("upgraded", 3), ("upgraded", 4), ("withdrawn", 2)]


def test_any_order_of_arrival_gives_the_same_state():
    overflow = nth(2, "51", overflow_at="月野瀬", municipalities=[KOZAGAWA_TOWN], water_levels=[7.0])
    telegrams = [nth(1, "40"), overflow, nth(3, "10"), cancel(3, 4)]
    (expected,) = play(*telegrams)[0].in_force()
    assert (expected.kind.level, expected.concerns) == (5, BOTH)
    for order in itertools.permutations(telegrams):
        assert play(*order)[0].in_force() == [expected]


def test_a_late_telegram_does_not_revive_a_lifted_river():
    replay, changes = play(nth(2, "10"), nth(1, "40"))
    assert (changes, replay.in_force()) == ([], [])


def test_a_silent_river_expires_after_seven_days_and_is_then_forgotten():
    last = nth(2, "31")
    replay, _ = play(nth(1, "30"), last)
    assert replay.wait_until(last.issued_at + timedelta(days=7, seconds=-1)) == []
    (event,) = replay.wait_until(last.issued_at + timedelta(days=7))
    assert [(change.action, change.concerns) for change in event.data.changes] == [("expired", BOTH)]
    assert replay.wait_until(last.issued_at + timedelta(days=31)) == []
    assert replay.states[False].records == {}


def test_a_long_flood_keeps_the_figures_of_few_telegrams():
    replay, _ = play(*(nth(serial, "31") for serial in range(1, 21)))
    parts = replay.states[False].parts_of(("river", KOZAGAWA.code)).values()
    assert sum(b"gauges" in bytes(held.part.content) for held in parts) == 3


def test_an_unknown_code_may_raise_a_river_but_never_lowers_it():
    lower, higher = nth(2, "29", name="氾濫注意報解除"), nth(3, "59", name="レベル５氾濫特別警報")
    _, changes = play(nth(1, "40"), lower, higher)
    assert [(change.action, change.after.severity) for change in changes] == [
        ("issued", "urgent"),
        ("upgraded", "emergency"),
    ]
    assert "'29'" in read(lower.data, lower.name).report.problems[0]
    assert play(lower, nth(1, "40"))[0].in_force()[0].kind.code == "40"


def test_details_hold_gauges_rainfall_and_places():
    found = details(play(nth(1, "30", water_levels=[5.4, 6.2, None]))[1][0])
    (gauge,) = found["gauges"]
    assert (gauge["unit"], gauge["observed"]["value"], gauge["observed"]["level"]) == ("m", 5.4, 3)
    assert [(value.get("value"), value["condition"]) for value in gauge["forecast"]] == [
        (6.2, "正常"),
        (None, "欠測"),
    ]
    assert [(limit["level"], limit["value"]) for limit in gauge["thresholds"]][-1] == (4, 6.0)
    assert [(rain["mm"], rain.get("forecast", False)) for rain in found["rainfall"]] == [
        (120, False),
        (45, True),
    ]
    assert found["rivers"] == [{"code": "3000130001", "name": "古座川"}]
    assert [city["name"] for city in found["municipalities"]] == ["古座川町", "串本町"]


def test_an_unreadable_figure_does_not_cost_the_level():
    built = nth(1, "40")
    data = built.data.replace(b"PT3H", b"soon")
    assert "soon" in read(data, built.name).report.problems[0]
    assert Replay().feed(data, built.name)[0].data.severity == "urgent"


def test_a_telegram_without_a_kind_is_an_error_not_a_lifting():
    built = nth(1, None)
    with pytest.raises(TelegramError, match="no Kind"):
        read(built.data, built.name)


def test_damage_never_lifts_a_river():
    assert_survives_mutation([nth(1, "40")], nth(2, "51", overflow_at="月野瀬"))


def test_built_telegrams_follow_the_schema(assert_valid):
    for built in (nth(1, "51", overflow_at="高池"), nth(1, "21", code="VXSU50"), cancel(1, 2)):
        assert_valid(built.data)


def test_real_telegrams_give_their_levels(shared):
    levels = {"16_01": 2, "16_02": 3, "16_03": 3, "16_04": 5, "16_05": 3, "16_06": 4, "16_07": 4}
    levels |= {"16_08": 2, "16_09": 3, "16_10": 4, "16_11": 5, "16_12": 5, "16_13": 3, "91_01": 2}
    levels |= {"20260": None, "16_14": None}
    paths = [*shared.glob("telegrams/*/*VXKO*"), *shared.glob("telegrams/*/*VXSU*")]
    assert len(paths) >= 25
    for path in paths:
        level = 5 if "kozagawa" in path.name else levels[path.name[:5]]
        assert read(path.read_bytes(), path.name).report.problems == ()
        assert [entry.kind.level for entry in play_files([path])[0].in_force()] == ([level] if level else [])


def test_kozagawa_reaches_both_towns_twice(shared):
    _, changes = play_files(sorted(shared.glob("telegrams/live/*kozagawa*")))
    assert [(change.action, change.concerns) for change in changes] == [("issued", BOTH), ("changed", BOTH)]
    gauge = details(changes[1])["gauges"][0]
    assert (gauge["name"], gauge["observed"]["value"], len(gauge["thresholds"])) == ("月野瀬", 6.94, 5)


def test_mogami_overflows_once_and_then_falls(shared):
    samples = shared / "telegrams" / "samples"
    _, changes = play_files([*sorted(samples.glob("16_11_*VXKO*")), *samples.glob("16_09_02*VXKO*")])
    assert story(changes) == [("issued", 5), ("changed", 5), ("downgraded", 3)]


def test_discharge_floodwater_and_runoff_are_read(shared):
    def described(pattern):
        (path,) = shared.glob(f"telegrams/samples/{pattern}")
        handler, telegram = load(path.read_bytes(), path.name)
        return handler.describe(telegram)

    assert {gauge.unit for gauge in described("16_03_01*VXKO*").details.gauges} == {"m3/s"}
    water = described("16_04_01*VXKO*").details.floodwater[0]
    assert (water.min_depth_m, water.max_depth_m, water.arrives_at.hour) == (0, 0.5, 11)
    report = described("91_01_01*VXSU*")
    assert (report.details.runoff_trend, report.runoff_indexes[0].values[0].value) == ("上昇", 10)
    assert report.details.gauges[0].kind.level == 2


def test_the_condition_and_a_gauges_alert_level_are_described(shared):
    (path,) = shared.glob("telegrams/samples/91_01_01*")
    handler, telegram = load(path.read_bytes(), path.name)
    whole = handler.describe(telegram)
    assert whole.condition == "レベル２氾濫注意報"
    assert [(risk.code, risk.name) for risk in whole.risks] == [("21", "警戒レベル２")]
    assert [area.name for area in whole.subdivisions] == ["大和町東部", "大和町西部"]
