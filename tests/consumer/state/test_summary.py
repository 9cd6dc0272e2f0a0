"""The national summary repairs and never overrides, though it is stale, out of order or wrong."""

import random
from dataclasses import replace
from itertools import permutations

import msgspec
import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from consumer.state.diff import tidy
from consumer.state.records import Record
from consumer.state.replay import Replay
from consumer.state.state import State
from handlers.model import Area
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


def rain(minutes, code=None):
    return direct("VPWW55", minutes, *([Issued(code)] if code else []))


def listing(minutes, code, since, status="継続"):
    return summary(minutes, Issued(code, status, at=at(since)))


class Storm:
    """Two hours of random warnings, with a summary every ten minutes that is up to half an hour stale."""

    def __init__(self, rng):
        self.telegrams, self.changes = [], []
        self.history = [(-999, {})]
        for minute in sorted(rng.sample(range(110), 25)):
            self._issue(rng, minute + rng.randrange(60) / 60)
        self.telegrams += [self.summary(minute, rng.uniform(0, 30)) for minute in range(-10, 140, 10)]
        self.last = [self.summary(minute, rng.uniform(0, 30)) for minute in (170, 180)]
        self.truth = self.at(999)

    def at(self, minute):
        return {key: one.code for key, one in self._listed(minute).items() if one.status != "解除"}

    def summary(self, minute, stale_by, distort=lambda one: one):
        listed = self._listed(minute - stale_by)
        areas = {
            area: [distort(one) for key, one in listed.items() if key[0] == area.code]
            for office in OFFICES
            for area in office
        }
        built = summary_telegram(at(minute), areas)
        return read(built.data, built.name)

    def _listed(self, minute):
        return [kinds for time, kinds in self.history if time <= minute][-1]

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
        self.history.append((minute, listed))
        built = warning_telegram(code, at(minute), areas)
        self.telegrams.append(read(built.data, built.name))


def wrong_summary(storm, rng, *, inventing=False):
    """Empty, hours old, or with every Kind lifted at its old time. One that invents gives that a new time."""
    minute = rng.randrange(0, 130, 10) + 5
    if inventing:
        status = rng.choice(["解除", "継続"])
        return storm.summary(minute, 60, lambda one: replace(one, status=status, at=at(minute)))
    if rng.random() < 0.7:
        return storm.summary(minute, rng.choice([60, 90, 500]))
    return storm.summary(minute, 0, lambda one: replace(one, status="解除"))


def told(replay, parsed):
    # Past the replay's own record of what it has seen, so that the diff meets the repeats.
    replay._seen.clear()
    return [
        ((c.area.code, c.hazard), c.before and c.before.code, c.after and c.after.code)
        for news in replay.take(parsed)
        for c in news.event.data.changes
    ]


@pytest.fixture(scope="module")
def storms():
    return [Storm(random.Random(seed)) for seed in range(25)]


def test_with_every_telegram_in_order_neither_stale_summaries_nor_a_wrong_one_add_a_change(storms):
    rng = random.Random(0)
    for storm in storms:
        for _ in range(3):
            arriving = [*storm.telegrams, wrong_summary(storm, rng), *storm.last]
            replay = Replay()
            arriving.sort(key=lambda parsed: parsed.origin.issued_at)
            assert [change for parsed in arriving for change in told(replay, parsed)] == storm.changes


@pytest.mark.parametrize("inventing", [False, True])
def test_the_last_two_summaries_make_the_state_true_after_any_shuffle_repeat_and_loss(storms, inventing):
    rng = random.Random(1)
    for storm in storms:
        for _ in range(6):
            wrong = wrong_summary(storm, rng, inventing=inventing)
            arriving = [*rng.choices(storm.telegrams, k=rng.randrange(50)), wrong]
            rng.shuffle(arriving)
            for parsed in rng.sample(storm.last, 2):
                arriving.insert(len(arriving) if inventing else rng.randint(0, len(arriving)), parsed)
            replay, heard = Replay(), {}
            for parsed in arriving:
                for key, before, after in told(replay, parsed):
                    assert heard.get(key, before) == before
                    heard[key] = after
            assert held(replay) == storm.truth
            assert {key: code for key, code in heard.items() if code} == storm.truth


def test_in_any_order_and_with_a_wrong_summary_a_cell_only_moves_forward_through_its_true_history(storms):
    rng = random.Random(2)
    for storm in storms:
        states = [storm.at(minute) for minute, _ in storm.history]
        for _ in range(6):
            arriving = [*storm.telegrams, storm.summary(rng.randrange(5, 130, 10), rng.choice([60, 500]))]
            rng.shuffle(arriving)
            replay, reached = Replay(), {}
            for parsed in arriving:
                for key, _, after in told(replay, parsed):
                    ahead = [
                        n for n in range(reached.get(key, 0), len(states)) if states[n].get(key) == after
                    ]
                    assert ahead, (key, after)
                    # Absence has no time, so later news may show that only one summary could have known.
                    if parsed.stamp.direct or key in {
                        (r.area.code, r.hazard) for r in parsed.report.readings
                    }:
                        reached[key] = ahead[0]


def test_one_empty_summary_changes_nothing_wherever_it_comes_among_late_warnings(storms):
    rng = random.Random(3)
    for storm in storms:
        arriving = [*(parsed for parsed in storm.telegrams if parsed.stamp.direct), storm.summary(200, 900)]
        rng.shuffle(arriving)
        replay = Replay()
        for parsed in arriving:
            replay.take(parsed)
        assert held(replay) == storm.truth


@pytest.mark.parametrize(
    ("telegrams", "code"),
    [
        pytest.param([rain(0, "03"), rain(12, "43"), listing(20, "03", 0)], "43", id="an older Kind"),
        pytest.param([rain(12, "43"), listing(90, "03", 0), listing(99, "03", 0)], "43", id="twice"),
        pytest.param([rain(12), listing(20, "43", 0)], None, id="an older Kind revives nothing"),
        pytest.param([rain(0.5, "43"), listing(10, "03", 0)], "43", id="the same minute does not lower"),
        pytest.param([rain(0.5, "43"), listing(90, "43", 0, "解除")], "43", id="nor lift"),
        pytest.param([rain(0.5, "03"), listing(10, "43", 0)], "43", id="but raises"),
        pytest.param([rain(0.5, "03"), listing(0.2, "43", 0)], "03", id="unless it was sent before"),
        pytest.param([rain(0, "43"), listing(10, "03", 1)], "03", id="a later Kind lowers"),
        pytest.param([rain(0, "43"), listing(10, "43", 1, "解除")], None, id="and lifts"),
        pytest.param([rain(0, "03"), rain(5, "43"), listing(10, "03", 8)], "03", id="a repeated Kind's time"),
        pytest.param([rain(10, "43"), listing(90, "03", 0, "解除")], "43", id="a lifting's own time"),
        pytest.param([rain(12, "43"), summary(20), summary(30), summary(40)], "43", id="absence is older"),
        pytest.param([rain(0, "43"), summary(40), summary(50)], None, id="two absences lift"),
        pytest.param([listing(10, "43", 8), listing(20, "03", 0)], "43", id="a staler summary"),
        pytest.param([summary(40), listing(50, "43", 0)], "43", id="absence yields to a later summary"),
        pytest.param([listing(0, "10", 600), rain(1, "43")], "43", id="a Kind far ahead shuts nothing out"),
        pytest.param([rain(-5, "43"), listing(0, "10", 600)], "43", id="and lowers nothing"),
    ],
)
def test_the_outcome_in_either_direction(telegrams, code):
    for order in (telegrams, telegrams[::-1], [telegrams[0], *telegrams[:0:-1]]):
        replay = Replay()
        changes(replay, *order)
        assert held(replay).get(RAIN) == code


def test_a_kind_is_compared_with_report_date_time_and_not_with_the_time_of_sending():
    early = edited(rain(0.9, "43"), "T12:00:00+09:00</Report", "T12:01:00+09:00</Report")
    late = edited(rain(1.1, "43"), "T12:01:00+09:00</Report", "T12:00:00+09:00</Report")
    assert moves(Replay(), early, listing(10, "03", 1))[1:] == []
    assert moves(Replay(), late, listing(10, "03", 1))[1:] == [("downgraded", "43", "03")]


@pytest.mark.parametrize(
    "summaries",
    [
        [summary(90)],
        [summary(90), summary(90)],
        [summary(25), summary(35)],
        [summary(40), listing(50, "43", 0), summary(60)],
        [summary(60), listing(50, "43", 0), summary(40)],
        [listing(60, "43", 0), summary(40), summary(50)],
        [summary(40), rain(15, "43"), summary(50)],
    ],
)
def test_absence_lifts_only_if_the_two_newest_summaries_agree_and_both_could_know(summaries):
    assert moves(Replay(), rain(0, "43"), *summaries) == [("issued", None, "43")]


def restarted(replay, without=()):
    """With the state as the store gives it back, less the fields that an earlier release did not write."""
    records = msgspec.json.decode(msgspec.json.encode(list(replay.states[False].records.values())))
    for record in records:
        for kind, field in without:
            if record["type"] == kind:
                record.pop(field, None)
    replay.states[False] = State(msgspec.json.decode(msgspec.json.encode(records), type=list[Record]))
    return replay


@pytest.mark.parametrize(
    ("telegrams", "code"),
    [
        pytest.param([rain(0, "43"), summary(40)], "43", id="one summary"),
        pytest.param([rain(-9, "03"), rain(0, "43"), summary(600)], "43", id="however late"),
        pytest.param([rain(0, "43"), summary(40), summary(40)], "43", id="the same one twice"),
        pytest.param([rain(0, "43"), summary(25), summary(35)], "43", id="the first could not know"),
        pytest.param([rain(0, "43"), summary(40, area=TSURUGA), summary(50)], "43", id="of another town"),
        pytest.param([rain(0, "43"), listing(40, "03", -9, "解除"), summary(50)], "43", id="an old lifting"),
        pytest.param([listing(40, "43", 0), summary(50)], "43", id="a late summary's Kind"),
        pytest.param(
            [rain(0, "43"), summary(40), listing(50, "43", 0), summary(60)], "43", id="not in a row"
        ),
        pytest.param([rain(0, "43"), summary(40), summary(50)], None, id="two"),
        pytest.param(
            [rain(5, "43"), listing(40, "03", 0), summary(50), summary(60)], None, id="after a Kind"
        ),
        pytest.param([rain(0, "43"), listing(20, "43", 9, "解除"), summary(50)], None, id="a later lifting"),
        pytest.param([rain(0, "43"), rain(5), summary(50)], None, id="its own lifting"),
    ],
)
def test_absence_takes_two_summaries_in_any_order_and_across_restarts(telegrams, code):
    for order in permutations(range(len(telegrams))):
        replay = Replay()
        for number in order:
            changes(restarted(replay), telegrams[number])
        assert held(replay).get(RAIN) == code, order


@pytest.mark.parametrize("issued", [Issued("43", "継続"), Issued("43", last="03")])
def test_a_late_warning_is_issued_to_those_who_were_told_that_there_is_none(issued):
    assert moves(Replay(), summary(40), direct("VPWW55", 0, issued)) == [("issued", None, "43")]


@pytest.mark.parametrize("without", [[], [("summaries", "lacking"), ("floor", "previous")]])
def test_a_stored_summary_is_one_of_the_two_whichever_release_stored_it(without):
    def stored():
        replay = Replay()
        changes(replay, summary(40))
        return restarted(replay, without)

    assert moves(stored(), summary(50), rain(0, "43")) == []
    assert moves(stored(), rain(0, "43"), summary(50)) == [("issued", None, "43"), ("lifted", "43", None)]


def test_the_first_releases_summary_alone_stops_no_late_warning():
    late = direct("VPWW56", 0, Issued("49"))
    assert moves(as_the_first_release_stored_it(60, 12), late) == [("issued", None, "49")]
    assert moves(as_the_first_release_stored_it(60, 12), listing(70, "43", 12), late) == []


def test_what_two_wrong_summaries_lifted_comes_back_with_the_next():
    found = moves(Replay(), rain(0, "43"), summary(40), summary(50), listing(60, "43", 0))
    assert [action for action, _, _ in found] == ["issued", "lifted", "issued"]


def test_what_a_summary_invented_is_mended_once_two_others_must_have_known_of_it():
    replay = Replay()
    changes(replay, rain(0, "03"), listing(10, "33", 9))
    assert moves(replay, *(listing(minutes, "03", 0) for minutes in (20, 30, 40))) == []
    assert moves(replay, listing(50, "03", 0)) == [("downgraded", "33", "03")]


def test_new_times_alone_rewrite_no_cell():
    replay = Replay()
    changes(replay, listing(0, "03", -5))
    cells = dict(replay.states[False].cells)
    assert moves(replay, listing(10, "03", 8), rain(5, "43")) == []
    assert replay.states[False].cells == cells


def test_tidying_keeps_the_time_of_a_direct_telegram():
    replay = Replay()
    changes(replay, rain(0, "43"), rain(5), listing(60, "43", 0))
    replay.states[False].apply(tidy(replay.states[False], at(61)).delta)
    assert moves(replay, listing(70, "43", 0)) == []


def as_the_first_release_stored_it(minutes, since):
    """Level 4 at minute 12, and a summary that rewrote its cell. Both are dated five minutes before that."""
    stamp = [at(minutes - 5), False, 0, 0, "f" * 24]
    replay = Replay()
    changes(replay, rain(12, "43"), listing(minutes, "43", since))
    records = msgspec.to_builtins(list(replay.states[False].floors.values()))
    for record in records:
        record["stamp"] = [at(12), True, 0, 1, "0" * 24] if record["stamp"][1] else stamp
    (reading,) = read(listing(minutes, "43", since).data).report.readings
    records.append({"type": "cell", "reading": reading, "stamp": stamp})
    replay = Replay()
    replay.states[False] = State(msgspec.json.decode(msgspec.json.encode(records), type=list[Record]))
    return replay


@pytest.mark.parametrize(
    ("telegrams", "found"),
    [
        ([listing(40, "43", 12), rain(12, "43"), rain(12, "03"), rain(11, "33")], []),
        ([listing(40, "03", 0), listing(50, "03", 12), summary(60)], []),
        ([listing(40, "03", 20)], [("downgraded", "43", "03")]),
        ([rain(20, "33")], [("upgraded", "43", "33")]),
        ([summary(45), summary(50)], [("lifted", "43", None)]),
    ],
)
def test_cells_of_an_older_store_follow_the_same_rule(telegrams, found):
    assert moves(as_the_first_release_stored_it(30, 12), *telegrams) == found


@pytest.mark.parametrize(
    ("whole", "parts"),
    [("1410000", ("1410011", "1410012")), ("2810000", ("2810100", "2810900")), ("1820100", ("1820101",))],
)
def test_a_split_area_expires_when_its_parts_speak_and_stays_so(whole, parts):
    def areas(*issued):
        return {Area(code, f"部{code}"): issued for code in parts}

    city = Area(whole, "市")
    old = direct("VPWW55", 0, Issued("43"), area=city)
    speakers = {
        "43": [warning_telegram("VPWW55", at(9), areas(Issued("43", "継続")))],
        "03": [summary_telegram(at(10), areas(Issued("03", at=at(9))))],
        "33": [summary_telegram(at(10), areas(Issued("33", at=at(0))))],
        None: [summary_telegram(at(minutes), areas()) for minutes in (40, 50)],
    }
    for code, telegrams in speakers.items():
        replay = Replay()
        changes(replay, old)
        found = changes(replay, *telegrams)
        assert [change.action for change in found if change.area == city] == ["expired"]
        assert moves(replay, direct("VPWW55", 1, Issued("33"), area=city)) == []
        assert held(replay) == {(part, "heavy_rain"): code for part in parts if code}


def test_parts_end_no_other_hazard_and_nothing_that_is_listed_beside_them():
    replay, part = Replay(), Area("1820101", "福井市北部")
    both = warning_telegram("VPWW55", at(1), {FUKUI: [Issued("43")], part: []})
    changes(replay, direct("VPWW56", 0, Issued("09")), both, summary(10, area=part))
    assert held(replay) == {RAIN: "43", (FUKUI.code, "landslide"): "09"}
