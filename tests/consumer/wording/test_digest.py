import re

import pytest

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from handlers.model import Area, Product, Severity
from tests.support.builder.bulletin import weather_bulletin
from tests.support.builder.outlook import Expected, outlook
from tests.support.desk import FUKUI, ONO, Desk, at, rain, warning


def outline(message):
    """Each heading with its place, which for a lone section is in the first line."""
    in_title = message.title.partition("：")[2].partition("｜")[0].replace(" ", "：")
    return [(s.heading, in_title if s.in_title else s.lines[0]) for s in message.sections]


def test_a_digest_gives_the_peak_and_the_present_state():
    desk = Desk("福井県")
    desk.events(warning("VPWW58", 0, {FUKUI: "05"}))
    message = desk.compose(
        desk.events(*(rain(n, {FUKUI: kind}) for n, kind in enumerate(("03", "33", "43"))))
    )
    assert outline(message) == [
        ("レベル４大雨危険警報 発表", "福井県：福井市"),
        ("一時 レベル５大雨特別警報", "福井県：福井市"),
        ("暴風警報 発表中", "福井県：福井市"),
    ]
    assert message.title.startswith("【まとめ】🛑▲ レベル４") and "一時 レベル５" in message.title
    assert message.rise is Severity.EMERGENCY


def test_a_storm_that_came_and_went_is_told_as_over():
    desk = Desk()
    message = desk.compose(desk.events(rain(0, {FUKUI: "33"}), rain(5, {FUKUI: None})))
    assert [heading for heading, _ in outline(message)] == [
        "一時 レベル５大雨特別警報",
        "レベル５大雨特別警報 解除",
    ]
    assert "現在は引き下げ・解除済み" in message.title


def test_a_warning_lifted_and_issued_again_is_told_as_in_force():
    desk = Desk()
    _, *backlog = desk.events(rain(0, {FUKUI: "03"}), rain(5, {FUKUI: None}), rain(9, {FUKUI: "03"}))
    assert outline(desk.compose(backlog)) == [("レベル３大雨警報 発表中", "福井県：福井市")]


def test_a_withdrawn_telegram_was_no_peak():
    desk = Desk()
    message = desk.compose(desk.events(rain(0, {FUKUI: "33"}), rain(5, {FUKUI: None}, info_type="取消")))
    assert outline(message) == [("レベル５大雨特別警報 取消（解除ではありません）", "福井県：福井市")]
    assert message.rise is None


def test_a_bulletin_that_expired_while_the_route_was_behind_is_still_told():
    desk = Desk()
    events = desk.events(weather_bulletin(at(0), "線状降水帯発生", [Area("180010", "嶺北")])) + desk.wait(200)
    assert outline(desk.compose(events)) == [("線状降水帯発生（期限切れ）", "福井県：嶺北")]


def test_a_snapshot_has_the_last_word_over_an_old_lifting_sent_again():
    desk = Desk()
    _, lifting, _ = desk.events(rain(0, {FUKUI: "03"}), rain(5, {FUKUI: None}), rain(9, {FUKUI: "43"}))
    message = desk.compose([lifting, desk.snapshot()])
    assert outline(message) == [("レベル４大雨危険警報 発表中", "福井県：福井市")]


def test_changes_after_a_snapshot_replace_their_part_of_it():
    desk = Desk()
    desk.events(rain(0, {FUKUI: "03", ONO: "03"}))
    message = desk.compose([desk.snapshot(), *desk.events(rain(5, {FUKUI: "43", ONO: "03"}))])
    assert outline(message) == [
        ("レベル４大雨危険警報に引き上げ", "福井県：福井市"),
        ("レベル３大雨警報 発表中", "福井県：大野市"),
    ]


def test_a_digest_keeps_its_health_events_and_names_a_fault_in_the_title():
    desk = Desk(language="en")
    health = [desk.health("store", False, "No disk."), desk.health("store", True, "It works.")]
    message = desk.compose([*health, *desk.events(rain(0, {FUKUI: "03"})), desk.health("jma", False, "503")])
    assert message.title.endswith("🔧 keiho fault")
    assert [section.lines for section in message.sections[1:]] == [
        ("503", "For the administrator: Check this machine's internet connection, and any proxy."),
        ("It works.", "The fault was: No disk."),
    ]


def test_a_fault_is_put_in_plain_japanese_and_warns_that_alerts_may_be_missing():
    desk = Desk()
    message = desk.compose([desk.health("jma", False, "JMA has been unreachable.")])
    assert message.title == "🔧 keiho 異常：気象庁に接続できません"
    assert "届かなかったりするおそれ" in message.notes[0] and message.rise is None


def test_a_check_that_has_no_wording_is_shown_by_its_name():
    desk = Desk(language="en")
    assert desk.compose([desk.health("novel", True, "Fine.")]).title == "🆗 keiho recovered: novel"


def test_an_empty_snapshot_names_the_areas_and_the_threshold():
    desk = Desk("福井県", products=frozenset({Product.WARNING}))
    message = desk.compose([desk.snapshot()])
    assert message.title == "【現在の状況】⚪ 福井県：気象の警報・特別警報は出ていません"
    assert message.notes[0] == "通知の対象：福井県／気象警報・注意報（警報以上）"


def test_an_incomplete_snapshot_never_says_that_nothing_is_in_force():
    desk = Desk("福井県", language="en")
    message = desk.compose([desk.snapshot(complete=False)])
    assert "Cannot tell" in message.title and "may be missing" in message.notes[0]
    desk.events(rain(0, {FUKUI: "03"}))
    assert desk.compose([desk.snapshot(complete=False)]).title.endswith("(may be incomplete)")


def test_a_snapshot_shows_what_is_in_force_without_old_quakes():
    desk = Desk()
    region = Region("400", "福井県嶺北", "18", "5-", [Town(FUKUI.code, FUKUI.name, "5-")])
    desk.events(quake_report("VXSE53", at(0), Source(at(-3)), [region]), rain(1, {FUKUI: "03"}))
    message = desk.compose([desk.snapshot()])
    assert outline(message) == [("レベル３大雨警報 発表中", "福井県：福井市")]
    assert message.rise is Severity.WARNING


def test_a_digest_drops_an_outlook_that_the_warning_has_since_reached():
    desk = Desk()
    expecting = outlook(at(0), [FUKUI], [Expected("heavy_rain", "41", at(360), at(540))])
    message = desk.compose(desk.events(expecting, rain(5, {FUKUI: "43"})))
    assert outline(message) == [("レベル４大雨危険警報 発表", "福井県：福井市")]


@pytest.mark.parametrize(("later", "in_force"), [("29", []), ("39", ["レベル５土砂災害特別警報"])])
def test_a_forecast_that_came_true_names_no_warning_that_has_since_moved(later, in_force):
    desk = Desk()
    desk.events(warning("VPWW56", 0, {FUKUI: Issued("09", criteria_at=at(180))}))
    events = desk.events(warning("VPWW56", 60, {FUKUI: "49"}), warning("VPWW56", 70, {FUKUI: later}))
    for waiting in (events, events[:1]):
        text = desk.compose(waiting, now=at(80)).plain()
        assert re.findall("現在発表中：(.*)", text) == in_force, text
