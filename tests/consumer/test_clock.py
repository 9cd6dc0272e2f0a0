from datetime import UTC, datetime, timedelta

from consumer.clock import Clock

DATE, MINUTE = datetime(2026, 8, 30, tzinfo=UTC), timedelta(minutes=1)


def minutes_after(*dates):
    clock = Clock()
    for date in dates:
        clock.observe(date)
    return (clock.now() - DATE + MINUTE / 2) // MINUTE


def test_clock_follows_jma_in_both_directions():
    assert minutes_after(DATE, DATE + 9000 * MINUTE, DATE + MINUTE) == 1


def test_date_that_a_stuck_cache_repeats_does_not_set_the_clock_back():
    assert minutes_after(DATE, DATE + 60 * MINUTE, DATE) == 60
