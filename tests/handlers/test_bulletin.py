from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

from handlers.model import Area
from handlers.registry import read
from tests.support.builder.bulletin import tornado_advisory, weather_bulletin
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, edited
from tests.support.seismic import played, told
from tests.support.stories import assert_all_read_cleanly, details_of, in_force_in_any_order, play, play_files

NORTH, SOUTH = Area("180010", "嶺北"), Area("180020", "嶺南")
FUKUI, TSURUGA = Area("1820100", "福井市"), Area("1820200", "敦賀市")
EXPECTED, FORMED, RECORD = "線状降水帯直前", "線状降水帯発生", "記録雨"


def at(minute):
    return datetime(2026, 8, 1, tzinfo=UTC) + timedelta(minutes=minute)


def bulletin(minute, tag, areas=(NORTH,), **options):
    return weather_bulletin(at(minute), tag, areas, **options)


def tornado(minute, areas=(FUKUI,), **options):
    return tornado_advisory(at(minute), areas, **options)


def summary(entries):
    return [(entry.area, entry.kind.code) for entry in entries]


@pytest.mark.parametrize(
    ("tag", "hazard", "severity"),
    [
        (EXPECTED, "linear_rainband", "warning"),
        (FORMED, "linear_rainband", "urgent"),
        (RECORD, "record_rain", "urgent"),
        ("短時間大雪", "heavy_snow", "warning"),
        ("暴風雪", "wind", "warning"),
        ("新しい現象", "other", "warning"),
    ],
)
def test_a_bulletin_is_issued_and_expires_after_three_hours(tag, hazard, severity):
    built = bulletin(0, tag)
    replay, [change] = play(built)
    assert (change.action, change.hazard, change.severity) == ("issued", hazard, severity)
    assert bool(read(built.data).report.problems) == (hazard == "other")
    assert replay.wait_until(at(179)) == []
    assert [change.action for change in changes_of(replay.wait_until(at(180)))] == ["expired"]
    assert replay.wait_until(at(60 * 24 * 9)) == []
    assert replay.states[False].records == {}


def test_each_keyword_of_a_bulletin_is_a_change():
    assert [change.hazard for change in play(bulletin(0, "台風 高潮"))[1]] == ["storm_surge", "typhoon"]


def test_a_formed_rainband_replaces_older_predictions_only_where_it_formed():
    story = [bulletin(0, EXPECTED, [NORTH, SOUTH]), bulletin(10, FORMED)]
    assert [(c.action, c.story) for c in play(*story)[1]] == [
        ("expired", "rainband_expected"),
        ("issued", "rainband_formed"),
    ]
    assert summary(in_force_in_any_order(*story)) == [
        (NORTH, "rainband_formed"),
        (SOUTH, "rainband_expected"),
    ]


def test_a_newer_prediction_gets_through_without_lowering_the_formed_rainband():
    story = [bulletin(0, EXPECTED), bulletin(10, FORMED), bulletin(20, EXPECTED)]
    assert [(c.action, c.after.code) for c in play(*story)[1]] == [("issued", "rainband_expected")]
    assert len(in_force_in_any_order(*story)) == 2


def test_a_corrected_prediction_is_not_a_newer_one():
    story = [bulletin(0, EXPECTED, event_id="a"), bulletin(10, FORMED)]
    assert play(*story, bulletin(20, EXPECTED, event_id="a", info_type="訂正"))[1] == []


def test_a_rainband_follow_up_tells_only_of_new_areas_and_prolongs_the_others():
    replay, changes = play(bulletin(0, FORMED), bulletin(60, FORMED, [NORTH, SOUTH]))
    assert [change.area for change in changes] == [SOUTH]
    assert replay.wait_until(at(239)) == []


def test_each_record_rain_is_news_also_in_the_same_area():
    _, [change] = play(bulletin(0, RECORD), bulletin(10, RECORD, rain_mm=[(FUKUI, 110)]))
    [seen] = details_of(change)["observations"]
    assert change.action == "issued"
    assert (seen["area"]["code"], seen["value"], seen["unit"]) == (FUKUI.code, 110, "mm")
    assert seen["time"] == "2026-08-01T09:10:00+09:00"


def test_a_further_snow_bulletin_is_news():
    assert [c.action for c in play(bulletin(0, "短時間大雪"), bulletin(60, "短時間大雪"))[1]] == ["changed"]


def test_a_cancellation_without_areas_withdraws_only_the_bulletin_with_its_event_id():
    story = [bulletin(0, RECORD, event_id="a"), bulletin(5, RECORD, event_id="b")]
    story.append(bulletin(10, RECORD, event_id="a", info_type="取消"))
    assert [(change.action, change.story) for change in play(*story)[1]] == [("withdrawn", "a")]
    assert [entry.story for entry in in_force_in_any_order(*story)] == ["b"]


def test_an_area_that_a_correction_drops_is_withdrawn():
    first = bulletin(0, FORMED, [NORTH, SOUTH], event_id="a")
    _, changes = play(first, bulletin(5, FORMED, event_id="a", info_type="訂正"))
    assert [(change.action, change.area) for change in changes] == [("withdrawn", SOUTH)]


def test_a_bulletin_without_its_tag_is_read_from_its_title():
    replay, _ = play(edited(edited(bulletin(0, RECORD), "Kind>", "Lost>"), "Area>", "Lost>"))
    assert summary(replay.in_force()) == [(Area("180000", "福井県"), "record_rain")]


@pytest.mark.parametrize("sighted_in", [(), (NORTH,)])
@pytest.mark.parametrize("codes", list(permutations(["VPHW50", "VPHW51"])))
@pytest.mark.parametrize("lag", [0, 1 / 60])
def test_a_tornado_pair_is_one_event(codes, sighted_in, lag):
    first, second = (tornado(lag * (code == "VPHW51"), code=code, sighted_in=sighted_in) for code in codes)
    _, [change] = play(first)
    assert (change.action, change.severity, change.area) == ("issued", "advisory", FUKUI)
    replay, changes = play(first, second)
    assert changes == []
    assert len(details_of(replay.in_force()[0]).get("sighted_in", [])) == len(sighted_in)


def test_a_sighting_during_an_advisory_is_news_once():
    story = [tornado(0), tornado(10, sighted_in=[NORTH])]
    assert [(c.action, c.after.condition) for c in play(*story)[1]] == [("changed", "目撃情報あり")]
    assert play(*story, tornado(10, code="VPHW51", sighted_in=[NORTH]))[1] == []
    assert play(*story, tornado(60))[1] == []


def test_an_area_listed_as_none_keeps_its_advisory_until_it_expires():
    replay, changes = play(tornado(0), tornado(30, [TSURUGA], spared=[FUKUI]))
    assert [(change.action, change.area) for change in changes] == [("issued", TSURUGA)]
    assert [(c.action, c.area) for c in changes_of(replay.wait_until(at(70)))] == [("expired", FUKUI)]


def test_an_unknown_tornado_code_is_delivered_and_reported():
    built = edited(tornado(0), "竜巻注意情報</Name>\n<Code>1", "竜巻警報</Name>\n<Code>2")
    assert [(change.after.name, change.severity) for change in play(built)[1]] == [("竜巻警報", "warning")]
    assert "unknown tornado code" in read(built.data).report.problems[0]


def test_a_cancelled_tornado_advisory_is_withdrawn():
    assert [change.action for change in play(tornado(0), tornado(5, info_type="取消"))[1]] == ["withdrawn"]


BUILT = [
    bulletin(5, RECORD, rain_mm=[(FUKUI, 100)]),
    bulletin(5, FORMED, event_id="a", info_type="訂正"),
    bulletin(5, FORMED, event_id="a", info_type="取消"),
    tornado(5, code="VPHW51", spared=[TSURUGA], sighted_in=[NORTH]),
]


@pytest.mark.parametrize("built", BUILT, ids=lambda built: built.code)
def test_damage_lifts_nothing(built):
    assert_survives_mutation([bulletin(0, FORMED, event_id="a"), tornado(0, [FUKUI, TSURUGA])], built)


def test_built_telegrams_are_valid(assert_valid):
    for built in BUILT:
        assert_valid(built.data)


@pytest.mark.parametrize("pattern", ["VPBS50", "VPHW5[01]"])
def test_real_telegrams_are_read_without_problems(shared, pattern):
    assert_all_read_cleanly(shared, pattern)


@pytest.mark.parametrize(
    "pair", [(f"19_{group}_0{n}", f"19_{group}_0{n + 1}") for group in ("08", "10") for n in (1, 3)]
)
def test_real_tornado_pairs_are_one_event(shared, pair):
    for order in permutations(pair):
        assert [len(changes) for changes in play_files(shared, *order)[1]] == [58, 0]


def test_real_predictions_tell_of_each_area_once(shared):
    _, changes = play_files(shared, "82_03_01", "82_03_02", "82_03_03")
    assert [[c.area.code for c in step] for step in changes] == [["400010"], ["400030", "400040"], ["400020"]]


def test_real_snowfall_is_given_by_station(shared):
    _, [[change]] = play_files(shared, "82_01_03")
    [seen] = details_of(change)["observations"]
    assert (seen["station"]["code"], seen["value"], seen["unit"]) == ("60026", 37, "cm")


def test_a_cancellation_withdraws_every_edition_under_its_event_id():
    editions = [bulletin(minute, RECORD, event_id="a") for minute in (0, 10)]
    replay = played(*editions)
    (change,) = told(replay, bulletin(12, RECORD, event_id="a", info_type="取消"))
    assert (change.action, change.after, replay.in_force()) == ("withdrawn", None, [])


def test_a_body_that_spares_every_town_is_not_overruled_by_the_headline():
    named = (
        '<Information type="竜巻注意情報（市町村等）"><Item><Areas><Area><Name>福井市</Name>'
        "<Code>1820100</Code></Area></Areas></Item></Information></Headline>"
    )
    built = edited(edited(tornado(0), "<Code>1</Code>", "<Code>0</Code>"), "</Headline>", named)
    assert played(built).in_force() == []
