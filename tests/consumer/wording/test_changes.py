import pytest
from msgspec import Raw
from msgspec.structs import replace

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.river import river
from consumer.state.state import State
from consumer.wording.compose import compose, trial_message
from consumer.wording.layouts import worth_telling
from handlers.model import Severity
from tests.support.builder.outlook import Expected, outlook
from tests.support.desk import FUKUI, ONO, START, TSURUGA, Desk, at, rain, warning


def test_the_title_says_what_where_and_which_way():
    message = Desk().tell(rain(0, {FUKUI: "03"}), rain(10, {FUKUI: "33"}))
    assert message.title == "🚨▲ レベル５大雨特別警報に引き上げ：福井県 福井市"
    assert (message.colour, message.severity, message.rise) == ("#0C000C", "emergency", "emergency")


def test_english_gives_a_translation_with_jmas_name_beside_it():
    message = Desk(language="en").tell(rain(0, {FUKUI: "43"}))
    assert message.title == "🛑▲ Level 4 Urgent Warning (Heavy Rain) issued: Fukui City (Fukui)"
    assert message.sections[0].heading.endswith("レベル４大雨危険警報")


def test_the_footer_has_the_time_in_jst_the_office_and_the_credit():
    (event,) = (desk := Desk()).events(rain(0, {FUKUI: "03"}))
    footer = desk.compose([event]).footer
    assert footer == f"9月7日(月) 12:00 JST 発表｜{event.data.telegram.office}｜出典：気象庁"


@pytest.mark.parametrize(
    ("kinds", "page"),
    [
        ({FUKUI: "03"}, "warning/#area_type=class20s&area_code=1820100&lang=ja"),
        ({FUKUI: "03", ONO: "03"}, "warning/#area_type=offices&area_code=180000&lang=ja"),
    ],
)
def test_the_link_opens_jmas_page_for_the_smallest_area_that_holds_the_news(kinds, page):
    assert Desk().tell(rain(0, kinds)).link == f"https://www.jma.go.jp/bosai/{page}"


def test_what_calls_for_action_comes_before_a_lifting_of_something_worse():
    message = Desk().tell(
        rain(0, {FUKUI: "33", ONO: None, TSURUGA: None}), rain(10, {FUKUI: None, ONO: "03", TSURUGA: "43"})
    )
    assert [section.mark for section in message.sections] == ["🛑▲", "❗▲", "⚪"]
    assert [section.essential for section in message.sections] == [True, False, True]
    assert message.rise is Severity.URGENT


def test_a_users_label_is_shown_with_its_place():
    message = Desk(("福井市", "あおば苑"), "大野市").tell(rain(0, {FUKUI: "03", ONO: "03"}))
    assert message.title.endswith("あおば苑（福井市）、大野市")
    message = Desk(("福井市", "あおば苑"), "大野市", "敦賀市").tell(
        rain(0, {FUKUI: "03", ONO: "03", TSURUGA: "43"})
    )
    assert message.sections[1].lines == ("📍 あおば苑（福井市）", "福井県：大野市")


def test_a_downgrade_does_not_read_as_safe_and_is_no_rise():
    message = Desk(language="en").tell(rain(0, {FUKUI: "33"}), rain(10, {FUKUI: "43"}))
    assert message.title.startswith("🛑▼ Lowered to Level 4") and message.title.endswith("still dangerous")
    assert "everyone should leave" in message.notes[0]
    assert message.rise is None


def test_a_switch_from_wind_to_snowstorm_is_no_rise():
    message = Desk().tell(warning("VPWW58", 0, {FUKUI: "05"}), warning("VPWW58", 10, {FUKUI: "02"}))
    assert "暴風雪警報に切り替え" in message.title and message.rise is None


def test_a_lifting_says_what_is_still_in_force_there_whatever_the_route_follows():
    message = Desk(hazards=frozenset({"heavy_rain"})).tell(
        warning("VPWW56", 0, {FUKUI: "49", ONO: None}),
        warning("VPWW61", 0, {FUKUI: "14", ONO: "14"}),
        rain(1, {FUKUI: "03", ONO: "03"}),
        rain(10, {FUKUI: None, ONO: None}),
    )
    assert message.title.endswith("レベル４土砂災害危険警報は発表中")
    assert message.notes[0].startswith("警戒レベル４相当")
    assert message.sections[0].lines == (
        "引き続き発表中：レベル４土砂災害危険警報（福井県 福井市）",
        "引き続き発表中：雷注意報",
    )


def test_a_lifting_names_a_river_that_still_threatens_the_town():
    flood = river(at(0), "40", municipalities=[FUKUI], prefectures=["180000"])
    message = Desk("福井市").tell(flood, rain(1, {FUKUI: "03"}), rain(10, {FUKUI: None}))
    assert "引き続き発表中：レベル４氾濫危険警報（古座川）" in message.sections[0].lines


def test_a_lifting_claims_no_more_than_that_nothing_else_is_known():
    message = Desk(language="en").tell(rain(0, {FUKUI: "03"}), rain(10, {FUKUI: None}))
    assert message.sections[0].lines[-1] == "No other warning or advisory is known to be in force there."


def test_a_stale_state_does_not_contradict_a_lifting():
    desk = Desk()
    desk.events(rain(0, {FUKUI: "03"}))
    stale = State(desk.replay.states[False].records.values())
    message = compose(desk.events(rain(10, {FUKUI: None})), desk.scope, stale, at(10))
    assert "引き続き発表中" not in message.plain()


def test_an_old_lifting_says_that_the_warning_has_been_issued_again():
    desk = Desk()
    _, lifting, _ = desk.events(rain(0, {FUKUI: "03"}), rain(10, {FUKUI: None}), rain(20, {FUKUI: "43"}))
    assert desk.compose([lifting], now=at(21)).title.endswith("レベル４大雨危険警報は発表中")


def test_a_late_event_says_how_late_it_is_and_how_things_stand():
    desk = Desk()
    first, _ = desk.events(rain(0, {FUKUI: "03"}), rain(30, {FUKUI: "43"}))
    message = desk.compose([first], now=at(40))
    assert message.title.startswith("【40分遅れ】❗▲")
    assert message.sections[0].lines[-1] == "その後、現在は：レベル４大雨危険警報"
    assert "遅れ" not in desk.compose([first], now=at(15)).plain()


def test_a_withdrawal_is_no_all_clear():
    message = Desk().tell(rain(0, {FUKUI: "43"}), rain(5, {FUKUI: None}, info_type="取消"))
    assert "取消（解除ではありません）" in message.title
    assert "危険がなくなったという意味ではありません" in message.notes[0]


@pytest.mark.parametrize("language", ["ja", "en"])
def test_a_drill_says_so_first_even_when_late(language):
    desk = Desk(language=language)
    message = desk.compose(desk.events(rain(0, {FUKUI: "33"}, status="訓練")), now=at(90))
    assert message.title.startswith("【訓練】")


def test_an_upgrade_notice_reads_as_a_forecast_after_the_warning_under_it():
    message = Desk().tell(warning("VPWW56", 0, {FUKUI: Issued("09", criteria_at=at(180))}))
    fact, forecast = message.sections
    assert fact.heading == "レベル３土砂災害警報 発表"
    assert forecast.heading == "【予測】レベル４土砂災害危険警報に切り替わる可能性"
    assert forecast.lines[0] == "時期：9月7日(月) 15:00〜19:00"
    assert message.notes[0].startswith("警戒レベル３相当")


def test_a_forecast_that_came_true_says_so_below_the_warning():
    expecting = warning("VPWW56", 0, {FUKUI: Issued("09", criteria_at=at(180))})
    message = Desk().tell(expecting, warning("VPWW56", 60, {FUKUI: "49"}))
    assert message.title == "🛑▲ レベル４土砂災害危険警報に引き上げ：福井県 福井市"
    assert message.sections[1].heading == "【予測どおり発表】レベル４土砂災害危険警報"


def test_a_forecast_that_ended_is_no_all_clear():
    expecting = warning("VPWW56", 0, {FUKUI: Issued("09", criteria_at=at(180))})
    message = Desk().tell(expecting, warning("VPWW56", 60, {FUKUI: "09"}))
    assert message.title.startswith("⚪ 【予測の終了】") and message.title.endswith(
        "レベル３土砂災害警報は発表中"
    )


def expecting(code, minutes=10):
    return outlook(at(minutes), [FUKUI], [Expected("heavy_rain", code, at(360), at(540))] if code else [])


def test_chat_skips_an_outlook_no_higher_than_the_warning_but_the_terminal_does_not():
    desk = Desk()
    _, event = desk.events(rain(0, {FUKUI: "03"}), expecting("31"))
    assert not worth_telling(event) and desk.compose([event]) is None
    assert "【予測】" in desk.compose([event], chat=False).title


def test_chat_hears_of_a_higher_outlook_and_of_its_early_end():
    desk = Desk()
    title = desk.tell(rain(0, {FUKUI: "03"}), expecting("41")).title
    assert title == "🕒▲ 【予測】大雨の危険度が警戒レベル４相当になる見込み：福井県 福井市｜18:00頃から"
    assert "【予測の終了】" in desk.tell(expecting(None, 60)).title


def test_chat_is_not_told_that_an_outlooks_time_has_passed():
    desk = Desk()
    desk.events(expecting("41"))
    (ended,) = desk.wait(600)
    assert desk.compose([ended]) is None


def test_key_figures_give_the_worst_of_the_places():
    kinds = {FUKUI: Issued("05", figure=20), ONO: Issued("05", figure=28)}
    (figure,) = Desk(language="en").tell(warning("VPWW58", 0, kinds)).figures
    assert figure.startswith("Expected wind speed (worst place): 28 m/s")


def with_change(event, **fields):
    return replace(event, data=replace(event.data, changes=(replace(event.data.changes[0], **fields),)))


def test_details_of_another_shape_cost_only_the_figures():
    (event,) = (desk := Desk()).events(warning("VPWW58", 0, {FUKUI: Issued("05", figure=20)}))
    message = desk.compose([with_change(event, details=Raw(b'{"wind_speed": 7}'))])
    assert (message.title, message.figures) == (desk.compose([event]).title, ())


def test_a_failure_in_the_figures_is_logged_and_does_not_stop_the_message(caplog):
    (event,) = (desk := Desk()).events(rain(0, {FUKUI: "33"}))
    endless = b'{"tide": [{"type": "x", "value": 1, "unit": "m", "at": "9999-12-31T23:00:00Z"}]}'
    assert desk.compose([with_change(event, details=Raw(endless))]) == desk.compose([event])
    assert "figures of a warning message" in caplog.text
    caplog.clear()


def test_a_forecast_whose_layout_fails_still_reads_as_a_forecast(caplog):
    (event,) = (desk := Desk()).events(expecting("41"))
    forecast = replace(event.data.changes[0].forecast, start=START.replace(9999, 12, 31, 23))
    assert "【予測】大雨：警戒レベル４相当" in desk.compose([with_change(event, forecast=forecast)]).title
    assert "without its product's layout" in caplog.text
    caplog.clear()


def test_an_unknown_kind_is_shown_under_jmas_name_in_english_too():
    message = Desk(language="en").tell(rain(0, {FUKUI: Issued("99", name="{新型}豪雨警報")}))
    assert "{新型}豪雨警報 issued" in message.title


def test_outside_text_is_left_unescaped_on_one_line():
    (event,) = (desk := Desk()).events(rain(0, {FUKUI: "03"}))
    telegram = replace(event.data.telegram, headline="<!channel> *a*\n\x1b[2J\u202eb", office="気象\r台")
    event = with_change(event, area=replace(FUKUI, name="福井\n市"))
    message = desk.compose([replace(event, data=replace(event.data, telegram=telegram))])
    assert message.headline == "<!channel> *a* [2J b"
    assert all(text.isprintable() for text in (message.title, message.footer, *message.sections[0].lines))


def test_a_trial_says_that_it_is_no_warning_and_what_the_route_watches():
    message = trial_message(Desk("福井県", language="en").scope, START)
    assert "not a warning" in message.title and message.rise is None
    assert message.notes[-1] == "Watching: Fukui; warnings and above"


def test_a_correction_says_that_it_is_one():
    desk = Desk()
    first, corrected = desk.events(rain(0, {FUKUI: "03"}), rain(5, {FUKUI: "43"}, info_type="訂正"))
    assert desk.compose([corrected]).title.startswith("【訂正】🛑▲")
    assert "訂正を含みます" in desk.compose([first, corrected]).plain()
    assert "訂正" not in desk.compose([first]).plain()


@pytest.mark.parametrize("language", ["ja", "en"])
def test_a_lone_section_does_not_repeat_the_first_line(language):
    text = Desk(language=language).tell(rain(0, {FUKUI: "43"})).plain()
    assert (
        text.count("レベル４大雨危険警報") == text.count({"ja": "福井市", "en": "Fukui City"}[language]) == 1
    )
