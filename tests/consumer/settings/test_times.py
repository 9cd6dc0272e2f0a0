from datetime import datetime

import pytest

from consumer.settings.model import ConfigError
from consumer.settings.times import read_span
from handlers.model import JST

NOW = datetime(2026, 9, 7, 9, 30, tzinfo=JST)


@pytest.mark.parametrize(
    ("written", "since", "until"),
    [
        ("2026/8/30", "2026-08-30 00:00", "2026-08-31 00:00"),
        ("令和８年８月３０日", "2026-08-30 00:00", "2026-08-31 00:00"),
        ("20260830", "2026-08-30 00:00", "2026-08-31 00:00"),
        ("12/31", "2025-12-31 00:00", "2026-01-01 00:00"),
        ("昨日", "2026-09-06 00:00", "2026-09-07 00:00"),
        ("昨日の18時", "2026-09-06 18:00", None),
        ("2026-08-30 2:40", "2026-08-30 02:40", None),
        ("2026-08-30T02:40:00Z", "2026-08-30 11:40", None),
        ("2026-08-30T02:40:00.5 08:00", "2026-08-30 03:40", None),
        ("18:00", "2026-09-06 18:00", None),
        ("3d", "2026-09-04 09:30", None),
        ("2時間前", "2026-09-07 07:30", None),
    ],
)
def test_a_time_is_read_as_people_type_it(written, since, until):
    found = (f"{time.astimezone(JST):%F %R}" for time in read_span(written, written, NOW))
    assert tuple(found) == (since, until or since)


@pytest.mark.parametrize("written", ["", "soon", "3", "2026/2/30", "25:00", "99999999999d", "9999/12/31"])
def test_what_is_no_time_is_refused(written):
    with pytest.raises(ConfigError, match="is not a time"):
        read_span(None, written, NOW)
