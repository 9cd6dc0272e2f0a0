import itertools
import json
import random
import re
from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from shapely.geometry import Point, Polygon, shape

from consumer.demo.builder.marine import low, marine, outlined, sea, typhoon
from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.marine import SEAS, geojson, seas
from handlers.marine.details import MarineRadius
from handlers.marine.shapes import swept
from handlers.registry import load, read
from tests.support.forecasts import without
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import edited, problems

START = datetime(2026, 8, 1, 2, 20, tzinfo=UTC)
STORM = typhoon("22", "2612", (20, 135))
FOG = sea("11", "9010")
ICE = sea("10", "9050")
GALE = low("21", (45, 160))


def at(hours, *warnings, **options):
    return marine(START + timedelta(hours=hours), *warnings, **options)


def play(*telegrams):
    replay = Replay()
    return replay, [event for built in telegrams for event in replay.feed(built.data, built.name)]


def told(events):
    return [
        {(change.action, change.hazard, change.area.code) for change in event.data.changes}
        for event in events
    ]


def kinds(replay):
    return {(entry.hazard, entry.area.code): entry.kind.code for entry in replay.in_force()}


def details(entry):
    return json.loads(bytes(entry.details))


def only_details(*telegrams):
    (entry,) = play(*telegrams)[0].in_force()
    return details(entry)


def checked(geometry):
    """The polygons of a geometry, once it has been found to follow RFC 7946."""
    geometry = json.loads(msgspec.json.encode(geometry))
    whole = shape(geometry)
    assert whole.is_valid and whole.area > 0, geometry
    polygons = list(getattr(whole, "geoms", [whole]))
    for polygon in polygons:
        west, _, east, _ = polygon.bounds
        assert polygon.exterior.is_ccw and -180 <= west < east <= 180
    for member in geometry.get("geometries", [geometry]):
        for rings in member["coordinates"] if member["type"] == "MultiPolygon" else [member["coordinates"]]:
            assert rings[0][0] == rings[0][-1]
    return polygons


def holds(geometry, latitude, longitude):
    return any(polygon.covers(Point(longitude, latitude)) for polygon in checked(geometry))


def test_cells_are_typhoons_by_number_seas_by_code_and_the_rest_together():
    depression = typhoon("20", "", (9, 148), radii=0)
    replay, (event,) = play(at(0, STORM, FOG, ICE, GALE, depression))
    assert kinds(replay) == {
        ("wind", "2612"): "22",
        ("wind", "unnamed"): "21",
        ("fog", "9010"): "11",
        ("ice_accretion", "9050"): "10",
    }
    assert event.subject == "marine"
    assert {change.concerns for change in event.data.changes} == {()}
    assert "台風第12号（サオラー）" in {change.area.name for change in event.data.changes}


def test_a_typhoon_that_strengthens_is_upgraded_and_one_that_only_moves_is_silent():
    codes = ["20", "21", "22", "23", "23", "22"]
    issues = [at(6 * n, typhoon(code, "2612", (20 + n, 135))) for n, code in enumerate(codes)]
    _, events = play(*issues, at(36))
    assert [(c.action, c.after and c.after.severity) for event in events for c in event.data.changes] == [
        ("issued", "advisory"),
        ("upgraded", "warning"),
        ("upgraded", "warning"),
        ("upgraded", "urgent"),
        ("downgraded", "warning"),
        ("lifted", None),
    ]


@pytest.mark.parametrize("seconds", [-2, 0, 2])
@pytest.mark.parametrize("step", [1, -1])
def test_twins_give_one_event_in_either_order(seconds, step):
    def twins(hours, *warnings):
        time = START + timedelta(hours=hours, seconds=30)
        old = marine(time + timedelta(seconds=seconds), *warnings, code="VPZU52")
        return [old, marine(time, *warnings)][::step]

    _, events = play(*twins(0, STORM, FOG), *twins(6, STORM))
    assert told(events) == [
        {("issued", "wind", "2612"), ("issued", "fog", "9010")},
        {("lifted", "fog", "9010")},
    ]


def test_the_richer_twin_decides_even_if_it_left_a_moment_sooner():
    telegrams = [at(0, STORM, FOG), marine(START + timedelta(seconds=2), STORM, code="VPZU52")]
    for order in itertools.permutations(telegrams):
        assert ("fog", "9010") in kinds(play(*order)[0])


def test_the_old_type_decides_when_it_is_plainly_newer():
    replay, _ = play(at(0, STORM, FOG), edited(at(0, STORM, code="VPZU52"), "T02:20:00Z", "T02:21:00Z"))
    assert kinds(replay) == {("wind", "2612"): "22"}


def test_icing_that_only_the_old_type_gave_is_ended_by_it():
    assert kinds(play(at(0, ICE, code="VPZU52"), at(6, code="VPZU52"))[0]) == {}


def test_only_the_new_type_ends_icing():
    _, events = play(
        at(0, FOG, ICE), at(6, FOG, code="VPZU52"), at(6, FOG, ICE), at(12, code="VPZU52"), at(12)
    )
    assert told(events)[1:] == [{("lifted", "fog", "9010")}, {("lifted", "ice_accretion", "9050")}]


def test_an_extra_telegram_lifts_nothing_that_it_does_not_mention():
    stronger, other = typhoon("23", "2612", (21, 135)), typhoon("22", "2613", (10, 150))
    replay, events = play(
        at(0, STORM, FOG, GALE),
        at(3, stronger, code="VPZU53"),
        at(4, other, code="VPZU53"),
        at(5, code="VPZU53"),
    )
    assert told(events)[1:] == [{("upgraded", "wind", "2612")}, {("issued", "wind", "2613")}]
    assert len(replay.in_force()) == 4


def test_an_extra_telegram_moves_the_low_it_mentions_and_keeps_the_others():
    extra = at(3, low("22", (31, 141)), code="VPZU53")
    found = only_details(at(0, GALE, low("22", (30, 140))), extra)
    assert [system["centre"]["position"]["coordinates"] for system in found["systems"]] == [
        [141, 31],
        [160, 45],
    ]
    assert holds(found["geometry"], 45, 160)


@pytest.mark.parametrize(("longitude", "expected"), [(161, "21"), (150, "22")])
def test_an_extra_telegram_lowers_only_the_low_that_it_mentions(longitude, expected):
    replay, _ = play(at(0, low("22", (45, longitude))), at(3, GALE, code="VPZU53"))
    assert kinds(replay) == {("wind", "unnamed"): expected}


def test_any_order_of_arrival_gives_the_same_state():
    telegrams = [
        at(0, FOG, ICE),
        at(3, typhoon("23", "2611", (25, 130), radii=50), code="VPZU53"),
        at(6, sea("21", "9040"), code="VPZU52"),
        at(9, STORM, code="VPZU53"),
    ]
    expected = play(*telegrams)[0]
    assert {area for _, area in kinds(expected)} == {"9050", "9040", "2612"}
    for order in itertools.permutations(telegrams):
        assert play(*order)[0].in_force() == expected.in_force()


def test_the_picture_expires_when_jma_falls_silent_and_a_late_telegram_does_not_revive_it():
    replay, _ = play(at(6, STORM))
    assert replay.wait_until(START + timedelta(hours=27)) == []
    assert told(replay.wait_until(START + timedelta(hours=28))) == [{("expired", "wind", "2612")}]
    replay.wait_until(START + timedelta(days=5))
    late = at(0, FOG)
    assert replay.feed(late.data, late.name) == []
    assert replay.wait_until(START + timedelta(days=15)) == []
    assert replay.states[False].records == {}


def test_a_validity_already_past_does_not_hide_a_warning():
    assert kinds(play(at(0, STORM, valid_for=timedelta(days=-9)))[0]) == {("wind", "2612"): "22"}


def test_a_telegram_abridged_by_a_fault_at_jma_lifts_nothing():
    notice = "機器障害のため主な警報に限って簡易な内容で送信しています。"
    replay, events = play(at(0, STORM, FOG), at(6, STORM, notice=notice))
    assert (len(events), len(replay.in_force())) == (1, 2)


def test_a_cancellation_returns_to_the_telegram_before():
    replay, events = play(at(0, FOG), at(6, STORM), at(7, info_type="取消"))
    assert told(events)[-1] == {("withdrawn", "wind", "2612"), ("withdrawn", "fog", "9010")}
    assert kinds(replay) == {("fog", "9010"): "11"}


def test_an_unknown_code_is_delivered_and_clears_nothing_in_its_area():
    odd = at(6, typhoon("29", "2612", (21, 135)))
    _, events = play(at(0, STORM, FOG), odd)
    assert told(events)[1] == {("issued", "other", "2612"), ("lifted", "fog", "9010")}
    assert "'29'" in read(odd.data, odd.name).report.problems[0]


def test_a_warning_missing_from_the_body_is_taken_from_the_headline_and_holds_back_no_lifting():
    built = without(at(6, FOG), "MeteorologicalInfos", "日本海")
    assert told(play(at(0, STORM), built)[1])[1:] == [{("issued", "fog", "9010"), ("lifted", "wind", "2612")}]
    assert "not in the body" in problems(built)[0]


@pytest.mark.parametrize("code", ["VPZU53", "VPZU54"])
@pytest.mark.parametrize(("kind", "news"), [("22", []), ("23", [{("issued", "wind", "unnamed")}])])
def test_a_typhoon_that_has_lost_its_number_stays_and_is_news_only_if_stronger(code, kind, news):
    built = edited(at(6, typhoon(kind, "2612", (21, 135)), code=code), "<Number>2612<", "<Number><")
    replay, events = play(at(0, STORM), built)
    assert (told(events)[1:], kinds(replay)["wind", "2612"]) == (news, "22")


def test_an_unreadable_warning_that_the_headline_lacks_too_lifts_nothing():
    built = edited(at(6, STORM, FOG), "<Number>2612<", "<Number><")
    assert len(play(at(0, STORM, FOG, GALE), without(built, "Information", "日本海"))[0].in_force()) == 3


def test_where_the_headline_and_the_body_differ_the_body_is_used_and_it_is_reported():
    built = edited(at(0, STORM), "<Code>22<", "<Code>23<", 1)
    assert kinds(play(built)[0]) == {("wind", "2612"): "22"}
    assert "different kinds" in problems(built)[0]


def test_code_00_is_a_lifting_not_a_warning():
    built = edited(edited(at(6, STORM, FOG), "<Code>11<", "<Code>00<"), "海上濃霧警報", "海上警報解除")
    assert told(play(at(0, STORM, FOG), built)[1])[1:] == [{("lifted", "fog", "9010")}]


def test_an_overview_alone_is_an_all_clear():
    overview = edited(at(6, GALE), 'Infos type="全般海上警報"', 'Infos type="概況"')
    assert kinds(play(at(0, STORM), without(overview, "Information", "低気圧"))[0]) == {}


def test_a_telegram_that_lists_nothing_is_an_error_not_an_all_clear():
    built = at(0)
    with pytest.raises(TelegramError, match="lists no warning"):
        read(re.sub(rb"<Information.*</Information>", b"", built.data, flags=re.S), built.name)


def test_a_warning_whose_shape_is_unreadable_holds_everywhere():
    built = at(0, outlined("21", (30, 130), (31, 131), (32, 132)))
    found = only_details(built)
    assert found["approximate"] and holds(found["geometry"], 10, 170)
    assert read(built.data, built.name).report.problems == ("the outline encloses nothing",)


def test_damage_never_lifts_a_warning():
    warnings = (STORM, FOG, ICE, outlined("21", (30, 130), (35, 130), (35, 140)))
    assert_survives_mutation([at(0, *warnings)], at(6, *warnings))


def test_uneven_radii_are_semicircles():
    found = only_details(at(0, low("21", (30, 150), radii={"南": 600, "北": 120})))
    for geometry in (found["geometry"], found["systems"][0]["winds"][0]["areas"][0]["geometry"]):
        assert [holds(geometry, latitude, 150) for latitude in (19.8, 20.1, 31.9, 32.1)] == [0, 1, 1, 0]
        assert holds(geometry, 28, 160) and not holds(geometry, 31, 156)
    assert "approximate" not in found


def test_the_warned_area_follows_the_track_without_gaps():
    geometry = only_details(at(0, typhoon("22", "2612", (20, 130), (24, 130), (28, 134), radii=40)))[
        "geometry"
    ]
    assert holds(geometry, 22, 130) and holds(geometry, 26, 132) and not holds(geometry, 20, 134)


def test_shapes_and_fronts_are_cut_at_180_degrees():
    found = only_details(at(0, low("22", (50, -178), cold_front=[(50, -178), (46, 178), (40, 170)])))
    assert found["geometry"]["type"] == "MultiPolygon"
    assert [holds(found["geometry"], 50, longitude) for longitude in (178, -175, 0, 160)] == [1, 1, 0, 0]
    (system,) = found["systems"]
    assert system["centre"]["position"] == {"type": "Point", "coordinates": [-178, 50]}
    assert system["fronts"][0]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[-178, 50], [-180, 48]], [[180, 48], [178, 46], [170, 40]]],
    }


def test_overlapping_systems_make_a_collection_and_separate_ones_a_multipolygon():
    for longitude, expected in ((161, "GeometryCollection"), (130, "MultiPolygon")):
        geometry = only_details(at(0, GALE, low("21", (45, longitude))))["geometry"]
        assert (geometry["type"], len(checked(geometry))) == (expected, 2)


def test_any_outline_gives_valid_geojson_of_the_same_area():
    rng = random.Random(0)
    for _ in range(500):
        corners = [(rng.randint(177, 183), rng.randint(40, 46)) for _ in range(rng.randint(3, 7))]
        drawn = Polygon(corners)
        if drawn.convex_hull.area:
            expected = drawn if drawn.is_valid else drawn.convex_hull
            assert sum(p.area for p in checked(geojson.surface(corners))) == pytest.approx(expected.area)


def test_any_circle_gives_valid_geojson_that_holds_its_centre():
    rng = random.Random(0)
    for _ in range(100):
        track = [(rng.randint(100, 200), rng.randint(0, 65)) for _ in range(rng.randint(1, 2))]
        sides = rng.choice([("北", "南"), ("北東", "南西"), ("東", "西"), ("南東", "北西")])
        geometry = swept(track, [[MarineRadius(rng.randint(20, 2500), side) for side in sides]])
        assert holds(geometry, track[0][1], (track[0][0] + 180) % 360 - 180)


@pytest.mark.parametrize(
    ("code", "inside", "outside"),
    [
        ("9010", (40, 135), (33, 137)),
        ("9014", (46, 140), (36, 131)),
        ("9040", (29, 125), (40, 135)),
        ("9050", (53, 148), (45, 160)),
        ("9060", (58, -175), (45, 175)),
        ("9019", (40, 135), (33, 137)),
        ("9990", (20, 150), (-10, 150)),
    ],
)
def test_a_named_sea_has_an_approximate_outline(code, inside, outside):
    found = only_details(at(0, sea("21", code)))
    assert found["approximate"]
    assert holds(found["geometry"], *inside) and not holds(found["geometry"], *outside)


def test_every_sea_has_an_outline_of_its_own():
    outlines = {seas.outline(code) for code in SEAS}
    assert len(outlines - {seas.EVERYWHERE}) == len(SEAS)
    assert all(map(checked, outlines))


def test_built_telegrams_follow_the_schema(assert_valid):
    front = low("22", (50, 178), (51, -175), radii={"南": 600, "北": 120}, cold_front=[(50, 178), (40, 170)])
    assert_valid(at(0, STORM, FOG, front, outlined("21", (30, 130), (35, 130), (35, 140))).data)
    assert_valid(at(0, code="VPZU53").data)


def geometries(value):
    if isinstance(value, dict) and "Polygon" in str(value.get("type")):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from geometries(inner)


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ("11_06", "fog/9050/11 fog/unnamed/11 wind/1724/21 wind/9040/21 wind/9070/21 wind/unnamed/22"),
        ("11_07", "fog/unnamed/11 wind/unnamed/21"),
        ("11_08", "fog/9010/11 fog/unnamed/11 ice_accretion/9050/10 wind/unnamed/22"),
        ("12_03", "wind/1722/22 wind/unnamed/22"),
    ],
)
def test_real_telegrams_give_their_cells_with_valid_geometry(shared, sample, expected):
    (path,) = shared.glob(f"telegrams/samples/{sample}*VPZU*")
    replay = Replay()
    assert len(replay.feed(path.read_bytes())) == 1
    assert read(path.read_bytes(), path.name).report.problems == ()
    assert ["/".join((*cell, code)) for cell, code in kinds(replay).items()] == expected.split()
    for entry in replay.in_force():
        assert checked(details(entry)["geometry"]) and all(map(checked, geometries(details(entry))))


def test_a_real_typhoon_has_its_name_position_gale_area_and_forecasts(shared):
    (path,) = shared.glob("telegrams/samples/11_06*VPZU52*")
    handler, telegram = load(path.read_bytes(), path.name)
    (system,) = (warning.system for warning in handler.describe(telegram).warnings if warning.system.number)
    assert (system.name, system.centre.position.coordinates, system.centre.speed_kt) == (
        "HAIKUI",
        (121.3, 13.8),
        16,
    )
    assert [(area.name, area.radii[0].nm) for area in system.winds[0].areas] == [("強風域", 40)]
    assert [(step.max_wind_kt, step.circle.radii[0].nm) for step in system.forecasts] == [
        (40, 40),
        (45, 60),
        (55, 95),
        (55, 130),
    ]


def test_the_overview_and_the_sea_forecasts_are_described(shared):
    (path,) = shared.glob("telegrams/samples/*VPZU54*")
    handler, telegram = load(path.read_bytes(), path.name)
    whole = handler.describe(telegram)
    assert [centre.pressure_hpa for centre in whole.centres] == [1010, 1028]
    assert [front.type for front in whole.fronts] == ["warm", "cold", "stationary", "stationary"]
    assert (whole.forecasts[0].wind_mps, whole.forecasts[0].wave_height_m) == (13, 5)
    assert all(SEAS[forecast.sea.code].name == forecast.sea.name for forecast in whole.forecasts)
