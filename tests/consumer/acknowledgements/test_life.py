"""What opens a request, and when its steps fall due."""

from datetime import timedelta

import pytest

from consumer.acknowledgements import life
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.settings.model import Ladder, Step, Thresholds
from handlers.model import Area, Product, Severity
from handlers.traits import Threshold
from tests.support.builder.bulletin import commentary, weather_bulletin
from tests.support.builder.heat import heat_alert
from tests.support.builder.outlook import Expected, outlook
from tests.support.desk import FUKUI, ONO, START, Desk, at, rain, warning

WARNING = Threshold(Severity.WARNING)
LADDER = Ladder(steps=(Step(180, "night"), Step(360, "director"), Step(720, "night")))


def risen(*telegrams, ladder=LADDER, desk=None):
    """By the last of them."""
    desk = desk or Desk("福井市", "大野市", min_severity=Severity.ADVISORY)
    desk.events(*telegrams[:-1])
    events = desk.events(telegrams[-1])
    assert events
    return [entry for event in events for entry in life.risen_in(event, ladder)]


def request_for(*telegrams):
    return life.opened("id", "secret", "night", risen(*telegrams), START)


def quake(code, minutes, intensity):
    region = Region("400", "福井県嶺北", "18", intensity, [Town(FUKUI.code, FUKUI.name, intensity)])
    return quake_report(code, at(minutes), Source(START), [region])


@pytest.mark.parametrize(
    ("codes", "opens"),
    [("10", False), ("03", True), ("10 03", True), ("03 43", True), ("43 03", False), ("03 10", False)],
)
def test_only_a_rise_to_the_threshold_or_above_wants_an_answer(codes, opens):
    assert bool(risen(*(rain(n, {FUKUI: code}) for n, code in enumerate(codes.split())))) is opens


def test_a_forecast_wants_no_answer():
    assert not risen(outlook(START, [FUKUI], [Expected("heavy_rain", "41", at(360), at(720), areas=[FUKUI])]))
    north = [Area("180010", "嶺北")]
    assert not risen(commentary(START, "線状降水帯予測", north))
    assert risen(weather_bulletin(START, "線状降水帯発生", north))


def test_heat_and_waves_want_an_answer_only_where_they_are_named():
    heat, waves = heat_alert(START, "180000", START.date(), {"福井": 34}), warning("VPWW59", 0, {FUKUI: "07"})
    by_product = Ladder(thresholds=Thresholds(((Product.HEAT, WARNING), (Product.WARNING, WARNING))))
    by_hazard = Ladder(thresholds=Thresholds(hazards=(("heat", WARNING), ("waves", WARNING))))
    found = [[bool(risen(t, ladder=each)) for t in (heat, waves)] for each in (LADDER, by_product, by_hazard)]
    assert found == [[False, False], [True, False], [True, True]]


def test_a_quake_is_asked_about_once_unless_it_grows_and_is_never_cancelled():
    desk = Desk("福井市")
    request = life.opened("id", "secret", "night", risen(quake("VXSE51", 1, "5-"), desk=desk), START)
    assert not life.can_be_cancelled(request) and life.can_be_cancelled(request_for(rain(0, {FUKUI: "03"})))
    by_town = [
        entry for event in desk.events(quake("VXSE53", 3, "5-")) for entry in life.risen_in(event, LADDER)
    ]
    assert not life.unasked(by_town, [request], in_snapshot=False)
    assert life.unasked(risen(quake("VXSE53", 9, "6-"), desk=desk), [request], in_snapshot=False)


def test_a_further_rise_restarts_the_steps_only_if_it_is_graver_and_none_is_left():
    first = request_for(rain(0, {FUKUI: "03"}))
    alike, graver = risen(rain(0, {ONO: "03"})), risen(rain(0, {FUKUI: "43"}))
    halfway, finished = (life.stepped(first, LADDER, at(minutes))[0] for minutes in (7, 13))
    assert life.due_at(life.joined(halfway, LADDER, graver, at(8)), LADDER) == at(12)
    assert life.due_at(life.joined(finished, LADDER, alike, at(20)), LADDER) == at(13 + 15)
    assert life.due_at(life.joined(finished, LADDER, graver, at(20)), LADDER) == at(20 + 3)


def test_a_reload_that_moves_and_inserts_steps_repeats_none():
    request, routes = life.stepped(request_for(rain(0, {FUKUI: "03"})), LADDER, at(7))
    edited = Ladder(steps=(Step(60, "nurse"), Step(400, "night"), Step(410, "director"), Step(900, "night")))
    assert routes == ["night", "director"] and life.stepped(request, edited, at(8))[1] == ["nurse"]


def test_a_request_that_a_wrong_clock_dated_ahead_still_escalates():
    request, now = request_for(rain(0, {FUKUI: "03"})), START - timedelta(days=3)
    assert life.due_at(life.on_this_clock(request, now), LADDER) == now + timedelta(minutes=3)
    assert life.on_this_clock(request, at(-1)) == request
