"""Thresholds by product and hazard, labels, and routes of sites."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from json import loads

import pytest

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import encode
from consumer.routing.explain import as_json, explain
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from consumer.settings.model import RouteArea
from consumer.situation import Situation
from handlers.model import Area
from tests.support.areas import TABLE
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.routing import Audience, route

START = datetime(2026, 9, 1, tzinfo=UTC)
FUKUI, TSURUGA = Area("1820100", "福井市"), Area("1820200", "敦賀市")


@pytest.fixture
def routes(tmp_path):
    def read(keys):
        (tmp_path / "keiho.yaml").write_text(f"routes: [{{name: a, {keys}}}]\n", encoding="utf-8")
        return load_settings(tmp_path / "keiho.yaml").routes

    return read


def warning(code, kind, minute=0, areas=(FUKUI,)):
    return warning_telegram(code, START + timedelta(minutes=minute), {area: [Issued(kind)] for area in areas})


def quake(intensity, minute=0):
    region = Region("400", "福井県嶺北", "18", intensity, [Town(FUKUI.code, FUKUI.name, intensity)])
    return quake_report("VXSE53", START + timedelta(minutes=minute), Source(START), [region])


HOUSE_RULE = "{default: 警報, 土砂災害: レベル2, wind: advisory, 地震: 震度4, 波浪: 特別警報}"


@pytest.mark.parametrize(
    ("rule", "built", "told"),
    [
        (HOUSE_RULE, warning("VPWW55", "10"), False),
        (HOUSE_RULE, warning("VPWW55", "03"), True),
        (HOUSE_RULE, warning("VPWW56", "29"), True),
        (HOUSE_RULE, warning("VPWW58", "15"), True),
        (HOUSE_RULE, warning("VPWW59", "07"), False),
        (HOUSE_RULE, quake("3"), False),
        (HOUSE_RULE, quake("4"), True),
        (HOUSE_RULE, tsunami_warning(START, [Coast("370", "福井県", "62")]), True),
        ("{津波: 警報}", tsunami_warning(START, [Coast("370", "福井県", "62")]), False),
        ("{warning: 特別警報, 大雨: 注意報}", warning("VPWW55", "10"), True),
        ("{warning: 特別警報, 大雨: 注意報}", warning("VPWW58", "05"), False),
        ("{暴風: 暴風警報}", warning("VPWW58", "15"), False),
        ("{警報: 特別警報, 暴風: 暴風警報以上}", warning("VPWW58", "05"), True),
        ("{大雨: レベル４大雨危険警報}", warning("VPWW55", "03"), False),
        ("{大雨: レベル2大雨注意報}", warning("VPWW55", "10"), True),
        ("{地震: 震度3}", quake("2"), False),
        ("{地震: 震度3}", quake("3"), True),
        ("{地震: 震度6強}", quake("6-"), False),
        ("{地震: 震度6強}", quake("7"), True),
        ("{地震: 震度6強}", quake_advisory(START, "130"), True),
    ],
)
def test_a_threshold_holds_for_its_own_product_or_hazard_in_changes_and_snapshots(routes, rule, built, told):
    audience = Audience(routes(f"areas: 福井市, min_severity: {rule}"))
    assert bool(audience.hear(built)) is told
    assert bool(audience.router.scopes["a"].in_force(audience.replay.in_force())) is told


def test_whoever_was_told_by_a_threshold_of_their_own_hears_the_fall(routes):
    audience = Audience(routes("areas: 福井市, min_severity: {地震: 震度3}"))
    audience.hear(quake("3"))
    assert audience.hear(quake("2", 5)) == {"a": [("downgraded", "福井市", "3", "2")]}


def test_a_lower_threshold_for_a_hazard_lets_a_route_for_it_run(routes):
    assert Router(routes("hazards: 雷, min_severity: {雷: 注意報}"), TABLE).doubts == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (f"min_severity: {HOUSE_RULE}", []),
        ("min_severity: {土砂災害: レベル4}", ["hides level 3 of landslide, at"]),
        ("min_severity: {default: urgent, warning: 警報}", ["hides level 3 of flood, at"]),
        ("min_severity: urgent, products: tsunami", []),
        ("quiet: {from: '22:00', until: '06:00'}", []),
        ("quiet: {from: '22:00', until: '06:00', below: urgent}", ["`quiet` holds back level 3"]),
    ],
)
def test_check_warns_where_level_3_is_hidden(routes, keys, words):
    doubts = Router(routes(keys), TABLE).doubts
    assert all(word in doubt for word, doubt in zip(words, doubts, strict=True))


def test_check_explains_each_threshold(routes):
    lines = [text for _, text in explain(Router(routes(f"min_severity: {HOUSE_RULE}"), TABLE).scopes["a"])]
    assert {"wind: from advisory", "earthquake: from 震度4, which ranks as advisory"} <= set(lines)


def test_a_route_for_reports_only_gets_no_changes(routes):
    audience = Audience(routes("changes: false, reports: [{at: '07:00'}]"))
    assert audience.hear(warning("VPWW55", "03")) == {}
    assert len(audience.router.scopes["a"].in_force(audience.replay.in_force())) == 1


def sites(name, *rows):
    areas = (RouteArea(query, label, row=f"row {number}") for number, (label, query) in enumerate(rows, 2))
    return replace(route(name), areas=tuple(areas))


SHOPS = ("本店", "福井市大手3-10-1"), ("敦賀店", "敦賀市"), ("駅前店", "910-0006"), (None, "小浜市")


def test_changes_and_snapshot_entries_carry_the_labels_of_their_own_route():
    audience = Audience(
        [
            sites("hq", *SHOPS),
            sites("one", ("甲", "福井市")),
            sites("other", ("乙", "福井市")),
            route("plain", "福井市"),
        ]
    )
    events = audience.select(warning("VPWW55", "03", areas=(FUKUI, TSURUGA, Area("1820400", "小浜市"))))
    expected = {
        "hq": [["本店", "駅前店"], ["敦賀店"], []],
        "one": [["甲"]],
        "other": [["乙"]],
        "plain": [None],
    }
    told = {name: loads(encode(event))["data"]["changes"] for event, (name,) in events}
    assert {name: [change.get("labels") for change in changes] for name, changes in told.items()} == expected
    assert len({event.id for event, _ in events}) == 4
    situation = Situation(audience.replay.states[False], (), TABLE)
    snapshots = {name: situation.of(scope).snapshot(scope) for name, scope in audience.router.scopes.items()}
    assert {
        name: [entry.get("labels") for entry in loads(encode(data.in_force))]
        for name, data in snapshots.items()
    } == expected


def test_adding_a_shop_changes_the_fingerprint_of_its_route_alone():
    def prints(*north):
        router = Router([sites("north", *north), sites("south", SHOPS[1])], TABLE)
        return [scope.fingerprint for scope in router.scopes.values()]

    before, after = prints(SHOPS[0]), prints(SHOPS[0], SHOPS[2])
    assert [old == new for old, new in zip(before, after, strict=True)] == [False, True]


def test_bad_rows_are_all_listed_and_never_mean_all_japan():
    bad = [(f"店{number}", "未定") for number in range(30)]
    lost = replace(sites("lost", *bad), hazards=frozenset({"wind"}))
    audience = Audience([lost, sites("mixed", bad[0], SHOPS[0], ("川", "日本海"))])
    assert [fault.label for fault in audience.router.site_faults] == [label for label, _ in bad]
    assert set(audience.hear(warning("VPWW58", "05"))) == {"mixed"}
    assert set(audience.hear(quake_advisory(START, "120"))) == {"mixed"}


def test_check_gives_jmas_codes_for_each_area():
    queries = "910-0005", "横浜市", "横浜市鶴見区", "498-0000", "福井県", "多摩川", "東シナ海"
    (scope,) = Router([route("staff", *queries)], TABLE).scopes.values()
    found = loads(as_json(scope))
    assert (found["route"], found["areas"][0]) == (
        "staff",
        {"written": "910-0005", "label": None, "codes": ["1820100"]},
    )
    assert [area["codes"] for area in found["areas"][1:]] == [
        ["1410011", "1410012"], ["1410011"], ["2323500", "2430300"], ["180000"], ["830305000100"], ["9040"],
    ]  # fmt: skip
