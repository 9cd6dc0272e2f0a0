from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import geometry as shapes

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.marine import low, marine, outlined, sea, typhoon
from consumer.demo.builder.warnings import warning_telegram
from consumer.routing.geometry import Polygon, warned_area
from handlers.model import Area, Product, Severity
from tests.support.routing import Audience, one_route_each, route

START = datetime(2026, 9, 1, tzinfo=UTC)


def storm(hours, position, kind="23"):
    return marine(START + timedelta(hours=hours), typhoon(kind, "2618", position, radii=100))


def actions(told):
    return {name: [change[0] for change in changes] for name, changes in told.items()}


def test_a_typhoon_that_only_moves_is_news_where_it_arrives_and_where_it_leaves():
    audience = Audience(
        [
            route("south", near=((20, 135),)),
            route("north", near=((28, 135),)),
            route("both", near=((20, 135), (28, 135))),
            route("all", products=frozenset({Product.MARINE})),
        ]
    )
    assert actions(audience.hear(storm(0, (20, 135)))) == {
        name: ["issued"] for name in ("south", "both", "all")
    }
    assert actions(audience.hear(storm(6, (28, 135)))) == {"south": ["lifted"], "north": ["in_force"]}
    ended = audience.hear(marine(START + timedelta(hours=12), sea("11", "9050")))
    assert actions(ended) == {name: ["lifted"] for name in ("north", "both", "all")}


def test_a_point_that_a_strengthening_typhoon_leaves_hears_only_that_it_is_lifted():
    audience = Audience([route("south", near=((20, 135),)), route("north", near=((28, 135),))])
    audience.hear(storm(0, (20, 135), "22"))
    told = audience.hear(storm(6, (28, 135), "23"))
    assert actions(told) == {"south": ["lifted"], "north": ["in_force"]}
    assert told["south"][0][2:] == ("22", None)


def test_a_point_is_judged_by_the_low_over_it_and_not_by_a_worse_one_elsewhere():
    def lows(hours, near, far):
        return marine(START + timedelta(hours=hours), low(near, (30, 140)), low(far, (50, 170)))

    def heard(built):
        return [(action, before, after) for action, _, before, after in audience.hear(built).get("a", ())]

    audience = Audience([route("a", near=((30, 140),))])
    assert heard(lows(0, "20", "22")) == []
    assert audience.router.scopes["a"].in_force(audience.replay.in_force()) == []
    assert heard(lows(6, "21", "22")) == [("upgraded", "20", "21")]
    assert [
        entry.kind.code for entry in audience.router.scopes["a"].in_force(audience.replay.in_force())
    ] == ["21"]
    assert heard(lows(12, "21", "21")) == []
    assert heard(marine(START + timedelta(hours=18), sea("11", "9050"))) == [("lifted", "21", None)]


def test_points_are_found_on_both_sides_of_180_degrees():
    points = {"west": (45, 175), "on": (45, 180), "east": (45, -175), "outside": (45, 160)}
    audience = Audience([route(name, near=(point,)) for name, point in points.items()])
    gale = outlined("21", (40, 170), (40, -170), (50, -170), (50, 170))
    assert set(audience.hear(marine(START, gale))) == {"west", "on", "east"}


def test_a_sea_gets_its_parts_and_the_waters_in_it_but_not_its_neighbours():
    audience = Audience(
        one_route_each("日本海", "日本海北部", "日本海南部", "間宮海峡", "黄海", "オホーツク海")
    )
    assert set(audience.hear(marine(START, sea("21", "9014")))) == {"日本海", "日本海北部", "間宮海峡"}


def test_a_sea_gets_a_typhoon_that_is_over_it():
    audience = Audience(one_route_each("東シナ海", "オホーツク海"))
    assert audience.hear(storm(0, (15, 140))) == {}
    assert actions(audience.hear(storm(6, (29, 126)))) == {"東シナ海": ["in_force"]}


def test_land_and_sea_are_chosen_separately():
    both = frozenset({Product.WARNING, Product.MARINE})
    audience = Audience(
        [
            route("default"),
            route("land", "福井市"),
            route("land, asks for marine", "福井市", products=both),
            route("land and sea", "福井市", "日本海"),
            route("sea", "日本海", products=both),
            route("point", near=((40, 135),)),
        ]
    )
    rain = warning_telegram("VPWW55", START, {Area("1820100", "福井市"): [Issued("03")]})
    assert set(audience.hear(rain)) == {"default", "land", "land, asks for marine", "land and sea"}
    at_sea = {"land, asks for marine", "land and sea", "sea", "point"}
    assert set(audience.hear(marine(START, sea("21", "9010")))) == at_sea


def test_a_warning_without_a_shape_could_be_anywhere():
    assert warned_area(b"{}")[0].contains((135, 30))


GRID = st.tuples(st.integers(0, 9), st.integers(0, 9))
OUTLINES = st.lists(GRID, min_size=3, max_size=4, unique=True).filter(
    lambda ring: shapes.Polygon(ring).is_valid
)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(OUTLINES, OUTLINES, GRID)
def test_geometry_agrees_with_shapely(one, other, point):
    assert Polygon.of([one]).contains(point) == shapes.Polygon(one).intersects(shapes.Point(point))
    assert Polygon.of([one]).overlaps(Polygon.of([other])) == shapes.Polygon(one).intersects(
        shapes.Polygon(other)
    )


@pytest.mark.parametrize("code", ["VPZU52", "VPZU54"])
def test_points_in_jmas_samples_get_exactly_the_areas_that_contain_them(shared, code):
    points = [
        (latitude + 0.3, longitude + 0.3) for latitude in range(10, 60, 7) for longitude in range(110, 180, 7)
    ]
    audience = Audience([route(str(p), near=(p,), min_severity=Severity.NOTICE, drills=True) for p in points])
    told = audience.hear(min(shared.glob(f"telegrams/samples/*{code}*")))
    entries = audience.replay.in_force() + audience.replay.in_force(drill=True)
    areas = [shapes.shape(msgspec.json.decode(entry.details)["geometry"]) for entry in entries]
    inside = {str(p): sum(area.intersects(shapes.Point(p[::-1])) for area in areas) for p in points}
    assert {name: len(changes) for name, changes in told.items()} == {p: n for p, n in inside.items() if n}
    assert 0 < len(told) < len(points)
