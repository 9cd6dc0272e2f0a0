from datetime import UTC, datetime, timedelta

import pytest

from handlers.elements import TelegramError
from handlers.model import Area
from handlers.outlook.repeats import trim
from handlers.registry import load, read
from tests.support.builder.outlook import Expected, outlook

AT = datetime(2026, 8, 30, 2, tzinfo=UTC)
TOWNS = [Area(f"1820{number}00", f"第{number}市") for number in range(1, 7)]
HOUR = timedelta(hours=1)
BUILT = outlook(
    AT,
    TOWNS,
    [
        Expected("heavy_rain", "31", AT + 4 * HOUR, AT + 9 * HOUR, TOWNS[1::2], figure=50),
        Expected("heavy_rain", "31", AT + 4 * HOUR, AT + 9 * HOUR, TOWNS[5:], figure=70),
        Expected("wind", "30", AT + 7 * HOUR, AT + 20 * HOUR, TOWNS[2:5], "海上", figure=25),
    ],
)


def all_of(data, name=BUILT.name):
    handler, telegram = load(data, name)
    report = handler.read(telegram)
    return [bytes(part.content) for part in report.parts], report.problems, handler.describe(telegram)


def parsed_in_full(data, name=BUILT.name):
    commented = data + b"<!-- -->"
    assert trim(commented) == commented
    return all_of(commented, name)


def test_repeated_kinds_are_not_parsed_and_say_the_same():
    assert len(trim(BUILT.data)) < len(BUILT.data) / 3
    assert all_of(BUILT.data) == parsed_in_full(BUILT.data)


def test_real_outlooks_say_the_same_either_way(shared):
    paths = list((shared / "telegrams" / "samples").glob("*VPWP50*"))
    assert paths
    for path in paths:
        assert all_of(path.read_bytes(), path.name) == parsed_in_full(path.read_bytes(), path.name)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<Kind>", b"<Kind >"),
        (b"</Kind>", b"</Kind >"),
        (b"<Kind>", b"<Kind><Kind></Kind>"),
        (b"<Kind>", b"<Kind></Kind><Kind>"),
        (b"<Kind>", b"<Kind/><Kind>"),
        (b"<Code>11</Code>", b"<Code>77</Code>"),
    ],
)
def test_an_unusual_kind_reads_as_it_would_in_a_full_parse(old, new):
    data = BUILT.data.replace(old, new, 1)
    assert all_of(data) == parsed_in_full(data)


def test_damage_to_a_repeated_kind_is_noticed():
    before, _, after = BUILT.data.rpartition(b"</Property>")
    with pytest.raises(TelegramError, match="not well-formed"):
        read(before + after, BUILT.name)
