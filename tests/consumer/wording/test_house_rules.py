"""Notes, many sites, reports, quiet hours and fallbacks."""

import gc
import threading
from datetime import time

import pytest
from msgspec.structs import replace

from consumer.delivery.sinks.pages import paginate
from consumer.demo.builder.issued import Issued
from consumer.settings.model import Quiet, Thresholds
from consumer.wording.compose import Occasion, compose, without_stalling
from handlers.model import Severity
from handlers.traits import Threshold
from keiho.events import ScheduledReport
from tests.support.builder.outlook import Expected, outlook
from tests.support.desk import FUKUI, Desk, at, rain, towns, warning
from tests.support.waiting import until

NOTE = ((Severity.WARNING, "避難の準備を始める"), (Severity.URGENT, "全員2階へ\n施設長に電話"))
CHIBA = towns("12")


def notes(message):
    return [section.plain() for section in message.sections if section.mark == "📝"]


def test_a_rise_has_the_note_of_its_height_first_and_a_fall_has_none():
    desk = Desk(note=NOTE)
    third, fifth, fourth = (desk.tell(rain(n, {FUKUI: kind})) for n, kind in enumerate(("03", "33", "43")))
    assert notes(third) == ["📝 対応メモ（レベル３大雨警報）\n避難の準備を始める"]
    assert fifth.sections[0].lines == ("全員2階へ", "施設長に電話")
    assert notes(fourth) == []


def test_a_site_that_could_not_be_placed_is_never_said_to_be_calm():
    unplaced = ("どこか", "謎店", None, "", "s.csv, row 3")
    desk = Desk(("福井市", "福井店"), unplaced)
    message = desk.compose([desk.snapshot()])
    assert (
        message.title.startswith("【現在の状況】❓ 謎店：場所が分からず確認できていません")
        and "⚪" not in message.title
    )
    assert "場所が分からず確認できません：謎店" in message.plain()
    desk = Desk(unplaced)
    assert desk.compose([desk.snapshot()]).title.endswith("❓ 謎店：発表状況を確認できていません")


def test_a_note_says_when_its_cause_is_only_a_forecast():
    message = Desk(note=NOTE).tell(outlook(at(0), [FUKUI], [Expected("heavy_rain", "41", at(360), at(540))]))
    assert message.sections[0].heading.startswith("予測どおりになった場合の対応メモ（")


def test_the_note_for_a_warning_comes_before_that_for_its_expected_upgrade():
    message = Desk(note=NOTE).tell(warning("VPWW56", 0, {FUKUI: Issued("09", criteria_at=at(180))}))
    assert notes(message) == [
        "📝 対応メモ（レベル３土砂災害警報）\n避難の準備を始める",
        "📝 予測どおりになった場合の対応メモ（レベル４土砂災害危険警報）\n全員2階へ\n施設長に電話",
    ]


async def test_a_bulky_digest_is_worded_off_the_loop_from_the_state_as_it_was():
    desk = Desk()
    everywhere = [rain(n, dict.fromkeys(towns(str(code)), "43")) for n, code in enumerate(range(30, 37))]
    events, state = desk.events(*everywhere), desk.replay.states[False]
    expected, begun, moved_on = desk.compose(events, now=at(9)), threading.Event(), threading.Event()

    def composing(held):
        begun.set()
        assert moved_on.wait(30)
        return compose(events, desk.scope, held, at(9))

    task = without_stalling(events, state, composing)
    await until(begun.is_set)
    desk.events(rain(8, dict.fromkeys(towns("30"), None)))
    moved_on.set()
    assert await task == expected != desk.compose(events, now=at(9))


def test_a_digest_has_one_note_which_no_limit_cuts():
    long = "".join(f"手順{number}。" for number in range(150))
    desk = Desk(note=((Severity.WARNING, "準備"), (Severity.URGENT, long)))
    message = desk.compose(
        desk.events(*(rain(n, dict.fromkeys(CHIBA[::2], k)) for n, k in enumerate(("03", "43"))))
    )
    pages = paginate(message, lambda page: len(page.plain()) <= 700)
    assert (
        "".join(line for page in pages for s in page.sections if s.mark == "📝" for line in s.lines) == long
    )


def chain(language="ja", count=300):
    return Desk(*((CHIBA[n % 54].code, f"第{n}号店") for n in range(count)), language=language)


def test_a_message_leads_with_the_worst_sites_and_counts_the_rest():
    message = chain().tell(rain(0, dict.fromkeys(CHIBA[:30], "03") | dict.fromkeys(CHIBA[30:36], "43")))
    assert message.title.startswith(
        "🛑▲ レベル４大雨危険警報 発表：第30号店、第84号店、第138号店、第192号店 ほか26拠点"
    )
    urgent, lesser = (section.lines[0] for section in message.sections)
    assert urgent.count("号店") == 30
    assert lesser.count("号店") == 15 and lesser.endswith(" ほか165拠点")


@pytest.mark.parametrize("language", ["ja", "en"])
def test_sites_that_do_not_fit_are_counted_and_none_is_lost_from_the_count(language):
    message = chain(language, 1000).tell(rain(0, dict.fromkeys(CHIBA, "33")))
    (line,) = (line for line in message.sections[0].lines if line.startswith("📍"))
    assert len(message.plain()) <= 3500 and line.count("号店") > 200
    assert str(1000 - line.count("号店")) in line.rpartition("号店")[2]


def report(desk, now=0, *, complete=True, **marks):
    event = desk.snapshot(complete=complete)
    event = replace(event, time=at(now), data=replace(event.data, report=ScheduledReport(at=at(0), **marks)))
    return desk.compose([event])


def school(**keys):
    return Desk("福井市", hazards=frozenset({"wind"}), **keys)


@pytest.mark.parametrize(
    ("hazards", "least", "words"),
    [
        ("heavy_rain wind", Severity.WARNING, "大雨警報・暴風警報・危険警報・特別警報は"),
        ("wind", Severity.ADVISORY, "強風注意報・警報・特別警報は"),
        ("wind", Severity.URGENT, "：暴風特別警報は"),
        ("wind tsunami", Severity.WARNING, "お知らせの対象（下記）になる情報は"),
    ],
)
def test_an_empty_report_names_the_warnings_that_are_not_in_force(hazards, least, words):
    desk = Desk("福井市", hazards=frozenset(hazards.split()), min_severity=least)
    assert report(desk).title.endswith(f"{words}出ていません")


def test_a_report_says_plainly_what_is_in_force_or_that_nothing_is_or_that_it_cannot_tell():
    desk = school()
    assert report(desk).title == "【12:00 時点の状況】⚪ 福井市：暴風警報・特別警報は出ていません"
    assert report(desk, complete=False).title == "【12:00 時点の状況】❓ 福井市：発表状況を確認できていません"
    desk.events(warning("VPWW58", -30, {FUKUI: "05"}))
    assert report(desk).title == "【12:00 時点の状況】❗ 暴風警報 発表中：福井県 福井市"


def test_a_message_leaves_nothing_to_the_garbage_collector():
    desk = Desk(("福井市", "本校"))
    _, lifting = desk.events(rain(0, {FUKUI: "03"}), rain(1, {FUKUI: None}))
    desk.compose([lifting])
    gc.collect()
    desk.compose([lifting])
    assert gc.collect() == 0


def test_a_late_or_corrected_report_says_so_and_keeps_its_own_time():
    desk = school()
    assert report(desk, 40, late=True).title.startswith("【40分遅れ】【12:00 時点の状況】")
    assert report(desk, 5, late=True).title.startswith("【遅延】【12:00")
    corrected = report(desk, 20, correction=True)
    assert corrected.title.startswith("【訂正】【12:00") and "12:00 JST 時点" in corrected.footer


def test_nothing_in_force_names_the_thresholds_that_differ():
    own = Thresholds(hazards=(("waves", Threshold(Severity.EMERGENCY, written="特別警報")),))
    message = report(Desk("福井市", thresholds=own))
    assert message.notes == ("通知の対象：福井市／警報以上。ただし波浪は特別警報以上",)


def told(desk, events, minutes, **occasion):
    return compose(events, desk.scope, desk.replay.states[False], at(minutes), occasion=Occasion(**occasion))


def test_news_that_waited_for_the_quiet_hours_to_end_is_not_called_late():
    desk = Desk(min_severity=Severity.ADVISORY, quiet=Quiet(time(11), time(18)))
    message = told(desk, desk.events(rain(0, {FUKUI: "10"})), 360, held=True)
    assert message.title.startswith("【まとめ】🔸▲") and "遅れ" not in message.plain()
    assert "11:00〜18:00" in message.notes[-1]


def test_a_fallback_is_told_why_and_when_that_is_over():
    desk = Desk()
    message = told(desk, desk.events(rain(0, {FUKUI: "43"})), 1, fallback_for="staff")
    assert message.title.startswith("【代替通知】🛑▲") and "「staff」に届かないため" in message.plain()
    assert "これで終わります" in told(desk, [desk.snapshot()], 1, fallback_for="staff", closing=True).plain()


def test_a_report_of_nothing_names_the_users_own_sites():
    assert "本校（福井市）、大野市：" in report(Desk("大野市", ("福井市", "本校"))).title
