"""The state equals JMA's, whatever order warnings and summaries arrive in."""

import random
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

OFFICES = ((FUKUI, TSURUGA), (WAKKANAI,))
LADDERS = {
    ("VPWW55", "heavy_rain"): (None, "10", "03", "43", "33"),
    ("VPWW56", "landslide"): (None, "29", "09", "49", "39"),
    ("VPWW58", "wind"): (None, "15", "05", "35"),
}
RAIN = (FUKUI.code, "heavy_rain")


@pytest.fixture
def replay():
    return Replay()


class Storm:
    """Two hours of random warnings, with a summary every ten minutes that is up to five minutes stale."""

    def __init__(self, rng):
        self.telegrams, self.changes = [], []
        self.history = [(-60, {})]
        self.lifted_at = {}
        for minute in sorted(rng.sample(range(110), 25)):
            self._issue(rng, minute + rng.randrange(60) / 60)
        self.telegrams += [self._summary(minute, rng.uniform(0, 5)) for minute in range(-10, 120, 10)]
        self.telegrams.sort(key=lambda parsed: parsed.origin.issued_at)
        self.last = self._summary(130, rng.uniform(0, 5))
        self.truth = {key: one.code for key, one in self.history[-1][1].items() if one.status != "解除"}

    def _issue(self, rng, minute):
        (code, hazard), ladder = rng.choice(list(LADDERS.items()))
        listed, areas = dict(self.history[-1][1]), {}
        for area in rng.choice(OFFICES):
            key = area.code, hazard
            old = listed.pop(key, None)
            before = old.code if old and old.status != "解除" else None
            after = rng.choice([before, None, *ladder])
            status = "解除" if after is None else "継続" if after == before else "発表"
            areas[area] = (
                [Issued(after or before, status, before, at=at(int(minute)))] if after or before else []
            )
            # A summary either goes on listing a lifting or drops it.
            if after or (before and rng.random() < 0.5):
                listed[key] = areas[area][0]
            if after != before:
                self.changes.append((key, before, after))
            self.lifted_at[key] = None if after else self.lifted_at.get(key) or at(minute)
        self.history.append((minute, listed))
        built = warning_telegram(code, at(minute), areas)
        self.telegrams.append(read(built.data, built.name))

    def _summary(self, minute, stale_by):
        listed = [kinds for time, kinds in self.history if time <= minute - stale_by][-1]
        areas = {
            area: [one for key, one in listed.items() if key[0] == area.code]
            for office in OFFICES
            for area in office
        }
        built = summary_telegram(at(minute), areas)
        return read(built.data, built.name)


def told(replay, parsed):
    return [
        (
            (change.area.code, change.hazard),
            change.before and change.before.code,
            change.after and change.after.code,
        )
        for news in replay.take(parsed)
        for change in news.event.data.changes
    ]


@pytest.fixture(scope="module")
def storms():
    return [Storm(random.Random(seed)) for seed in range(25)]


def test_delivery_in_order_gives_exactly_the_true_changes(storms):
    for storm in storms:
        replay = Replay()
        assert [c for parsed in (*storm.telegrams, storm.last) for c in told(replay, parsed)] == storm.changes


def test_a_last_summary_makes_the_state_true_after_any_shuffle_repeat_and_loss(storms):
    rng = random.Random(0)
    for storm in storms:
        for _ in range(8):
            arriving = [*rng.choices(storm.telegrams, k=rng.randrange(50)), storm.last]
            rng.shuffle(arriving)
            replay, heard = Replay(), {}
            for parsed in arriving:
                # Past the replay's own record of what it has seen, so that the diff meets the repeats.
                replay._seen.clear()
                for key, before, after in told(replay, parsed):
                    assert heard.get(key, before) == before
                    heard[key] = after
            assert held(replay) == storm.truth
            assert {key: code for key, code in heard.items() if code} == storm.truth


def test_no_lifted_warning_comes_back(storms):
    rng = random.Random(1)
    for storm in storms:
        for _ in range(8):
            replay, over = Replay(), set()
            for parsed in rng.sample(storm.telegrams, len(storm.telegrams)):
                replay.take(parsed)
                (cover,) = parsed.report.covers
                over |= {
                    key
                    for key, time in storm.lifted_at.items()
                    if time and time <= parsed.stamp.at and key[0] in cover.areas and key[1] in cover.hazards
                }
                assert not over & held(replay).keys()
            assert held(replay) == storm.truth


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


def test_a_summary_that_says_nothing_is_in_force_stops_an_older_telegram(replay):
    late = direct("VPWW55", 0, Issued("43"), area=WAKKANAI)
    assert moves(replay, summary(30, area=WAKKANAI), late) == []


def test_a_summary_is_never_refused_for_lifting_too_much(replay):
    towns = [Area(f"18{201 + n}00", f"町{n}") for n in range(200)]
    changes(replay, summary_telegram(at(0), dict.fromkeys(towns, (Issued("43"),))))
    assert moves(replay, summary_telegram(at(10), dict.fromkeys(towns, ()))) == [("lifted", "43", None)] * 200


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
    assert moves(replay, summary(3, Issued("03", "継続"))) == []
    assert moves(replay, summary(13, Issued("03", "継続"))) == [("issued", None, "03")]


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


def test_a_direct_telegram_wins_a_tie_with_a_summary():
    assert outcomes(direct("VPWW55", 0, Issued("43")), summary(5, Issued("03"))) == {"43"}
    assert outcomes(direct("VPWW55", 0, Issued("43")), summary(2, Issued("03", at=at(0)))) == {"43"}


def test_a_kind_dated_after_a_direct_telegram_beats_it():
    assert outcomes(direct("VPWW55", 0, Issued("03")), summary(2, Issued("43", at=at(1)))) == {"43"}
    assert outcomes(direct("VPWW55", 0, Issued("03")), summary(2, Issued("03", "解除", at=at(1)))) == {None}


def test_a_kind_dated_far_ahead_does_not_shut_out_the_news():
    assert outcomes(summary(0, Issued("10", at=at(600))), direct("VPWW55", 1, Issued("43"))) == {"43"}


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
    ("issued", "move"), [([Issued("49")], ("upgraded", "09", "49")), ([], ("lifted", "09", None))]
)
def test_a_summary_that_moves_the_warning_ends_its_notice(replay, issued, move):
    changes(replay, direct("VPWW56", 0, WITH_NOTICE))
    assert moves(replay, summary(20, *issued)) == [move, ("ended", "49", None)]


def test_a_summary_repairs_a_missed_notice_once(replay):
    changes(replay, direct("VPWW56", 0, Issued("09")))
    assert moves(replay, summary(20, WITH_NOTICE), summary(30, WITH_NOTICE)) == [("issued", None, "49")]


def test_a_stale_summary_does_not_revive_an_ended_notice(replay):
    changes(replay, direct("VPWW56", 0, WITH_NOTICE), direct("VPWW56", 18, Issued("09", "継続")))
    assert moves(replay, summary(20, replace(WITH_NOTICE, at=at(0)))) == []


def test_a_late_telegram_brings_no_notice_for_a_warning_since_lifted(replay):
    assert moves(replay, summary(30), direct("VPWW56", 0, WITH_NOTICE)) == []


def test_a_late_telegram_brings_its_notice_if_the_warning_still_stands(replay):
    changes(replay, summary(30, Issued("15")))
    late = direct("VPWW58", 0, Issued("15", next_code="05", next_at=at(360)))
    assert moves(replay, late) == [("issued", None, "05")]


def test_a_notice_ends_when_its_time_has_passed_and_a_repeat_does_not_bring_it_back(replay):
    changes(replay, direct("VPWW56", 0, WITH_NOTICE))
    assert [c.action for event in replay.wait_until(at(360)) for c in event.data.changes] == ["ended"]
    assert moves(replay, summary(370, WITH_NOTICE), direct("VPWW56", 380, WITH_NOTICE)) == []


def test_a_drill_leaves_the_real_state_alone(replay):
    changes(replay, direct("VPWW55", 0, Issued("03")), summary(20, status="訓練"))
    assert held(replay) == {RAIN: "03"}
