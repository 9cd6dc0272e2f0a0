from datetime import UTC, datetime, timedelta

import pytest

from consumer.clock import Clock

MINUTE = timedelta(minutes=1)


def after(*answers):
    """Each answer is its Date and its new entries, as offsets from the local clock."""
    clock, local = Clock(), datetime.now(UTC)
    for date, *entries in answers:
        said = None if date is None else local + date * MINUTE
        clock.observe(said, [local + entry * MINUTE for entry in entries])
    return round((clock.now() - local) / MINUTE), clock.sure


@pytest.mark.parametrize("wrong", [43200, 5, -5, -1440])
def test_date_alone_never_moves_the_time(wrong):
    assert after([0], *[[wrong]] * 100) == (0, True)
    assert after([0], [wrong, -1], [wrong, 0]) == (0, True)


@pytest.mark.parametrize("wrong", [43200, -1440])
def test_wrong_date_at_the_start_is_outvoted_or_left_in_doubt(wrong):
    assert after([wrong, -2]) == (0, True)
    assert after([wrong]) == (min(0, wrong), False)
    assert after([wrong], [0]) == (0, True)


@pytest.mark.parametrize("true", [9000, -9000])
def test_date_and_entries_outvote_the_local_clock(true):
    assert after([true, true - 2]) == (true, True)
    assert after([true, true - 2], [true + 60, true + 58]) == (true + 60, True)


@pytest.mark.parametrize("date", [None, -1440])
def test_local_clock_and_a_new_entry_outvote_a_time_that_is_behind(date):
    assert after([-1440, -1442], [date, -2]) == (0, True)


def test_date_alone_does_not_move_a_time_that_is_still_in_doubt():
    assert after([-9000, -9300], [-100]) == (-9000, False)


def test_old_copy_with_its_old_date_does_not_set_the_time_back():
    assert after([-60, -62], [0, -2], [-60, -62]) == (0, True)


def test_entry_from_the_future_moves_nothing():
    assert after([0], [0, 43200], [43200]) == (0, True)
