import re
from collections import Counter

import pytest
from lxml import etree

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.state.diff import diff
from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.registry import load, read
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, details, problems
from tests.support.seismic import (
    actions,
    after,
    assert_order_does_not_matter,
    details_at,
    edited,
    kinds,
    played,
    samples,
    told,
)

SURUGA = Source(after(seconds=26), "駿河湾", "+34.8+138.5-20000/", 6.5)
FUJIEDA, YAIZU = "2221400", "2221200"
TOKYO_ID = "20260901030019"


def central(intensity, *towns):
    return Region("442", "静岡県中部", "22", intensity, towns)


def izu(intensity):
    return Region("440", "静岡県伊豆", "22", intensity)


def fujieda(intensity, **more):
    return Town(FUJIEDA, "藤枝市", intensity, **more)


def yaizu(intensity):
    return Town(YAIZU, "焼津市", intensity)


def report(number, minutes, *regions, source=SURUGA, **more):
    return quake_report(f"VXSE{number}", after(minutes), source, regions, **more)


FULL = report(53, 5, central("6-", yaizu("6-"), fujieda("4")))


def stories(replay):
    return {entry.story for entry in replay.in_force()}


@pytest.mark.parametrize(
    ("code", "name", "severity"),
    [
        ("1", "震度１", "notice"),
        ("3", "震度３", "notice"),
        ("4", "震度４", "advisory"),
        ("5-", "震度５弱", "warning"),
        ("5+", "震度５強", "urgent"),
        ("6-", "震度６弱", "emergency"),
        ("7", "震度７", "emergency"),
    ],
)
def test_the_intensity_decides_the_severity(code, name, severity):
    (change,) = told(Replay(), report(51, 2, central(code)))
    assert (change.after.code, change.after.name, change.after.severity) == (code, name, severity)
    assert (change.concerns, change.overview, change.after.level) == (("22",), False, None)
    assert details(change) == {"detected_at": "2026-09-01T03:00:00+09:00", "max_intensity": code}


@pytest.mark.parametrize(("old", "new", "action"), [("1", "2", "upgraded"), ("7", "6+", "downgraded")])
def test_a_revision_within_one_severity_is_news(old, new, action):
    replay = played(report(53, 5, central("7", fujieda(old))))
    assert actions(told(replay, report(53, 9, central("7", fujieda(new))))) == {FUJIEDA: action}


def test_municipalities_have_their_own_intensity_and_make_the_region_an_overview():
    replay = played(report(51, 2, central("6-")))
    assert actions(told(replay, FULL)) == {YAIZU: "issued", FUJIEDA: "issued"}
    assert {e.area.code: (e.kind.code, e.concerns, e.overview) for e in replay.in_force()} == {
        "442": ("6-", ("22",), True),
        YAIZU: ("6-", None, False),
        FUJIEDA: ("4", None, False),
    }
    assert details_at(replay, FUJIEDA) == {
        "region": "442",
        "quake": {
            "origin_time": "2026-09-01T03:00:00+09:00",
            "place": "駿河湾",
            "epicentre": {"type": "Point", "coordinates": [138.5, 34.8]},
            "depth_km": 20,
            "magnitude": 6.5,
            "magnitude_text": "Ｍ６．５",
        },
        "max_intensity": "6-",
        "tsunami": "この地震による津波の心配はありません。",
    }


@pytest.mark.parametrize("number", [52, 53, 61])
def test_a_telegram_without_intensities_erases_none(number):
    replay = played(FULL)
    before = kinds(replay)
    assert told(replay, report(number, 9, source=Source(SURUGA.time, magnitude=6.7))) == []
    assert kinds(replay) == before
    assert details_at(replay, FUJIEDA)["quake"]["magnitude"] == 6.7
    assert "tsunami" in details_at(replay, FUJIEDA)


def test_a_flash_after_the_location_adds_areas_and_keeps_the_hypocentre():
    replay = played(report(51, 2, central("4")), report(52, 3))
    (change,) = told(replay, report(51, 4, central("4"), izu("5-")))
    assert (change.area.code, details(change)["quake"]["place"]) == ("440", "駿河湾")


def test_a_flash_after_the_full_report_can_only_raise_and_then_speaks_for_itself():
    replay = played(FULL)
    (added,) = told(replay, report(51, 6, central("5+"), izu("4")))
    (raised,) = told(replay, report(51, 7, central("6+"), izu("4")))
    assert (added.area.code, added.overview) == ("440", False)
    assert (raised.action, raised.overview) == ("upgraded", False)
    assert kinds(replay)[FUJIEDA] == "4"


@pytest.mark.parametrize(
    ("event_id", "time"), [(TOKYO_ID, after()), ("20260901025959", after(-1)), ("20260901030059", after())]
)
def test_a_flash_under_another_id_is_the_same_story(event_id, time):
    replay = played(report(51, 2, central("6-"), event_id=event_id, source=Source(time)))
    assert actions(told(replay, FULL)) == {YAIZU: "issued", FUJIEDA: "issued"}
    assert stories(replay) == {"20260901030026"}


def test_two_offices_flashes_are_one_story():
    replay = played(report(51, 2, central("4"), event_id=TOKYO_ID))
    assert actions(told(replay, report(51, 3, central("4"), izu("3")))) == {"440": "issued"}
    assert len(stories(replay)) == 1


@pytest.mark.parametrize(
    "other",
    [
        report(51, 6, izu("4"), event_id=TOKYO_ID),
        report(51, 6, central("4"), source=Source(after(3))),
        report(53, 6, central("4"), event_id=TOKYO_ID),
    ],
    ids=["elsewhere", "later", "located"],
)
def test_another_quake_is_another_story(other):
    replay = played(FULL)
    assert [change.action for change in told(replay, other)] == ["issued"]
    assert len(stories(replay)) == 2


def test_a_flash_leaves_the_story_once_it_is_located_as_another_quake():
    replay = played(FULL, report(51, 6, central("4"), izu("4"), event_id=TOKYO_ID))
    told(replay, report(52, 7, event_id=TOKYO_ID))
    assert {(e.story, e.area.code) for e in replay.in_force() if len(e.area.code) == 3} == {
        ("20260901030026", "442"),
        (TOKYO_ID, "442"),
        (TOKYO_ID, "440"),
    }


@pytest.mark.parametrize(
    ("reported", "code", "severity"),
    [(None, "unreported", "warning"), ("4", "4", "warning"), ("5+", "5+", "urgent")],
)
def test_a_silent_station_counts_as_at_least_five_lower(reported, code, severity):
    town, region = told(Replay(), report(53, 5, central(reported, fujieda(reported, silent=True))))
    assert (town.after.code, town.after.severity, region.after) == (code, severity, town.after)
    assert details(town).get("reported_intensity") == ("4" if reported == "4" else None)


def test_a_code_given_twice_takes_the_higher_intensity():
    assert kinds(played(report(53, 5, central("4", fujieda("4"), fujieda("2")))))[FUJIEDA] == "4"


def test_an_unknown_magnitude_is_null_with_jmas_wording():
    replay = played(report(53, 5, central("7"), source=Source(after(), position="", magnitude=None)))
    assert details_at(replay, "442")["quake"] == {
        "origin_time": "2026-09-01T03:00:00+09:00",
        "place": "三陸沖",
        "magnitude": None,
        "magnitude_text": "Ｍ８を超える巨大地震",
    }


def test_a_position_in_minutes_is_read_as_degrees():
    built = report(53, 5, central("4"), source=Source(after(), position="-3430.0-13815.0+0/"))
    quake = details_at(
        played(edited(built, "<jmx_eb:Coordinate", '<jmx_eb:Coordinate type="震源位置（度分）"')), "442"
    )["quake"]
    assert (quake["epicentre"]["coordinates"], quake["depth_km"]) == ([-138.25, -34.5], 0)


def test_a_revision_that_drops_an_area_lifts_nothing():
    replay = played(FULL)
    assert told(replay, report(53, 9, central("6-", yaizu("6-")))) == []
    assert FUJIEDA not in kinds(replay)


def test_a_withdrawn_full_report_withdraws_the_whole_quake():
    replay = played(report(51, 2, central("6-"), event_id=TOKYO_ID), FULL)
    assert actions(told(replay, report(53, 9, info_type="取消"))) == dict.fromkeys(
        ("442", YAIZU, FUJIEDA), "withdrawn"
    )
    assert kinds(replay) == {}


def test_a_withdrawal_is_matched_by_event_id_alone():
    replay = played(report(51, 2, central("4")))
    assert told(replay, report(51, 3, info_type="取消", event_id=TOKYO_ID)) == []
    assert actions(told(replay, report(51, 4, info_type="取消"))) == {"442": "withdrawn"}


@pytest.mark.parametrize("number", [51, 52, 61])
def test_withdrawing_a_lesser_telegram_leaves_the_full_report(number):
    lesser = report(number, 8, *([central("6-")] if number == 51 else []), source=Source(SURUGA.time))
    replay = played(FULL, lesser)
    assert told(replay, report(number, 9, info_type="取消")) == []
    assert replay.in_force() == played(FULL).in_force()


def test_a_quake_leaves_silently_after_a_day_and_takes_no_other_with_it():
    replay = played(report(51, 2, central("6-"), event_id=TOKYO_ID), FULL, report(61, 200))
    told(replay, report(53, 600, izu("2"), source=Source(after(598))))
    assert replay.advance(after(4, days=1)) == []
    assert len(stories(replay)) == 2
    assert replay.advance(after(5, days=1)) == []
    assert kinds(replay) == {"440": "2"}
    assert told(replay, report(51, 3, central("7"))) == []
    assert replay.advance(after(days=3)) == []
    assert replay.states[False].records == {}


def test_dropping_an_old_quakes_parts_leaves_a_newer_quake_in_force():
    replay = played(FULL, report(53, 40 * 60, izu("2"), source=Source(after(40 * 60 - 3))))
    assert replay.advance(after(hours=50)) == []
    assert kinds(replay) == {"440": "2"}


def test_a_telegram_that_finds_stale_parts_is_told_and_clears_them_away():
    state = played(FULL).states[False]
    built = report(53, 72 * 60, izu("4"), source=Source(after(hours=72, minutes=-3)))
    outcome = diff(state, read(built.data, built.name), built.issued_at)
    state.apply(outcome.delta)
    assert actions(changes_of(outcome.events)) == {"440": "issued"}
    assert [entry.area.code for entry in state.in_force()] == ["440"]


def test_a_telegram_redraws_only_its_own_quake():
    replay = played(*(report(53, n * 5 + 3, izu("2"), source=Source(after(n * 5))) for n in range(1, 20)))
    (news,) = replay.take(read(FULL.data, FULL.name))
    assert {entry.story for entry in news.before + news.after} == {"20260901030026"}


def test_any_order_ends_in_the_same_state():
    later = Source(after(20))
    final = assert_order_does_not_matter(
        [
            report(51, 2, central("5+"), event_id=TOKYO_ID),
            report(52, 3),
            report(51, 4, central("6-"), izu("3"), event_id="20260901030010"),
            FULL,
            report(51, 6, central("6-"), izu("4")),
            report(61, 99, source=Source(SURUGA.time, magnitude=6.7)),
            report(53, 23, central("3"), source=later),
            report(53, 23, source=later, info_type="取消"),
        ]
    )
    assert {e.area.code: e.kind.code for e in final} == {"440": "4", "442": "6-", YAIZU: "6-", FUJIEDA: "4"}


def test_an_unknown_intensity_is_delivered_and_reported_and_lowers_nothing():
    replay = played(FULL)
    built = report(53, 9, central("6-", yaizu("不明"), fujieda("不明")))
    (change,) = told(replay, built)
    assert (change.area.code, change.after.severity) == (FUJIEDA, "warning")
    assert problems(built) == (
        f"unknown intensity '不明' in {YAIZU}",
        f"unknown intensity '不明' in {FUJIEDA}",
    )


def test_an_unreadable_municipality_costs_only_itself():
    replay = played(FULL)
    built = report(53, 9, central("6+", yaizu("6+"), fujieda(None)))
    assert actions(told(replay, built)) == {YAIZU: "upgraded", "442": "upgraded"}
    assert kinds(replay)[FUJIEDA] == "4"
    assert problems(built) == ("intensity of '藤枝市': MaxInt is missing or empty",)


def test_a_flash_without_any_intensity_is_refused():
    with pytest.raises(TelegramError, match="neither a hypocentre nor an intensity"):
        problems(report(51, 2))


def test_a_distant_quake_is_one_cell_for_everyone_ranked_by_its_tsunami_outlook():
    replay = Replay()
    chile = Source(after(), "チリ中部沿岸", "-36.1-072.6-60000/", 8.5)
    studying = {"source": chile, "distant": True, "tsunami": "日本への津波の有無については現在調査中です。"}
    (first,) = told(replay, report(53, 30, **studying))
    assert (first.hazard, first.area.name, first.concerns) == ("distant_earthquake", "チリ中部沿岸", ())
    assert first.after.severity == "advisory"
    assert told(replay, report(53, 40, **studying)) == []
    assert actions(told(replay, report(53, 50, **studying, comment="津波を観測"))) == {"distant": "changed"}
    (last,) = told(replay, report(53, 60, source=chile, distant=True))
    assert (last.action, last.after.severity) == ("downgraded", "notice")


def test_a_distant_eruption_is_not_called_an_earthquake():
    comment = "ベズィミアニィ火山で大規模な噴火が発生しました。"
    source = Source(after(), "カムチャツカ半島", "+55.9+160.6/", None, "Ｍ不明")
    built = report(53, 30, source=source, distant=True, comment=comment)
    (event,) = Replay().feed(built.data, built.name)
    (change,) = event.data.changes
    assert (change.hazard, details(change)["comment"]) == ("distant_eruption", comment)
    assert "地震" not in event.data.telegram.headline + change.after.name


def test_a_nankai_advisory_moves_one_cell_through_its_stages():
    replay = Replay()
    steps = [
        told(replay, quake_advisory(after(n), code)) for n, code in enumerate(["111", "130", "120", "190"])
    ]
    assert [(change.action, change.after and change.after.severity) for (change,) in steps] == [
        ("issued", "warning"),
        ("upgraded", "warning"),
        ("upgraded", "urgent"),
        ("lifted", None),
    ]
    assert {(change.hazard, change.concerns) for (change,) in steps} == {("nankai_trough", ())}
    assert told(replay, quake_advisory(after(-1), "120")) == []


@pytest.mark.parametrize(("stage", "days"), [("130", 7), ("120", 14), (None, 7)])
def test_an_advisory_expires_after_its_period(stage, days):
    replay = played(quake_advisory(after(), stage))
    assert replay.wait_until(after(-1, days=days)) == []
    assert [change.action for change in changes_of(replay.wait_until(after(days=days)))] == ["expired"]
    assert replay.wait_until(after(days=60)) == []
    assert replay.states[False].records == {}


def test_a_second_advisory_is_news_and_the_two_zones_are_apart():
    replay = played(quake_advisory(after()), quake_advisory(after(1), "190"))
    assert actions(told(replay, quake_advisory(after(60)))) == {"hokkaido_sanriku": "changed"}


def test_a_withdrawn_advisory_gives_way_to_the_one_before():
    first, second = (
        quake_advisory(after(), "111", event_id="1"),
        quake_advisory(after(60), "120", event_id="2"),
    )
    withdrawal = quake_advisory(after(70), "120", event_id="2", info_type="取消")
    replay = played(first, second)
    assert told(replay, quake_advisory(after(65), "120", event_id="3", info_type="取消")) == []
    (change,) = told(replay, withdrawal)
    assert (change.action, change.after.code) == ("withdrawn", "111")
    (change,) = told(replay, quake_advisory(after(80), "111", event_id="1", info_type="取消"))
    assert (change.action, change.after) == ("withdrawn", None)
    assert [e.kind.code for e in assert_order_does_not_matter([first, second, withdrawal])] == ["111"]


def test_routine_commentary_is_no_alert():
    assert told(Replay(), quake_advisory(after(), "200", keyword="定例解説")) == []


def test_an_unknown_stage_is_delivered_and_reported_and_ends_nothing():
    built = quake_advisory(after(9), "199", keyword="調査終了")
    assert kinds(played(built)) == {"nankai_trough": "199"}
    assert kinds(played(quake_advisory(after(), "120"), built)) == {"nankai_trough": "120"}
    assert "199" in problems(built)[0]


def test_damage_never_lifts_anything():
    assert_survives_mutation([FULL], report(53, 9, central("6+", yaizu("6+"), fujieda("4", silent=True))))
    assert_survives_mutation([FULL], report(51, 9, izu("4"), event_id=TOKYO_ID), rounds=60)
    assert_survives_mutation([quake_advisory(after(), "111")], quake_advisory(after(9), "120"), rounds=60)


def test_built_telegrams_are_valid(assert_valid):
    for built in (
        report(51, 2, central("4")),
        report(52, 3),
        report(53, 5, central("4", fujieda("4", silent=True))),
        report(53, 5, distant=True, comment="噴火"),
        report(61, 9, info_type="取消"),
        quake_advisory(after(), "120"),
        quake_advisory(after()),
    ):
        assert_valid(built.data)


def test_every_real_telegram_gives_jmas_own_intensities(shared):
    for parsed, path in samples(shared, "*VXSE5[123]", "*VXSE61", "*VYSE[56]0"):
        assert parsed.report.problems == ()
        replay = Replay()
        replay.take(parsed)
        found = kinds(replay, drill=parsed.origin.drill)
        root = etree.parse(path)
        areas = [*root.iterfind(".//{*}Pref/{*}Area"), *root.iterfind(".//{*}City")]
        codes = Counter(area.findtext("{*}Code") for area in areas)
        for area in (area for area in areas if codes[area.findtext("{*}Code")] == 1):
            stated = area.findtext("{*}MaxInt", "").strip()
            silent = "未入電" in "".join(area.itertext()) and stated < "5"
            assert found[area.findtext("{*}Code")] == (stated or (silent and "unreported"))


def test_every_station_is_described(shared):
    (path,) = (shared / "telegrams").glob("*/32-35_04_04_*.xml")
    handler, telegram = load(path.read_bytes())
    assert len(handler.describe(telegram).stations) == path.read_bytes().count(b"<IntensityStation>") > 0


@pytest.mark.parametrize(
    ("series", "count"), [("32-35_04", 2), ("32-35_06", 0), ("32-35_07", 1), ("32-35_08", 1), ("32-39_11", 1)]
)
def test_jmas_sequences_end_the_same_in_any_order(shared, series, count):
    found = samples(shared, f"{series}_*VXSE5[123]", f"{series}_*VXSE61")
    final = assert_order_does_not_matter([parsed for parsed, _ in found], rounds=3)
    assert len({entry.story for entry in final}) == count


def test_fujieda_is_not_given_its_regions_intensity(shared):
    ((parsed, _),) = samples(shared, "32-35_07_06_*")
    replay = Replay()
    replay.take(parsed)
    entries = {entry.area.code: entry for entry in replay.in_force()}
    assert (entries["442"].kind.code, entries["442"].overview) == ("6-", True)
    # JMA gives it 震度4 from one station, and two more as 5弱以上未入電.
    kind = entries[FUJIEDA].kind
    assert (kind.name, kind.condition, kind.severity) == ("震度４", "震度５弱以上未入電", "warning")


@pytest.mark.parametrize(("stage", "action"), [("190", "lifted"), ("120", "upgraded")])
def test_without_its_optional_code_an_advisory_is_read_by_its_title(stage, action):
    built = quake_advisory(after(5), stage)
    built = edited(built, re.search("(?s)<InfoSerial.*</InfoSerial>", built.data.decode())[0], "")
    assert actions(told(played(quake_advisory(after(0), "130")), built)) == {"nankai_trough": action}
    assert problems(built) == ()
