from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import Coast, summary_telegram
from handlers.elements import TelegramError
from handlers.model import Area
from handlers.registry import read
from handlers.warnings.summary import trim
from tests.support.mutations import assert_survives_mutation, respellings
from tests.support.readings import edited
from tests.support.storms import FUKUI, TSURUGA, WAKKANAI, at, direct, summary

AREAS = {
    FUKUI: [Issued("09", "継続", criteria_at=at(60)), Issued("05", figure=25), Issued("14", "解除")],
    TSURUGA: [Issued("05", figure=25), Issued("48", at=at(-2))],
    WAKKANAI: [],
}
COASTS = [Coast(Area("181234", "敦賀湾"), (TSURUGA,), (Issued("48"),))]
BUILT = summary_telegram(at(0), AREAS, coasts=COASTS)


def report_of(built):
    return read(built.data, built.name).report


def fully_parsed(built):
    # Without a name, the type is known only after parsing, so nothing is cut.
    return read(built.data).report


def test_a_summary_holds_for_half_an_hour_before_its_earlier_time():
    assert report_of(BUILT).as_of == at(-30)
    assert report_of(edited(BUILT, "T12:00:00+09:00</Report", "T12:07:00+09:00</Report")).as_of == at(-30)
    assert report_of(edited(BUILT, "T12:00:00+09:00</Report", "T11:58:00+09:00</Report")).as_of == at(-32)
    assert at(-2) in {reading.as_of for reading in report_of(BUILT).readings}


def test_details_are_the_same_bytes_as_in_a_direct_telegram():
    issued = Issued("08", figure=2.5, criteria_at=at(60), additions=("副振動",))
    first, second = (
        [bytes(reading.details) for reading in report_of(built).readings]
        for built in (direct("VPWW57", 0, issued), summary(10, issued))
    )
    assert len(first) == 2
    assert first == second


def test_the_shortcut_agrees_with_a_full_parse():
    assert b"1820100" not in trim(BUILT.data)
    assert len(report_of(BUILT).readings) == 7
    assert report_of(BUILT) == fully_parsed(BUILT)


def test_only_changed_items_are_read_again():
    before = report_of(BUILT).readings
    later = summary_telegram(at(10), AREAS | {TSURUGA: [Issued("35")]})
    after = report_of(later)
    assert after == fully_parsed(later)
    assert after.readings[0] is before[0]


@pytest.mark.parametrize(
    "kinds",
    [
        [Issued("05", figure=25), Issued("14", "解除")],
        [Issued("05", "解除"), Issued("02")],
        [Issued("09", criteria_at=at(60)), Issued("15", next_code="05", next_at=at(360))],
    ],
)
def test_items_that_differ_only_in_their_times_read_as_in_a_full_parse(kinds):
    for minutes in ((0, 0), (1, 2), (2, 1), (-9000, 0)):
        built = summary(10, *(replace(one, at=at(n)) for one, n in zip(kinds, minutes, strict=True)))
        assert report_of(built) == fully_parsed(built)
    broken = edited(built, "09-07T12:00", "19-07T12:00")
    assert report_of(broken).problems and report_of(broken) == fully_parsed(broken)


def test_only_the_last_summary_is_remembered():
    first = report_of(BUILT).readings[0]
    report_of(summary(10))
    assert report_of(BUILT).readings[0] is not first


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<Item>", "<Item><!-- </Item></Warning> -->"),
        ("<Item>", "<Item><?note </Item>?>"),
        ("<Code>05</Code>", "<Code><![CDATA[05]]></Code>"),
        ("<Code>05</Code>", "<Code>&#48;5</Code>"),
        ("<Item>", "<Item >"),
        ("</Item>", "</Item >"),
        ("</Kind>", "</Kind >"),
        ("</Warning>", "</Warning >"),
        ("</Headline>", "</Headline >"),
        ("<Warning type", "<Warning  type"),
        ('（高潮予報区間）">', '（高潮予報区間）" >'),
        ("（高潮予報区間）", "&#xFF08;高潮予報区間）"),
        ("\n", ""),
        ("\n<", "\n    <"),
    ],
)
def test_any_other_layout_reads_the_same(old, new):
    assert report_of(edited(BUILT, old, new)) == fully_parsed(BUILT)


def test_one_oddly_closed_block_does_not_swallow_the_next():
    for block in ("（市町村等）", "（高潮予報区間）"):
        opening = f'\n<Warning type="気象警報・注意報{block}">'
        assert report_of(edited(BUILT, f"</Warning>{opening}", f"</Warning >{opening}")) == fully_parsed(
            BUILT
        )


def test_any_other_encoding_or_prefix_reads_the_same():
    for data in respellings(BUILT.data):
        assert read(data, BUILT.name).report == fully_parsed(BUILT)


def test_a_cut_file_is_an_error_even_if_its_items_are_remembered():
    report_of(BUILT)
    for length in range(0, len(BUILT.data) - 2, 53):
        with pytest.raises(TelegramError):
            read(BUILT.data[:length], BUILT.name)


def test_a_broken_item_is_an_error():
    with pytest.raises(TelegramError, match="not well-formed"):
        report_of(edited(BUILT, "</WindSpeedPart>", ""))


def test_threads_do_not_mix_their_summaries():
    built = [summary_telegram(at(n), AREAS | {TSURUGA: [Issued("05", figure=n)]}) for n in range(6)]
    expected = [fully_parsed(one) for one in built]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(report_of, built * 20)) == expected * 20


def test_damage_never_reads_as_an_all_clear():
    assert_survives_mutation([summary_telegram(at(-20), AREAS, coasts=COASTS)], BUILT, undetectable=("Kind",))
