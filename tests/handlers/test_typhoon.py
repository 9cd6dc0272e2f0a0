from datetime import datetime, timedelta

import pytest

from consumer.dmdata.misses import classification_of
from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.model import JST, Area
from handlers.registry import read
from tests.support.builder.typhoon import storm_zone_chances, typhoon_analysis
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, edited, problems
from tests.support.stories import details_of, in_force_in_any_order, play, play_files

NORTH, SOUTH = Area("180011", "嶺北北部"), Area("180021", "嶺南東部")


def at(hours):
    return datetime(2026, 8, 14, 12, 45, tzinfo=JST) + timedelta(hours=hours)


def chance(hours, percent, **options):
    return storm_zone_chances(at(hours), {NORTH: percent}, **options)


def moves(*percents):
    """What each of these forecasts, six hours apart, changes."""
    replay = Replay()
    events = (replay.feed(chance(6 * n, percent).data) for n, percent in enumerate(percents))
    return [" ".join(change.action for change in changes_of(each)) for each in events]


@pytest.mark.parametrize(
    ("percent", "severities"),
    [(4, []), (5, ["notice"]), (29, ["notice"]), (30, ["advisory"]), (69, ["advisory"]), (70, ["warning"])],
)
def test_the_chance_within_five_days_gives_the_severity(percent, severities):
    assert [change.severity for change in play(chance(0, percent))[1]] == severities


def test_a_change_has_jmas_figures_and_every_run_of_the_highest_hours():
    _, [change] = play(chance(0, 80, slots={1: 40, 2: 75, 3: 75, 4: 74, 5: 75}))
    assert (change.product, change.hazard, change.story) == ("typhoon_forecast", "storm_zone", "TC2609")
    assert (change.forecast.start, change.forecast.until) == (at(-0.75), at(119.25))
    assert details_of(change) == {
        "typhoon": {"number": "2607", "name": "AMPIL", "name_kana": "アンピル"},
        "percent": 80,
        "percent_by_day": [40, 80, 80, 80, 80],
        "percent_by_3_hours": [0, 40, 75, 75, 74, 75, *[0] * 34],
        "highest": [
            {"from": "2026-08-14T18:00:00+09:00", "until": "2026-08-15T00:00:00+09:00"},
            {"from": "2026-08-15T03:00:00+09:00", "until": "2026-08-15T06:00:00+09:00"},
        ],
    }


def test_only_a_move_between_steps_is_a_change():
    assert moves(10, 25, 50, 100, 80, 64, 0) == [
        "issued",
        "",
        "upgraded",
        "upgraded",
        "",
        "downgraded",
        "ended",
    ]


@pytest.mark.parametrize("percents", [(72, 65, 71, 68, 69, 75), (31, 25, 30, 29, 33), (6, 3, 5, 4, 7)])
def test_a_chance_that_wavers_around_a_step_is_told_once(percents):
    assert list(filter(None, moves(*percents))) == ["issued"]


def test_a_step_is_held_for_a_day_under_a_name_that_is_true():
    assert moves(72, 65, 65, 65, 65, 65) == ["issued", "", "", "", "", "downgraded"]
    [held] = in_force_in_any_order(chance(0, 72), chance(6, 68), chance(12, 65))
    assert (held.severity, held.kind.name) == ("warning", "暴風域に入る確率65%以上")


def test_a_figure_that_was_corrected_holds_no_step():
    _, [change] = play(chance(0, 75), chance(0.2, 65, info_type="訂正"))
    assert change.action == "downgraded"


def test_a_forecast_outlasts_one_missed_telegram_then_ends_and_stays_ended():
    replay, _ = play(chance(0, 90))
    assert replay.wait_until(at(12.5)) == []
    [change] = changes_of(replay.wait_until(at(13)))
    assert (change.action, details_of(change)["typhoon"]["number"]) == ("ended", "2607")
    assert replay.feed(chance(-6, 95).data) == replay.wait_until(at(48)) == []
    assert not replay.states[False].records


def test_a_withdrawal_is_no_ending_and_the_next_forecast_starts_afresh():
    story = chance(0, 90), chance(1, 0, info_type="取消"), chance(2, 65)
    assert [change.action for change in play(*story[:2])[1]] == ["withdrawn"]
    assert [entry.severity for entry in in_force_in_any_order(*story)] == ["advisory"]


def test_an_area_that_is_unlisted_or_unreadable_keeps_its_chance():
    first = storm_zone_chances(at(0), {NORTH: 90, SOUTH: 90})
    garbled = storm_zone_chances(at(6), {NORTH: 101, SOUTH: 0})
    assert problems(garbled) == ("the chance for '嶺北北部' is no percentage",)
    for second in (garbled, storm_zone_chances(at(6), {SOUTH: 0})):
        assert [(change.action, change.area) for change in play(first, second)[1]] == [("ended", SOUTH)]


def test_a_telegram_without_the_five_day_chance_is_refused():
    with pytest.raises(TelegramError, match="within five days"):
        read(edited(chance(0, 90), "PT120H", "PT121H").data)


def test_the_typhoon_is_its_event_id_and_not_the_slot_or_the_number():
    other = chance(1, 0, event_id="TC2610", number="2608")
    [entry] = in_force_in_any_order(chance(0, 75, number=""), other, chance(6, 90, code="VPTA51"))
    assert (entry.story, details_of(entry)["percent"]) == ("TC2609", 90)


def test_position_and_track_come_in_any_order_and_an_hourly_telegram_keeps_the_track():
    story = chance(0, 90), typhoon_analysis(at(0.1), (24, 125), (27, 127)), typhoon_analysis(at(1), (25, 126))
    assert play(*story[:2])[1] == play(*story)[1] == play(story[1])[1] == []
    [details] = map(details_of, in_force_in_any_order(*story))
    assert details["centre"]["position"] == {"type": "Point", "coordinates": [126, 25]}
    assert (details["centre"]["speed_kmh"], details["centre"]["max_wind_ms"]) == (15, 45)
    assert details["track"] == {
        "geometry": {"type": "LineString", "coordinates": [[125, 24], [127, 27]]},
        "from": "2026-08-14T12:00:00+09:00",
        "hours": [0, 24],
        "radii_km": [None, 100],
    }


def test_a_track_is_cut_at_the_date_line():
    _, [change] = play(typhoon_analysis(at(0), (40, 170), (50, -170)), chance(1, 90))
    lines = details_of(change)["track"]["geometry"]["coordinates"]
    assert lines == [[[170, 40], [180, 45]], [[-180, 45], [-170, 50]]]


def test_a_typhoon_that_becomes_a_low_loses_its_track_but_keeps_its_chance():
    low = typhoon_analysis(at(3), (40, 140), remark="台風消滅（温帯低気圧化）")
    [entry] = in_force_in_any_order(typhoon_analysis(at(0), (38, 138), (42, 142)), chance(0, 90), low)
    assert "track" not in details_of(entry) and entry.severity == "warning"


def test_damage_ends_no_forecast():
    assert_survives_mutation([chance(0, 90)], chance(6, 80), rounds=60)
    assert_survives_mutation([chance(0, 90)], typhoon_analysis(at(1), (24, 125), (27, 127)), rounds=60)


def test_dmdata_sends_them_with_the_weather():
    assert set(map(classification_of, ("VPTA50", "VPTW65", "VPFJ51"))) == {"telegram.weather"}


def test_jmas_sample_of_the_chances(shared):
    _, [changes] = play_files(shared, "76_01_01")
    by_name = {change.area.name: details_of(change) for change in changes}
    assert len(changes) == 207 and by_name["筑豊地方"]["percent"] == 97
    assert by_name["下五島"]["highest"] == [
        {"from": "2020-10-02T18:00:00+09:00", "until": "2020-10-03T00:00:00+09:00"}
    ]


def test_jmas_samples_of_one_typhoons_life(shared):
    replay, seen = Replay(), []
    for path in sorted(shared.glob("telegrams/samples/10_04_0*")):
        parsed = read(path.read_bytes(), path.name)
        replay.advance(parsed.origin.issued_at)
        assert not parsed.report.problems and replay.feed(path.read_bytes(), path.name) == []
        replay.feed(storm_zone_chances(replay.now, {NORTH: 90}, event_id="TC1725", number="").data)
        [details] = map(details_of, replay.in_force())
        days = details["track"]["hours"][-1] if "track" in details else None
        seen.append((details["typhoon"].get("number"), details["centre"]["type"][-4:], days))
    assert seen[:3] == [(None, "(TD)", 24), ("1718", "(TS)", 120), ("1718", "(TY)", 120)]
    assert seen[6:] == [("1718", "(TY)", 117), ("1718", "LOW)", None)]
