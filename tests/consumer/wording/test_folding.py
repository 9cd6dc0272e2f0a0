import random

import pytest
from msgspec.structs import replace

from consumer.areas.table import AreaTable
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.events import InForce, SnapshotData, snapshot_event
from handlers import places
from handlers.japan import PREFECTURES
from handlers.model import NO_DETAILS, Kind, Product, Severity
from handlers.tsunami.tables import ENGLISH_COASTS
from handlers.unknown import severity_from_name
from handlers.warnings.kinds import KINDS
from tests.support.desk import START, Desk, all_towns, at, rain, towns, warning

CHIBA = towns("12")
both = pytest.mark.parametrize("language", ["ja", "en"])


def assert_fits(message):
    assert len(message.plain()) <= 3500 and len(message.title) <= 140


def test_a_whole_prefecture_is_named_as_one():
    message = Desk().tell(rain(0, dict.fromkeys(CHIBA, "33")))
    assert message.title.endswith("発表：千葉県全域") and message.sections[0].lines == ("千葉県全域",)


def test_a_larger_area_is_named_only_when_all_of_it_is_affected():
    (line,) = Desk().tell(rain(0, dict.fromkeys(CHIBA[:53], "33"))).sections[0].lines
    assert line == "千葉県：北部全域、" + "、".join(town.name for town in CHIBA[27:53])


@both
def test_level_5_is_listed_in_full_even_without_the_area_table(language):
    message = Desk(language=language, area_table=AreaTable.builtin()).tell(
        rain(0, dict.fromkeys(CHIBA, "33"))
    )
    known = AreaTable.builtin().name if language == "en" else lambda *_: None
    assert all((known(town.code, "en") or town.name) in message.sections[0].lines[-1] for town in CHIBA)
    assert "54" in message.title
    assert_fits(message)


def test_only_below_level_4_are_names_replaced_by_a_count():
    kinds = {town: "43" if number % 2 else "03" for number, town in enumerate(CHIBA)}
    urgent, lesser = Desk(language="en").tell(rain(0, kinds)).sections
    assert urgent.lines[0].count(" Town") == 27
    assert lesser.lines[0].count(" Town") == 15 and lesser.lines[0].endswith("and 12 more")


def test_a_labelled_town_is_never_folded_away():
    message = Desk("千葉県", (CHIBA[-1].code, "倉庫")).tell(rain(0, dict.fromkeys(CHIBA, "03")))
    assert message.sections[0].lines == (f"📍 倉庫（{CHIBA[-1].name}）", "千葉県全域")
    assert "倉庫" in message.title


def snapshot_of(codes_by_town):
    def entry(town, code):
        row = KINDS[code]
        kind = Kind(code, row.name, severity_from_name(row.name), row.level)
        fields = {"hazard": row.hazard, "area": town, "kind": kind, "forecast": None, "details": NO_DETAILS}
        return InForce(product=Product.WARNING, as_of=START, **fields)

    entries = tuple(entry(town, code) for town, codes in codes_by_town for code in codes)
    return snapshot_event("test", START, SnapshotData(in_force=entries))


@both
def test_a_typhoon_over_half_of_japan_names_each_prefecture_at_level_4_and_5(language):
    west = [town for town in all_towns() if town.code >= "25"]
    mixes = (("33", "49", "05", "14"), ("43", "09", "08", "07"), ("03", "29", "48", "16"))
    message = Desk(language=language).compose([snapshot_of((t, mixes[n % 3]) for n, t in enumerate(west))])
    assert_fits(message)
    essential = [section for section in message.sections if section.essential]
    assert len(essential) == 4
    for code in {town.code[:2] for town in west}:
        name = PREFECTURES[code].english if language == "en" else PREFECTURES[code].name
        assert all(f"{name} 18" in section.lines[0] for section in essential)


@both
def test_every_kind_everywhere_still_fits_and_keeps_each_level_4_and_5(language):
    codes = list(KINDS)
    everything = snapshot_of((town, [codes[n % len(codes)]]) for n, town in enumerate(all_towns()))
    message = Desk(language=language).compose([everything])
    assert_fits(message)
    for row in KINDS.values():
        if severity_from_name(row.name).rank >= 4:
            assert any(row.name in section.heading for section in message.sections if section.essential)


@both
def test_a_tsunami_on_every_coast_keeps_each_warned_coast_and_the_instruction(language):
    coasts = [
        Coast(code, f"第{code}沿岸", ("52", "51", "62")[n % 3], height=(10, 3, 1)[n % 3], arrival=at(10 + n))
        for n, code in enumerate(places.coasts())
    ]
    message = Desk(language=language).tell(tsunami_warning(at(0), coasts))
    assert_fits(message)
    assert "high ground" in message.sections[0].plain() or "高台" in message.sections[0].plain()
    for coast in (coast for coast in coasts if coast.kind != "62"):
        name = coast.name if language == "ja" else ENGLISH_COASTS[coast.code]
        assert any(
            name.lower() in section.plain().lower() for section in message.sections if section.essential
        )


def test_a_crowded_title_drops_a_tsunamis_figures_before_the_call_to_evacuate():
    def warned(minutes, height):
        coasts = [
            Coast(code, code, "52", height=height, arrival="第１波の到達を確認") for code in places.coasts()
        ]
        return tsunami_warning(at(minutes), coasts, status="訓練")

    title = Desk(language="en").tell(warned(0, 5), warned(5, "１０ｍ超")).title
    assert title.endswith(" — evacuate to high ground now") and len(title) <= 140


@both
def test_a_quake_felt_in_1500_municipalities_fits_and_names_the_worst_shaken(language):
    scale = ("7", "6+", "6-", "5+", "5-", "4", "3", "2", "1")
    regions = []
    for number, prefecture in enumerate(sorted({town.code[:2] for town in all_towns()})[:29]):
        steps = [scale[min(number // 2 + n % 3, 8)] for n in range(54)]
        shaken = [Town(t.code, t.name, step) for t, step in zip(towns(prefecture), steps, strict=False)]
        regions.append(Region(f"{200 + number}", f"第{number}地方", prefecture, steps[0], shaken))
    desk = Desk(language=language, min_severity=Severity.NOTICE)
    message = desk.tell(quake_report("VXSE53", at(0), Source(at(-3)), regions))
    assert_fits(message)
    assert [section.essential for section in message.sections[:5]] == [True] * 4 + [False]
    assert "震度７" in message.sections[0].heading
    assert PREFECTURES["02"][language == "en"] in message.sections[0].plain()


def test_a_long_headline_and_many_faults_do_not_burst_a_digest():
    desk = Desk(language="en")
    (event,) = desk.events(rain(0, dict.fromkeys(CHIBA[::2], "33")))
    telegram = replace(event.data.telegram, headline="雨" * 9000, office="台" * 900)
    faults = [desk.health(f"route:{number}", False, "x" * 900) for number in range(60)]
    message = desk.compose([replace(event, data=replace(event.data, telegram=telegram)), *faults])
    assert_fits(message)
    assert message.sections[0].lines[0].count(" Town") == 27
    assert message.sections[-1].heading == "57 more faults and recoveries"


@both
def test_a_digest_of_every_move_over_many_prefectures_fits_and_keeps_each_level_4_and_5(language):
    desk, chance = Desk(language=language), random.Random(1)
    codes = {
        "VPWW55": "10 03 43 33",
        "VPWW56": "29 09 49 39",
        "VPWW57": "19 08 48 38",
        "VPWW58": "15 05 35 32",
    }

    def round_of(minutes):
        for code, kinds in codes.items():
            for prefecture in range(30, 42):
                chosen = {town: chance.choice([*kinds.split(), None]) for town in towns(str(prefecture))[:8]}
                yield warning(code, minutes, chosen)

    desk.events(*round_of(0))
    message = desk.compose(desk.events(*round_of(1), *round_of(2)))
    assert_fits(message)
    headings = [section.heading for section in message.sections if section.essential]
    for code in ("43", "33", "49", "39", "48", "38", "35", "32"):
        named = [heading for heading in headings if KINDS[code].name in heading]
        assert any("発表中" in heading or "in force" in heading for heading in named)
        assert any("一時" in heading or "Peaked" in heading for heading in named)
