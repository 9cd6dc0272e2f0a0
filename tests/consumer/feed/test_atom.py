import random
from datetime import UTC, datetime

import pytest

from consumer.feed.atom import MAX_ENTRIES, FeedError, parse_feed
from tests.support.mutations import damaged, respellings

URL = "http://127.0.0.1/xml/feed/extra.xml"
NAMES = ["20260830024006_0_VPWW55_180000.xml", "20260830024006_1_VXKO70_050000.xml"]


def feed(names=NAMES, content="大雨"):
    entries = "".join(
        f"<entry><id>http://127.0.0.1/xml/data/{name}</id><updated>2026-08-30T02:40:06Z</updated>"
        f'<link href="http://127.0.0.1/xml/data/{name}"/><content>{content}</content></entry>\n'
        for name in reversed(names)
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<feed xmlns="http://www.w3.org/2005/Atom">'
        f"<updated>2026-08-30T11:41:00+09:00</updated>{entries}</feed>"
    ).encode()


def names_in(data):
    return [entry.name for entry in parse_feed(data, URL).entries]


def test_entries_come_oldest_first_with_the_code_and_office_of_their_url():
    listing = parse_feed(feed(), URL)
    assert [(entry.code, entry.office) for entry in listing.entries] == [
        ("VPWW55", "180000"),
        ("VXKO70", "050000"),
    ]
    assert listing.updated == datetime(2026, 8, 30, 2, 41, tzinfo=UTC)


def test_stray_ampersand_hides_no_entry():
    listing = parse_feed(feed(content="雨 & 風"), URL)
    assert listing.whole and listing.updated and listing.entries == parse_feed(feed(), URL).entries


def test_stray_ampersand_hides_no_entry_of_a_long_feed():
    names = [f"20260830024006_{number}_VPWW55_180000.xml" for number in range(400)]
    assert names_in(feed(names, "雨 & 風")) == names


def test_feed_cut_short_gives_what_it_has_and_says_so():
    listing = parse_feed(feed()[:-120], URL)
    assert not listing.whole and NAMES[1] in [entry.name for entry in listing.entries]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><p>Sorry<br>", "HTML"),
        (b"<Error><Code>AccessDenied</Code></Error>", "not an Atom feed"),
        (b"/etc/hostname", "not well-formed"),
        (feed().replace(b"<feed", b'<!DOCTYPE feed [<!ENTITY a "b">]><feed'), "DOCTYPE"),
        (b"<feed>" + b"<entry/>" * (MAX_ENTRIES + 1) + b"</feed>", "more than 100,000 entries"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_feed_is_an_error_and_never_an_empty_feed(data, cause):
    with pytest.raises(FeedError, match=cause):
        parse_feed(data, URL)


def test_other_encodings_and_prefixes_read_the_same():
    for data in respellings(feed()):
        assert names_in(data) == NAMES


def test_damage_costs_one_entry_at_most_or_is_noticed():
    rng = random.Random(1)
    for _ in range(300):
        injury, data = damaged(feed(), rng)
        try:
            listing = parse_feed(data, URL)
        except FeedError:
            continue
        found = {entry.name for entry in listing.entries}
        assert found <= set(NAMES), injury
        assert found == set(NAMES) or not listing.whole or injury.endswith("feed/entry"), injury


def test_real_feeds_are_read_whole(shared):
    for path in (shared / "feeds").glob("*.xml"):
        data = path.read_bytes()
        assert len(names_in(data)) == data.count(b"<entry>") > 0
