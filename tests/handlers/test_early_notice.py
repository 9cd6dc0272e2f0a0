import random

import pytest

from consumer.state.replay import Replay
from handlers.model import Area
from handlers.registry import read
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.forecasts import assert_order_is_irrelevant, at, described, moves, play, without
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import changes_of, details, edited, problems

NORTH, SOUTH = Area("180010", "嶺北"), Area("180020", "嶺南")


def first(day, hour, *likely, areas=(NORTH,), minute=-25, **options):
    return early_notice(at(day, hour, minute), areas, likely, **options)


def later(day, hour, *likely, minute=-15, **options):
    return first(day, hour, *likely, minute=minute, later=True, **options)


def on(day, value="中", hazard="wind", **options):
    return Likely(hazard, value, at(day), at(day + 1), **options)


def routine(days, *likely, first_areas=(NORTH,), later_areas=(NORTH,)):
    for day in days:
        for hour in (5, 11, 17):
            yield first(day, hour, *likely, areas=first_areas)
            if hour != 5:
                yield later(day, hour, *likely, areas=later_areas)


@pytest.mark.parametrize(
    ("hazard", "level"),
    [
        ("heavy_rain", 1),
        ("landslide", 1),
        ("storm_surge", 1),
        ("heavy_snow", None),
        ("wind", None),
        ("waves", None),
    ],
)
def test_each_hazard_is_a_notice_with_jmas_sentence(hazard, level):
    (change,) = play(Replay(), first(1, 5, on(2, "高", hazard), text="警報を発表する可能性が高い。"))
    kind, forecast = change.after, change.forecast
    assert (change.action, change.product, change.hazard, change.area) == (
        "issued",
        "early_notice",
        hazard,
        NORTH,
    )
    assert (kind.code, kind.name, kind.severity, kind.level) == ("high", "高", "notice", level)
    assert (forecast.start, forecast.until, forecast.text) == (at(2), at(3), "警報を発表する可能性が高い。")


@pytest.mark.parametrize("ending", [(), (on(2, "なし"),)])
def test_a_notice_rises_falls_and_ends(ending):
    days = first(1, 5, on(2)), first(1, 11, on(2, "高")), first(1, 17, on(2)), first(2, 5, *ending)
    expected = [("issued", "medium"), ("upgraded", "high"), ("downgraded", "medium"), ("ended", None)]
    assert moves(play(Replay(), *days)) == expected


def test_rain_in_the_later_days_stands_for_landslide_too():
    found = play(Replay(), later(1, 11, on(5, hazard="heavy_rain")))
    assert [change.hazard for change in found] == ["heavy_rain", "landslide"]


def test_the_first_of_the_later_days_is_ignored():
    replay = Replay()
    assert moves(play(replay, first(1, 11, on(3)), later(1, 11, on(3, "高")))) == [("issued", "medium")]
    assert play(replay, first(1, 17, on(3)), later(1, 17)) == []


def test_neither_type_overwrites_the_other_and_no_day_counts_twice():
    replay = Replay()
    days = on(3), on(4), on(6, "高")
    play(replay, *routine([1], *days), first(2, 5, *days))
    (entry,) = replay.in_force()
    assert (entry.kind.code, entry.forecast.start) == ("high", at(6))
    assert [(p["from"][8:13], p["until"][8:13], p["code"]) for p in details(entry)["periods"]] == [
        ("03T00", "05T00", "medium"),
        ("06T00", "07T00", "high"),
    ]


def test_a_storm_that_comes_nearer_for_six_days_is_issued_once_and_ends_on_time():
    replay = Replay()
    assert moves(play(replay, *routine(range(1, 7), on(6, "高")))) == [("issued", "high")]
    (event,) = replay.wait_until(at(20))
    assert (event.time, moves(event.data.changes)) == (at(7), [("ended", None)])
    assert replay.states[False].records == {}


def test_the_first_days_take_a_day_over_from_the_later_days():
    replay = Replay()
    play(replay, *routine([1], on(4, "高")))
    assert moves(play(replay, first(2, 5, on(4)))) == [("downgraded", "medium")]


def test_a_storm_that_slips_into_the_later_days_does_not_flap():
    replay = Replay()
    play(replay, first(1, 11, on(3)), later(1, 11))
    assert play(replay, first(1, 17), later(1, 17, on(4))) == []
    assert replay.in_force()[0].forecast.start == at(4)


def test_a_storm_that_moves_into_the_first_days_is_only_sooner():
    replay = Replay()
    play(replay, first(1, 11), later(1, 11, on(4)))
    assert moves(play(replay, later(1, 17, minute=-28), first(1, 17, on(3)))) == [("changed", "medium")]


def test_an_ending_waits_for_the_other_type_no_longer_than_the_hour():
    replay = Replay()
    play(replay, first(1, 11, on(3)), later(1, 11), first(1, 17))
    (event,) = replay.wait_until(at(2))
    assert (event.time, moves(event.data.changes)) == (at(1, 17), [("ended", None)])


@pytest.mark.parametrize(("build", "days"), [(first, [2]), (first, [2, 3]), (later, [5]), (later, [4, 5])])
def test_an_ending_away_from_the_other_types_days_does_not_wait(build, days):
    replay = Replay()
    play(replay, first(1, 11, *map(on, days)), later(1, 11, *map(on, days)))
    assert moves(play(replay, build(1, 17))) == [("ended", None)]


def test_a_rise_does_not_wait_for_the_other_type():
    replay = Replay()
    play(replay, first(1, 11, on(3)), later(1, 11))
    assert moves(play(replay, first(1, 17, on(3, "高")))) == [("upgraded", "high")]
    assert len(details(replay.in_force()[0])["periods"]) == 1


@pytest.mark.parametrize(
    ("fine", "coarse", "concerned"),
    [
        (["180010", "180020"], ["180000"], ["180010", "180020"]),
        (["020010", "020020", "020030"], ["020200", "020010"], ["020020", "020030"]),
        (["014010", "014020", "014030"], ["014100", "014030"], ["014010", "014020"]),
    ],
)
def test_a_wider_area_of_the_later_days_hands_over_without_flapping(fine, coarse, concerned):
    fine, coarse = ([Area(code, "地方") for code in codes] for codes in (fine, coarse))
    storm = on(5, areas=[coarse[0], *(area for area in fine if area.code in concerned)])
    found = play(Replay(), *routine(range(1, 5), storm, first_areas=fine, later_areas=coarse))
    assert [(change.action, change.area.code) for change in found] == [("issued", code) for code in concerned]


def test_amami_has_its_own_subject_and_is_withdrawn_with_kagoshima():
    replay = Replay()
    areas = [Area("460010", "薩摩地方"), Area("460040", "奄美地方")]
    built, cancel = first(1, 5, on(2), areas=areas), first(1, 6, areas=areas, info_type="取消")
    assert [event.subject for event in replay.feed(built.data, built.name)] == ["460100", "460040"]
    assert moves(changes_of(replay.feed(cancel.data))) == [("withdrawn", None)] * 2


@pytest.mark.parametrize(("cancel", "left"), [(first, "waves"), (later, "wind")])
def test_a_cancellation_withdraws_the_days_of_its_own_type(cancel, left):
    replay = Replay()
    play(replay, *routine([1], on(2), on(5, hazard="waves")))
    assert moves(play(replay, cancel(1, 18, info_type="取消"))) == [("withdrawn", None)]
    assert [entry.hazard for entry in replay.in_force()] == [left]


def test_an_unreadable_or_missing_item_keeps_its_notice():
    calm = first(1, 11, areas=[NORTH, SOUTH])
    broken = edited(calm, 'refID="1"', 'refID="99"', 1)
    assert "180010" in problems(broken)[0]
    for built in (broken, without(calm, "Item", "嶺北")):
        replay = Replay()
        play(replay, first(1, 5, on(2), areas=[NORTH, SOUTH]))
        assert [change.area for change in play(replay, built)] == [SOUTH]


def test_an_unknown_likelihood_is_delivered_and_reported():
    built = first(1, 5, on(2, "極高"))
    (change,) = play(Replay(), built)
    assert (change.after.name, change.after.severity) == ("極高", "warning")
    assert problems(built) == ("unknown likelihood 極高",)


def test_arrival_order_does_not_matter():
    rng = random.Random(2)
    telegrams = [
        build(
            day,
            hour,
            on(day + 4, hazard="waves"),
            *(on(day + n, rng.choice(["高", "中", ""])) for n in range(6)),
        )
        for day in (1, 2, 3, 4)
        for hour in (5, 11, 17)
        for build in ((first,) if hour == 5 else (first, later))
    ]
    assert_order_is_irrelevant(telegrams, [at(2, 5), at(3, 10, 40), at(4, 18), at(7)], rounds=4)


@pytest.mark.parametrize("build", [first, later])
def test_damage_ends_nothing(build):
    days = on(2), on(5, "高", "heavy_rain")
    history = [first(1, 11, *days), later(1, 11, *days)]
    assert_survives_mutation(history, build(1, 19, *days), undetectable=("Kind",))


def test_describe_holds_the_first_day_and_what_is_out_of_season():
    built = later(1, 11, on(3, "高"), on(4, "なし"))
    (wind,) = [
        each for each in described(built.data, built.name)["properties"] if each["hazards"] == ["wind"]
    ]
    assert [each["value"] for each in wind["values"]] == ["高", "なし", "値なし", "値なし"]


def test_built_telegrams_follow_the_schema(assert_valid):
    for built in (*routine([1], on(2), on(5)), first(1, 2, text="文"), first(1, 6, info_type="取消")):
        assert_valid(built.data)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("live/*VPF[DW]6[01]_tokyo.xml", {"waves": "medium"}),
        ("samples/*VPFD61.xml", {"heavy_rain": "medium", "landslide": "medium"}),
        ("samples/*VPFW60.xml", dict.fromkeys(["heavy_rain", "landslide", "wind", "waves"], "high")),
    ],
)
def test_jmas_telegrams_give_their_notices(shared, pattern, expected):
    replay = Replay()
    for path in sorted((shared / "telegrams").glob(pattern)):
        assert read(path.read_bytes(), path.name).report.problems == ()
        replay.feed(path.read_bytes(), path.name)
    assert {entry.hazard: entry.kind.code for entry in replay.in_force()} == expected
