from datetime import timedelta

import pytest

from handlers.model import Area
from handlers.registry import is_forecast
from tests.support.builder.bulletin import commentary, weather_bulletin
from tests.support.desk import at
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, edited
from tests.support.stories import in_force_in_any_order, play, play_files

NORTH, SOUTH = Area("180010", "嶺北"), Area("180020", "嶺南")
SENTENCE = "嶺北では、８日明け方にかけて線状降水帯が発生する可能性があります。"


def forecast(hours, **options):
    return commentary(at(60 * hours), "大雨 線状降水帯予測 落雷", [NORTH], text=SENTENCE, **options)


def other(hours, **options):
    return commentary(at(60 * hours), "大雨", [NORTH], text=SENTENCE, **options)


def test_the_tag_makes_a_bulletin_that_is_a_forecast_and_has_jmas_sentence():
    replay, [change] = play(forecast(0))
    assert (change.product, change.hazard, change.area) == ("bulletin", "linear_rainband", NORTH)
    assert (change.severity, change.forecast.text) == ("warning", SENTENCE)
    assert is_forecast(change) and is_forecast(replay.in_force()[0])


@pytest.mark.parametrize(("tags", "code"), [("大雨", NORTH.code), ("", "180000")])
def test_the_title_alone_is_a_sign_too(tags, code):
    _, [change] = play(commentary(at(0), tags, [NORTH], about="線状降水帯半日前予測"))
    assert (change.after.code, change.area.code) == ("rainband_half_day", code)


def test_only_the_areas_that_have_the_tag_are_told():
    south = f"<Areas><Area><Name>{SOUTH.name}</Name><Code>{SOUTH.code}</Code></Area></Areas>"
    item = f"<Item><Kind><Name>情報タグ</Name><Condition>大雨</Condition></Kind>{south}</Item>"
    _, changes = play(edited(forecast(0), "</Information>", f"{item}</Information>"))
    assert [change.area for change in changes] == [NORTH]


def test_a_repeat_prolongs_it_in_silence_and_it_expires_after_a_day():
    replay, changes = play(forecast(0), forecast(12, serial=2))
    assert changes == replay.wait_until(at(36 * 60) - timedelta(seconds=1)) == []
    assert [change.action for change in changes_of(replay.wait_until(at(36 * 60)))] == ["expired"]


@pytest.mark.parametrize("info_type", ["発表", "訂正", "取消"])
def test_other_commentary_neither_makes_it_nor_ends_it(info_type):
    later = other(3, serial=2, info_type=info_type)
    assert play(later)[1] == play(forecast(0), later)[1] == []
    assert len(in_force_in_any_order(forecast(0), later)) == 1


@pytest.mark.parametrize("revision", [forecast(1, info_type="取消"), other(1, info_type="訂正")])
def test_a_withdrawal_of_its_own_telegram_withdraws_it(revision):
    assert [change.action for change in play(forecast(0), revision)[1]] == ["withdrawn"]


def test_a_rainband_that_forms_is_news_beside_it_and_no_forecast():
    replay, [change] = play(forecast(0), weather_bulletin(at(60), "線状降水帯発生", [NORTH]))
    assert (change.action, is_forecast(change), len(replay.in_force())) == ("issued", False, 2)


def test_damage_ends_nothing():
    assert_survives_mutation([forecast(0)], forecast(6, serial=2), rounds=60)


def test_jmas_samples_make_no_event_though_one_speaks_of_a_rainband(shared):
    assert play_files(shared, "85_01_01", "85(82)_02_01", "85(82)_02_04")[1] == [[], [], []]
