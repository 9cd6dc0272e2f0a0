"""The key `acknowledge`."""

from pathlib import Path

import pytest

from consumer.settings.ladders import ways_to_answer
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, HttpSettings, Ladder, Step
from handlers.model import Severity

TARGET = "name: 施設長, changes: false"


def test_a_ladder_is_read_with_its_routes_looked_up(routes):
    steps = "[{after: 3m, to: NIGHT}, {after: 6分, to: [施設長, night]}]"
    night, _ = routes(f"name: night, acknowledge: {{from: レベル4, escalate: {steps}}}", TARGET)
    expected = Step(180, "night"), Step(360, "施設長"), Step(360, "night")
    assert night.acknowledge == Ladder(Severity.URGENT, steps=expected)
    assert [routes(f"acknowledge: {text}")[0].acknowledge for text in ("{}", "true", "false")] == [
        Ladder(),
        Ladder(),
        None,
    ]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("acknowledge: {escalate: [{after: 1m, to: 施設}]}", "no route is named 施設; did you mean"),
        ("acknowledge: {escalate: [{after: 1m}]}", "needs `after` and `to`"),
        ("acknowledge: {escalate: [{after: 5m, to: a}, {after: 3m, to: 施設長}]}", "counts from the alert"),
        ("acknowledge: {escalate: [{after: soon, to: a}]}", "not a duration"),
        ("acknowledge: {form: warning}", "not a known key"),
        ("acknowledge: true, changes: false", "no alert to acknowledge"),
        ("acknowledge: true", "in no `escalate`"),
    ],
)
def test_a_ladder_that_cannot_work_is_refused_with_its_line(routes, keys, cause):
    with pytest.raises(ConfigError, match=f"line [23]: .*{cause}"):
        routes(f"name: a, {keys}", TARGET)


def test_each_district_escalates_to_its_own_route_and_a_missing_one_costs_only_its_step(routes):
    Path("all.csv").write_text("担当,住所,上長\n東,福井市,hq\n西,大野市,\n", "utf-8")
    Path("east.csv").write_text("担当,住所\n東,福井市\n", "utf-8")
    steps = "[{after: 1, to: duty}, {after: 2, to: chief}, {after: 3, to: '{上長}'}]"
    others = "name: chief, changes: false, sites: {file: east.csv, per: 担当}", "name: hq"
    east, west, *_ = routes(
        f"name: duty, sites: {{file: all.csv, per: 担当}}, acknowledge: {{escalate: {steps}}}", *others
    )
    assert (east.ladder_routes, west.ladder_routes) == (("duty-東", "chief-東", "hq"), ("duty-西",))
    [fault] = load_settings(Path("k.yaml")).site_faults
    assert fault.row == "all.csv, row 3" and "chief has no route for duty-西" in fault.cause
    with pytest.raises(ConfigError, match="has `per`"):
        routes("acknowledge: {escalate: {after: 1, to: chief}}", *others)


@pytest.mark.parametrize(
    ("sink", "http", "can"),
    [
        ("slack", {}, False),
        ("ntfy", {}, True),
        ("slack", {"public_url": "https://a.example"}, True),
        ("slack", {"public_url": "https://a.example", "listen": None}, False),
        ("webhook", {"public_url": "https://a.example"}, False),
        ("webhook", {"token": "t"}, True),
    ],
)
def test_somebody_must_be_able_to_answer(routes, sink, http, can):
    [route] = routes(f"name: a, sink: {sink}, url: 'http://127.0.0.1:9/a', acknowledge: true")
    assert bool(ways_to_answer(route, {"a": route}, HttpSettings(**http))) is can
