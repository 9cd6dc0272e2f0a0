from collections import Counter
from datetime import UTC, datetime, timedelta

from consumer.feed import backlog
from consumer.feed.atom import Entry
from handlers.handler import Backlog
from handlers.registry import identify

NOW = datetime(2026, 8, 30, tzinfo=UTC)


def entry(code, minutes_ago, office="180000"):
    return Entry(f"{code}/{office}/{minutes_ago}", code, office, NOW - timedelta(minutes=minutes_ago))


def chosen(choose, *entries):
    return {
        (item.code, (NOW - item.updated) // timedelta(minutes=1))
        for item in choose(backlog.oldest_first(entries), NOW)
    }


def test_catch_up_takes_every_warning_and_river_but_only_the_newest_summary_and_forecast():
    codes = ("VPWW55", "VXKO89", "VPWS50", "VPWP50")
    assert chosen(backlog.for_news, *(entry(code, age) for code in codes for age in (600, 300))) == {
        *((code, 300) for code in codes),
        ("VPWW55", 600),
        ("VXKO89", 600),
    }


def test_of_a_typhoon_the_newest_chances_are_taken_and_the_analyses_back_to_its_last_track():
    entries = [entry(code, age) for code in ("VPTA50", "VPTW60") for age in (220, 160, 100, 40)]
    expected = {("VPTA50", 40), ("VPTW60", 40), ("VPTW60", 100), ("VPTW60", 160)}
    assert chosen(backlog.for_first_start, *entries) == chosen(backlog.for_news, *entries) == expected


def test_first_start_takes_warnings_only_from_a_little_before_the_summary():
    entries = entry("VPWS50", 5), entry("VPWS50", 15), entry("VPWW55", 12), entry("VPWW56", 60)
    assert chosen(backlog.for_first_start, *entries) == {("VPWS50", 5), ("VPWW55", 12)}


def test_first_start_without_a_summary_takes_a_day_of_warnings_and_each_series_newest():
    entries = [entry("VPWW55", age) for age in (2000, 900, 800)] + [entry("VPWW55", 3000, "120000")]
    assert {age for _, age in chosen(backlog.for_first_start, *entries)} == {900, 800, 3000}


def test_entries_of_one_time_go_by_their_file_names_and_then_by_the_feed():
    names = ["20260830000002_0", "20260830000001_1", "20260830000001_0"]
    entries = [Entry(f"data/{name}_VPWW55_180000.xml", "VPWW55", "180000", NOW) for name in names]
    assert backlog.oldest_first(entries) == [entries[1], entries[2], entries[0]]


def test_first_start_reads_a_week_of_rivers_and_tsunami_but_a_day_of_quakes_and_bulletins():
    entries = (entry(code, age) for code in ("VXKO50", "VTSE41", "VXSE53", "VPBS50") for age in (60, 9000))
    assert {code for code, age in chosen(backlog.for_first_start, *entries) if age > 60} == {
        "VXKO50",
        "VTSE41",
    }


def test_old_warning_types_are_never_fetched():
    assert {backlog.backlog_of(entry(code, 0)) for code in ("VPWW53", "VPWW54", "VXWW50", "VPNO50")} == {
        Backlog.NONE
    }


def test_first_start_on_real_traffic_fetches_one_summary_and_one_outlook_per_office(shared):
    rows = [line.split("\t") for line in (shared / "feeds" / "entries.tsv").read_text().splitlines()[1:]]
    entries = (Entry(url, *identify(url), datetime.fromisoformat(updated)) for updated, url, *_ in rows)
    handled = [item for item in backlog.oldest_first(entries) if backlog.backlog_of(item) is not Backlog.NONE]
    counts = Counter(item.code for item in backlog.for_first_start(handled, handled[-1].updated))
    assert (counts["VPWS50"], counts["VPWP50"]) == (1, 58)
    assert counts.total() < 500
