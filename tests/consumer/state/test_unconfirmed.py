"""What was stored before a stop longer than the feeds reach back."""

import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.state.diff import unconfirm
from consumer.state.replay import Replay
from handlers.model import Area
from tests.support.builder.volcano import volcano_commentary, volcano_warning
from tests.support.storms import TSURUGA, at, changes, direct, moves, summary

LATER = 8 * 24 * 60
SAKURAJIMA, ASO = Area("506", "桜島"), Area("503", "阿蘇山")
IWATE, MIYAGI = Coast("210", "岩手県", "52"), Coast("220", "宮城県", "52")
RAIN = direct("VPWW55", 0, Issued("43"))
VOLCANO = volcano_warning(at(0), SAKURAJIMA, "13", "12")
TSUNAMI = tsunami_warning(at(0), [IWATE])


def stopped(*telegrams):
    replay = Replay()
    changes(replay, *telegrams)
    outcome = unconfirm(replay.states[False], at(LATER))
    assert outcome.news == ()
    replay.states[False].apply(outcome.delta)
    return replay


def marks(replay):
    return {entry.area.name: entry.unconfirmed for entry in replay.in_force()}


@pytest.mark.parametrize(
    ("stored", "newer"),
    [
        (RAIN, direct("VPWW55", LATER, Issued("43"))),
        (RAIN, direct("VPWW55", LATER, Issued("43", "継続"))),
        (RAIN, summary(LATER, Issued("43", "継続", at=at(0)))),
        (summary(0, Issued("43", at=at(-9))), summary(LATER, Issued("43", at=at(-9)))),
        (VOLCANO, volcano_commentary(at(LATER), {SAKURAJIMA: "13"})),
        (TSUNAMI, tsunami_warning(at(LATER), [IWATE])),
        (river(at(0), "40"), river(at(60), "40", serial=2)),
    ],
)
def test_a_newer_telegram_confirms_a_cell_in_silence(stored, newer):
    replay = stopped(stored)
    assert list(marks(replay).values()) == [True]
    assert moves(replay, newer) == []
    assert list(marks(replay).values()) == [False]


@pytest.mark.parametrize(
    ("stored", "other", "name"),
    [
        (RAIN, direct("VPWW55", -1, Issued("43")), "福井市"),
        (RAIN, direct("VPWW56", LATER), "福井市"),
        (RAIN, direct("VPWW55", LATER, area=TSURUGA), "福井市"),
        (VOLCANO, volcano_commentary(at(LATER), {ASO: "12"}), "桜島"),
        (VOLCANO, volcano_commentary(at(-1), {SAKURAJIMA: "13"}), "桜島"),
        (TSUNAMI, tsunami_warning(at(LATER), [MIYAGI], event_id="20260915120000"), "岩手県"),
    ],
)
def test_an_older_telegram_or_one_about_something_else_confirms_nothing(stored, other, name):
    replay = stopped(stored)
    changes(replay, other)
    assert marks(replay)[name]


def test_an_unconfirmed_warning_is_lifted_as_any_other():
    assert moves(stopped(RAIN), direct("VPWW55", LATER)) == [("lifted", "43", None)]


def test_an_unconfirmed_cell_stays_so_until_it_expires():
    replay = stopped(TSUNAMI)
    replay.wait_until(at(LATER))
    assert marks(replay) == {"岩手県": True}
    ends = [change.action for event in replay.wait_until(at(9 * LATER)) for change in event.data.changes]
    assert (ends, marks(replay)) == (["expired"], {})
