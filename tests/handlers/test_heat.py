import re
from datetime import date, datetime

import pytest

from handlers.elements import TelegramError
from handlers.japan import FORECAST_AREAS
from handlers.model import JST
from handlers.registry import read
from tests.support.builder.heat import heat_alert
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, edited
from tests.support.stories import assert_all_read_cleanly, details_of, in_force_in_any_order, play, play_files


def at(day, hour):
    return datetime(2026, 8, day, hour, tzinfo=JST)


def alert(time, day=2, area="180000", index=33, **options):
    return heat_alert(time, area, date(2026, 8, day), {"福井": index, "三国": 31}, **options)


def area_of(built, name=""):
    return read(built.data, name).report.readings[0].area.code


def test_an_alert_gives_the_heat_index_by_station_and_a_headline():
    built = alert(at(1, 17))
    _, [change] = play(built)
    assert (change.action, change.severity, change.story) == ("issued", "warning", "2026-08-02")
    assert details_of(change) == {
        "day": "2026-08-02",
        "max_wbgt_c": 33,
        "stations": [{"name": "福井", "wbgt_c": 33}, {"name": "三国", "wbgt_c": 31}],
    }
    assert read(built.data).origin.headline.startswith("福井県では、明日")


def test_the_morning_repeat_updates_the_figures_silently():
    story = [alert(at(1, 17)), alert(at(2, 5), index=35)]
    assert play(*story)[1] == []
    assert [details_of(entry)["max_wbgt_c"] for entry in in_force_in_any_order(*story)] == [35]


def test_each_day_is_news_and_expires_at_its_midnight():
    replay, [change] = play(alert(at(2, 5)), alert(at(2, 17), day=3))
    assert (change.action, change.story) == ("issued", "2026-08-03")
    assert replay.wait_until(at(2, 23)) == []
    assert [(c.action, c.story) for c in changes_of(replay.wait_until(at(3, 0)))] == [
        ("expired", "2026-08-02")
    ]


def test_every_forecast_area_is_found_from_the_title_alone():
    assert [area_of(alert(at(1, 17), area=code)) for code in FORECAST_AREAS] == list(FORECAST_AREAS)


@pytest.mark.parametrize(
    ("place", "code"),
    [
        ("鹿児島県", "460100"),
        ("鹿児島県（奄美地方を除く）", "460100"),
        ("鹿児島県（奄美地方）", "460040"),
        ("沖縄県八重山地方", "474000"),
        ("北海道十勝地方", "014030"),
        ("根室地方", "014100"),
        ("北海道", "010000"),
    ],
)
def test_other_spellings_of_an_area_are_found(place, code):
    assert area_of(alert(at(1, 17), title=f"{place}熱中症警戒アラート")) == code


@pytest.mark.parametrize("place", ["", "沖縄県"])
def test_the_url_decides_where_the_title_does_not(place):
    built = alert(at(1, 17), area="473000", title=f"{place}熱中症警戒アラート")
    assert area_of(built, built.name) == "473000"


def test_an_alert_for_nowhere_is_an_error():
    with pytest.raises(TelegramError, match="names no forecast area"):
        area_of(alert(at(1, 17), title="熱中症警戒アラート"))


def test_text_in_a_new_layout_still_gives_the_alert_and_is_reported():
    built = edited(alert(at(1, 17)), "最高暑さ指数", "指数")
    assert [change.action for change in play(built)[1]] == ["issued"]
    assert read(built.data).report.problems == ("no heat index found in the text for 福井県",)


def test_observed_indices_are_not_taken_for_expected_ones():
    observed = "［今日の日最高暑さ指数（実況）］\n福井３６\n\n［暑さ指数（ＷＢＧＴ）の目安］"
    _, [change] = play(edited(alert(at(1, 17)), "［暑さ指数（ＷＢＧＴ）の目安］", observed))
    assert details_of(change)["max_wbgt_c"] == 33


def test_an_ordinary_alert_does_not_lower_a_special_one():
    replay, _ = play(alert(at(1, 14), title="福井県熱中症特別警戒アラート"), alert(at(1, 17)))
    assert [entry.kind.severity for entry in replay.in_force()] == ["warning", "emergency"]


def test_a_cancelled_alert_is_withdrawn():
    assert [c.action for c in play(alert(at(1, 17)), alert(at(1, 18), info_type="取消"))[1]] == ["withdrawn"]


def test_damage_lifts_nothing():
    assert_survives_mutation([alert(at(1, 17))], alert(at(2, 5)))


def test_built_telegram_is_valid(assert_valid):
    assert_valid(alert(at(1, 17)).data)


def test_both_real_layouts_give_every_station(shared):
    assert_all_read_cleanly(shared, "VPFT50")
    _, [[saitama]] = play_files(shared, "57_03_01")
    _, [[wakayama]] = play_files(shared, "*VPFT50_wakayama")
    assert [len(details_of(change)["stations"]) for change in (saitama, wakayama)] == [8, 11]
    assert {"name": "熊谷", "wbgt_c": 33, "max_temperature_c": 38} in details_of(saitama)["stations"]


def test_every_office_in_the_real_feed_is_a_forecast_area(shared):
    offices = set(re.findall(r"VPFT50_(\d+)", (shared / "feeds" / "entries.tsv").read_text("utf-8")))
    assert offices and offices <= FORECAST_AREAS.keys()
