"""The feed's copy and the pushed copy of a telegram, in any order."""

import random
import re
from datetime import timedelta
from itertools import permutations

import pytest
from lxml import etree
from msgspec.structs import replace

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.marine import marine, typhoon
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.state.records import Cell, Floor, HeldPart, key_of
from consumer.state.replay import Replay
from consumer.state.state import State
from handlers.model import EPOCH, Area, Product
from handlers.registry import UnhandledTypeError, read
from tests.support.builder.bulletin import weather_bulletin
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.builder.heat import heat_alert
from tests.support.builder.outlook import Expected, outlook
from tests.support.builder.rain_risk import rain_risk
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.builder.volcano import volcano_warning
from tests.support.readings import edited
from tests.support.storms import FUKUI, START, at, direct, summary

HOUR = timedelta(hours=1)
REIHOKU, SAKURAJIMA = Area("180010", "嶺北"), Area("506", "桜島")
AHEAD = START + 6 * HOUR, START + 12 * HOUR


def shaken(intensity):
    return [Region("400", "福井県嶺北", "18", intensity, [Town(FUKUI.code, FUKUI.name, intensity)])]


SERIES = {
    "warning": lambda n, pick: direct("VPWW55", n, *pick([], [Issued("03")], [Issued("43")])),
    "upgrade_notice": lambda n, pick: direct("VPWW56", n, Issued("09", criteria_at=pick(None, *AHEAD))),
    "outlook": lambda n, pick: outlook(at(n), [FUKUI], [Expected("heavy_rain", pick("31", "41"), *AHEAD)]),
    "early_notice": lambda n, pick: early_notice(
        at(n), [REIHOKU], [Likely("wind", pick("高", "中"), *AHEAD)]
    ),
    "river": lambda n, pick: river(at(n), pick("10", "30", "40", "51", "53"), serial=n + 1),
    "rain_risk": lambda n, pick: rain_risk(at(n), {FUKUI: {"landslide": pick("31", "41")}}),
    "marine": lambda n, pick: marine(at(n), typhoon(pick("22", "23"), "2612", (20 + n, 135))),
    "bulletin": lambda n, pick: weather_bulletin(at(n), pick("線状降水帯発生", "短時間大雪"), [REIHOKU]),
    "typhoon_forecast": lambda n, pick: storm_zone_chances(at(n), {REIHOKU: pick(10, 50, 90)}),
    "heat": lambda n, pick: heat_alert(at(n), "180000", START.date(), {"福井": pick(33, 34)}),
    "tsunami": lambda n, pick: tsunami_warning(at(n), [Coast("370", "福井県", pick("51", "52", "60", "62"))]),
    "earthquake": lambda n, pick: quake_report(
        "VXSE51" if n < 3 else "VXSE53", at(n), Source(at(-3)), shaken(pick("4", "5+", "6-"))
    ),
    "volcano": lambda n, pick: volcano_warning(at(n), SAKURAJIMA, pick("11", "13", "14"), "12"),
}


def layouts(data):
    root = etree.fromstring(data)
    etree.indent(root, "\t")
    yield etree.tostring(root, encoding="UTF-8", xml_declaration=True)
    yield re.sub(rb">\s+<", b"><", data)
    yield data.replace(b"\n", b"\r\n\t ")
    yield etree.tostring(root, encoding="UTF-16")


def copies(built):
    """The feed's first. The others' names hold no office."""
    return [read(built.data, built.name), *(read(data, built.code) for data in layouts(built.data))]


def events_of(replay, *telegrams):
    return [news.event for parsed in telegrams for news in replay.take(parsed) if news.event.data.changes]


def ids(*telegrams):
    return [event.id for event in events_of(Replay(), *telegrams)]


def test_there_is_a_series_for_every_product():
    assert set(SERIES) == set(Product)


@pytest.mark.parametrize("product", SERIES)
def test_any_interleaving_with_gaps_ends_as_the_feed_alone_and_never_goes_back(product):
    rng = random.Random(product)
    for _ in range(4):
        series = [copies(SERIES[product](n, lambda *among: rng.choice(among))) for n in range(5)]
        alone = Replay()
        expected = [event.id for event in events_of(alone, *(each[0] for each in series))]
        assert expected and ids(*(copy for each in series for copy in rng.sample(each, 2))) == expected
        for _ in range(8):
            arriving = [copy for each in series for copy in rng.sample(each, rng.randint(1, 2))]
            rng.shuffle(arriving)
            replay, last = Replay(), {}
            for event in events_of(replay, *arriving):
                for change in event.data.changes:
                    time, kind = last.get(key_of(change), (START - HOUR, change.before))
                    assert event.time > time and change.before == kind
                    last[key_of(change)] = event.time, change.after
            assert [(key_of(e), e.kind) for e in replay.in_force()] == [
                (key_of(e), e.kind) for e in alone.in_force()
            ]


def test_a_tie_does_not_depend_on_which_copy_came():
    for first, second in (("03", "43"), ("10", "33"), ("43", "33")):
        outcomes = set()
        for one, other in zip(
            *(copies(direct("VPWW55", 0, Issued(c))) for c in (first, second)), strict=True
        ):
            for order in permutations((one, other)):
                replay = Replay()
                events_of(replay, *order)
                outcomes.add(replay.in_force()[0].kind)
        assert len(outcomes) == 1


def test_the_copies_of_a_summary_are_one_summary():
    assert len({copy.digest for copy in copies(summary(0, Issued("05", figure=25)))}) == 1


def test_telegrams_that_differ_only_in_an_attribute_are_two():
    built = tsunami_warning(at(0), [Coast("370", "福井県", "51", height=3)])
    other = edited(built, 'description="', 'description="約')
    assert read(built.data).digest != read(other.data).digest


def test_an_overtaken_overflow_is_no_news():
    first, second = (
        river(at(n), "51", serial=n + 1, headline=f"氾濫発生箇所：{site}") for n, site in enumerate("甲乙")
    )
    first, second = read(first.data, first.name), read(second.data, second.name)
    assert (len(ids(first, second)), len(ids(second, first))) == (2, 1)


@pytest.mark.parametrize("product", SERIES)
def test_what_an_older_store_has_seen_by_its_bytes_is_no_news_in_another_copy(product):
    rng = random.Random(0)
    # All in one second, so that only their hashes order them.
    series = [copies(SERIES[product](0, lambda *among: rng.choice(among))) for _ in range(4)]
    before, after = Replay(), Replay()
    events_of(before, *(each[0] for each in series))
    after.states[False] = State(
        replace(r, stamp=replace(r.stamp, digest=r.stamp.digest.lstrip("-"), reported=EPOCH))
        if isinstance(r, Cell | Floor | HeldPart)
        else r
        for r in before.states[False].records.values()
    )
    assert events_of(after, *(each[1] for each in series)) == []


def test_the_copies_of_real_telegrams_have_one_digest_and_the_same_events(shared):
    paths = sorted((shared / "telegrams").glob("*/*.xml"))
    for path in (path for path in paths if "live" in path.parts or path.stat().st_size < 9000):
        data = path.read_bytes()
        try:
            feeds = read(data, path.name)
        except UnhandledTypeError:
            continue
        for pushed in (read(layout, feeds.origin.code) for layout in layouts(data)):
            assert (pushed.digest, ids(pushed)) == (feeds.digest, ids(feeds)), path.name
            news = [[(r.variant, r.marks) for r in cells(copy)] for copy in (pushed, feeds)]
            assert news[0] == news[1], path.name


def cells(parsed):
    replay = Replay()
    replay.take(parsed)
    return [cell.reading for state in replay.states.values() for cell in state.cells.values()]
