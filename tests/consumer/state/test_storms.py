"""The state equals JMA's, whatever order warnings and summaries arrive in."""

from dataclasses import replace
from itertools import permutations

import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from consumer.state.replay import Replay
from handlers.model import Area, Product, Report, Withdrawal
from handlers.registry import read
from tests.support.readings import edited
from tests.support.storms import FUKUI, TSURUGA, WAKKANAI, at, changes, direct, held, moves, summary

RAIN = (FUKUI.code, "heavy_rain")


@pytest.fixture
def replay():
    return Replay()


def test_a_downgrade_is_one_change_although_the_warning_is_never_lifted(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")))
    assert moves(replay, direct("VPWW55", 1, Issued("10", "警報から注意報", "03"))) == [
        ("downgraded", "03", "10")
    ]
    assert held(replay) == {RAIN: "10"}


def test_kinds_are_not_ranked_by_their_numbers(replay):
    found = moves(
        replay, *(direct("VPWW56", n, Issued(code)) for n, code in enumerate(["29", "09", "39", "49"]))
    )
    assert [action for action, _, _ in found] == ["issued", "upgraded", "upgraded", "downgraded"]


def test_two_summaries_that_say_nothing_is_in_force_stop_an_older_telegram(replay):
    late = direct("VPWW55", 0, Issued("43"), area=WAKKANAI)
    assert moves(replay, summary(40, area=WAKKANAI), summary(50, area=WAKKANAI), late) == []


def test_a_summary_is_never_refused_for_lifting_too_much(replay):
    towns = [Area(f"18{201 + n}00", f"町{n}") for n in range(200)]
    changes(replay, summary_telegram(at(0), dict.fromkeys(towns, (Issued("43"),))))
    empty = (summary_telegram(at(minutes), dict.fromkeys(towns, ())) for minutes in (10, 20))
    assert moves(replay, *empty) == [("lifted", "43", None)] * 200


def test_a_telegram_speaks_only_for_its_own_areas_and_hazards(replay):
    changes(replay, direct("VPWW55", 0, Issued("33")), direct("VPWW57", 1, Issued("48")))
    assert (
        moves(replay, direct("VPWW56", 2), direct("VPWW55", 3, area=TSURUGA), summary(20, area=WAKKANAI))
        == []
    )
    assert held(replay) == {RAIN: "33", (FUKUI.code, "storm_surge"): "48"}


def test_a_transitional_telegram_does_not_turn_level_four_into_a_plain_warning(replay):
    changes(replay, direct("VPWW55", 0, Issued("43")))
    assert moves(replay, direct("VPWW54", 1, Issued("03")), direct("VPWW53", 1, Issued("03"))) == []


def cancellation(minutes):
    return warning_telegram("VPWW55", at(minutes), {}, office_code="180000", info_type="取消")


@pytest.mark.parametrize("cancel", [cancellation(1), direct("VPWW55", 1, Issued("43"), info_type="取消")])
def test_a_cancellation_withdraws_its_own_hazard_and_office_in_any_order(cancel):
    others = [direct("VPWW56", 0, Issued("09")), direct("VPWW55", 0, Issued("03"), area=WAKKANAI)]
    wrong = direct("VPWW55", 0, Issued("43"))
    in_order, reversed_order = Replay(), Replay()
    changes(in_order, *others, wrong)
    assert moves(in_order, cancel) == [("withdrawn", "43", None)]
    changes(reversed_order, cancel, *others, wrong)
    expected = {(FUKUI.code, "landslide"): "09", (WAKKANAI.code, "heavy_rain"): "03"}
    assert held(in_order) == held(reversed_order) == expected


def test_a_withdrawal_without_a_subject_reaches_every_subject(replay):
    changes(replay, direct("VPWW55", 0, Issued("03"), area=WAKKANAI), direct("VPWW56", 0, Issued("09")))
    everywhere = Withdrawal(frozenset({Product.WARNING}), frozenset({"heavy_rain"}), "")
    built = cancellation(2)
    replay.take(replace(read(built.data, built.name), report=Report(withdrawal=everywhere)))
    changes(replay, direct("VPWW55", 1, Issued("03")))
    assert held(replay) == {(FUKUI.code, "landslide"): "09"}


def test_an_unknown_code_in_a_summary_finds_its_hazard_by_name_and_clears_nothing(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")), summary(20, Issued("98", name="波浪危険警報")))
    assert held(replay) == {RAIN: "03", (FUKUI.code, "waves"): "98"}


def test_a_summary_restores_what_a_cancellation_took_too_much(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")), cancellation(1))
    assert moves(replay, summary(30, Issued("03", "継続"))) == []
    assert moves(replay, summary(40, Issued("03", "継続"))) == [("issued", None, "03")]


def test_a_cancelled_summary_withdraws_nothing(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")))
    assert moves(replay, edited(summary(20), "<InfoType>発表", "<InfoType>取消")) == []


def outcomes(*telegrams):
    found = set()
    for order in permutations(telegrams):
        replay = Replay()
        changes(replay, *order)
        found.add(held(replay).get(RAIN))
    return found


def test_ties_do_not_depend_on_arrival():
    first, second = (direct("VPWW55", 0, Issued(code)) for code in ("03", "43"))
    corrected = direct("VPWW55", 0, Issued("10"), info_type="訂正")
    assert len(outcomes(first, second)) == 1
    assert outcomes(first, second, corrected) == {"10"}
    assert outcomes(first, corrected, cancellation(0)) == {None}


def test_an_upgrade_followed_by_a_stale_summary_is_one_event(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")))
    upgrade = Issued("43", last="03", at=at(18))
    found = moves(replay, direct("VPWW55", 18, upgrade), summary(20, Issued("03")), summary(30, upgrade))
    assert found == [("upgraded", "03", "43")]


def test_a_summary_never_lifts_what_was_not_seen_in_force(replay):
    assert moves(replay, summary(0, Issued("03", "解除")), summary(10, Issued("05", "解除", at=at(9)))) == []


WITH_NOTICE = Issued("09", criteria_at=at(120))


def test_a_summary_does_not_end_a_notice_over_an_unchanged_warning(replay):
    changes(replay, direct("VPWW58", 0, Issued("15", next_code="05", next_at=at(360))))
    assert moves(replay, summary(20, Issued("15", "継続"))) == []


@pytest.mark.parametrize(
    ("issued", "move"), [([Issued("49", at=at(9))], ("upgraded", "09", "49")), ([], ("lifted", "09", None))]
)
def test_a_summary_that_moves_the_warning_ends_its_notice(replay, issued, move):
    changes(replay, direct("VPWW56", 0, WITH_NOTICE))
    assert moves(replay, summary(40, *issued), summary(50, *issued)) == [move, ("ended", "49", None)]


def test_a_summary_repairs_a_missed_notice_once(replay):
    changes(replay, direct("VPWW56", 0, Issued("09")))
    missed = replace(WITH_NOTICE, at=at(9))
    assert moves(replay, summary(20, missed), summary(30, missed)) == [("issued", None, "49")]


def test_a_stale_summary_does_not_revive_an_ended_notice(replay):
    changes(replay, direct("VPWW56", 0, WITH_NOTICE), direct("VPWW56", 18, Issued("09", "継続")))
    assert moves(replay, summary(20, replace(WITH_NOTICE, at=at(0)))) == []


def test_a_late_telegram_brings_no_notice_for_a_warning_since_lifted(replay):
    assert moves(replay, summary(40), summary(50), direct("VPWW56", 0, WITH_NOTICE)) == []


def test_one_summary_stops_neither_a_late_warning_nor_its_notice_and_the_second_ends_both(replay):
    found = moves(replay, summary(40), direct("VPWW56", 0, WITH_NOTICE))
    assert found == [("issued", None, "09"), ("issued", None, "49")]
    assert moves(replay, summary(50)) == [("lifted", "09", None), ("ended", "49", None)]


def test_a_late_telegram_brings_its_notice_if_the_warning_still_stands(replay):
    changes(replay, summary(30, Issued("15", at=at(9))))
    late = direct("VPWW58", 0, Issued("15", next_code="05", next_at=at(360)))
    assert moves(replay, late) == [("issued", None, "05")]


def test_a_notice_ends_when_its_time_has_passed_and_a_repeat_does_not_bring_it_back(replay):
    changes(replay, direct("VPWW56", 0, WITH_NOTICE))
    assert [c.action for event in replay.wait_until(at(360)) for c in event.data.changes] == ["ended"]
    assert moves(replay, summary(370, WITH_NOTICE), direct("VPWW56", 380, WITH_NOTICE)) == []


def test_a_drill_leaves_the_real_state_alone(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")), summary(20, status="訓練"))
    assert held(replay) == {RAIN: "03"}
