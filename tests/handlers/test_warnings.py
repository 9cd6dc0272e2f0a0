from collections import Counter
from datetime import datetime, timedelta

import msgspec
import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import Coast, summary_telegram, warning_telegram
from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.model import JST, Area
from handlers.registry import load, read
from handlers.warnings.upgrades import span_of
from tests.support.mutations import assert_survives_mutation
from tests.support.readings import details, edited
from tests.support.storms import FUKUI, TSURUGA, WAKKANAI, at, changes, direct, held, moves

BAY = Area("181234", "敦賀湾")
OLD = -365 * 24 * 60
"""Minutes back to when VPWW53 and VPWW54 still counted."""


@pytest.fixture
def replay():
    return Replay()


def from_file(replay, shared, pattern):
    (path,) = (shared / "telegrams").glob(f"*/*{pattern}*")
    return [change for event in replay.feed(path.read_bytes(), path.name) for change in event.data.changes]


def actions(found):
    return Counter(change.action for change in found if change.product == "warning")


def notices(found):
    return [change for change in found if change.product == "upgrade_notice"]


def with_properties(built, xml):
    return edited(built, "</Property>\n</Kind>", f"</Property>\n{xml}</Kind>")


def test_fukui_is_followed_from_level_five_to_its_lifting(replay, shared):
    assert actions(from_file(replay, shared, "fukui_L5")) == {"in_force": 8, "upgraded": 1}
    second = from_file(replay, shared, "fukui_downgrade")
    assert actions(second) == {"downgraded": 3, "upgraded": 1, "issued": 2}
    assert {(c.before.code, c.after.code) for c in second if c.action == "downgraded"} == {("33", "43")}
    assert actions(from_file(replay, shared, "fukui_release")) == {"lifted": 11}
    assert replay.in_force() == []


def test_chiba_alone_tells_old_warnings_from_new(replay, shared):
    found = from_file(replay, shared, "VPWW55_chiba")
    assert actions(found) == {"in_force": 22, "issued": 10, "upgraded": 10}


def test_next_kinds_in_the_sample_give_47_notices(replay, shared):
    found = notices(from_file(replay, shared, "15_11_02_150916_VPWW54"))
    assert len(found) == 47
    assert {c.after.code for c in found if c.hazard == "waves"} == {"37"}


def test_only_the_level_three_municipality_of_the_sample_is_told_of_level_four(replay, shared):
    found = from_file(replay, shared, "15_16_01_241031_VPWW56")
    (notice,) = notices(found)
    assert (notice.after.code, notice.forecast.in_force.code) == ("49", "09")
    assert "49" in {c.after.code for c in found if c.product == "warning" and c.area != notice.area}


def test_both_transitional_samples_expect_the_same_upgrades(shared):
    poor, rich = (
        {
            (c.area, c.after, c.forecast)
            for c in notices(from_file(Replay(), shared, f"15_12_03_161130_{code}"))
        }
        for code in ("VPWW53", "VPWW54")
    )
    assert len(poor) == 48
    assert poor == rich


def test_every_real_telegram_is_read_and_described_without_a_problem(shared):
    paths = [
        p for pattern in ("*VPWW5[3-9]*", "*VPWW6*") for p in (shared / "telegrams").glob(f"*/{pattern}")
    ]
    assert len(paths) > 40
    for path in paths:
        handler, telegram = load(path.read_bytes(), path.name)
        report = handler.read(telegram)
        assert report.problems == (), path.name
        assert len(handler.describe(telegram).blocks) >= 4, path.name
        for reading in report.readings:
            msgspec.json.decode(reading.details, type=handler.details[reading.product != "warning"])


def test_the_sample_coast_section_concerns_its_city(replay, shared):
    (coast,) = (c for c in from_file(replay, shared, "15_16_02_251222") if c.area.name == "舞鶴湾")
    assert coast.concerns == ("2620200",)
    assert {(f["stage"], f["value"]) for f in details(coast)["wave_height"]} == {
        ("criterion", 2),
        ("peak", 5),
    }


def test_built_telegrams_follow_the_schema(assert_valid):
    surge = Issued(
        "08", last="19", next_code="48", next_at=at(180), criteria_at=at(60), additions=("副振動",)
    )
    areas = {FUKUI: [surge, Issued("05"), Issued("20", "継続"), Issued("12", "解除")], TSURUGA: []}
    coasts = [Coast(BAY, (TSURUGA,), (Issued("38", condition="氾濫発生"),))]
    assert_valid(warning_telegram("VPWW57", at(0), areas, coasts=coasts).data)
    assert_valid(warning_telegram("VPWW53", at(0), areas).data)
    assert_valid(warning_telegram("VPWW55", at(0), {}, office_code="180000", info_type="取消").data)
    assert_valid(summary_telegram(at(0), areas, coasts=coasts).data)


@pytest.mark.parametrize(
    ("telegram", "hazard", "ladder"),
    [
        ("VPWW55", "heavy_rain", "10 advisory 2, 03 warning 3, 43 urgent 4, 33 emergency 5"),
        ("VPWW56", "landslide", "29 advisory 2, 09 warning 3, 49 urgent 4, 39 emergency 5"),
        ("VPWW57", "storm_surge", "19 advisory 2, 08 warning 3, 48 urgent 4, 38 emergency 5"),
        ("VPWW58", "wind", "15 advisory None, 05 warning None, 35 emergency None"),
        ("VPWW58", "wind", "13 advisory None, 02 warning None, 32 emergency None"),
        ("VPWW59", "waves", "16 advisory None, 07 warning None, 37 emergency None"),
        ("VPWW60", "heavy_snow", "12 advisory None, 06 warning None, 36 emergency None"),
    ],
)
def test_each_hazard_climbs_its_own_ladder(replay, telegram, hazard, ladder):
    steps = ladder.split(", ")
    found = changes(replay, *(direct(telegram, n, Issued(step[:2])) for n, step in enumerate(steps)))
    assert [f"{c.after.code} {c.after.severity} {c.after.level}" for c in found] == steps
    assert [c.action for c in found] == ["issued"] + ["upgraded"] * (len(steps) - 1)
    assert {c.hazard for c in found} == {hazard}


def test_minor_advisories_come_and_go_one_by_one(replay):
    codes = ["14", "17", "20", "21", "22", "23", "24", "25", "26", "27"]
    found = changes(replay, direct("VPWW61", 0, *map(Issued, codes)))
    assert " ".join(c.hazard for c in found) == (
        "thunderstorm snowmelt fog dry_air avalanche low_temperature frost ice_accretion snow_accretion other"
    )
    assert moves(replay, direct("VPWW61", 1, *map(Issued, codes[1:]))) == [("lifted", "14", None)]


@pytest.mark.parametrize(
    ("issued", "expected"),
    [
        (Issued("03", "継続"), ("in_force", None, "03")),
        (Issued("03", last="10"), ("upgraded", "10", "03")),
        (Issued("03", "危険警報から警報", "43"), ("downgraded", "43", "03")),
        (Issued("10", "特別警報から注意報"), ("downgraded", "33", "10")),
        (Issued("03", "解除"), ("lifted", "03", None)),
    ],
)
def test_a_cell_never_seen_takes_its_past_from_the_telegram(replay, issued, expected):
    assert moves(replay, direct("VPWW55", 0, issued)) == [expected]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("seen", [True, False])
def test_a_switch_to_snowstorm_is_one_change(replay, order, seen):
    if seen:
        changes(replay, direct("VPWW58", 0, Issued("05")))
    switch = direct("VPWW58", 1, *[Issued("05", "解除"), Issued("02")][::order])
    assert moves(replay, switch) == [("changed", "05", "02")]


def test_an_overflow_is_news_at_the_same_level(replay):
    changes(replay, direct("VPWW57", 0, Issued("38")))
    (change,) = changes(replay, direct("VPWW57", 1, Issued("38", "継続", "38", condition="氾濫発生")))
    assert (change.action, change.after.condition) == ("changed", "氾濫発生")


def test_an_overflow_on_a_second_coast_is_news(replay):
    def overflowing(minutes, *places):
        note = "<Significancy type='高潮危険度'/><Attention><Note>氾濫発生</Note></Attention>"
        parts = "".join(f"<Local><AreaName>{place}</AreaName>{note}</Local>" for place in places)
        built = direct("VPWW57", minutes, Issued("38", condition="氾濫発生"))
        return with_properties(
            built, f"<Property><SignificancyPart><Base>{parts}</Base></SignificancyPart></Property>"
        )

    changes(replay, overflowing(0, "東海岸"))
    assert moves(replay, overflowing(1, "東海岸", "西海岸"), overflowing(2, "西海岸")) == [
        ("changed", "38", "38")
    ]


def test_new_figures_update_the_cell_silently(replay):
    changes(replay, direct("VPWW58", 0, Issued("05", figure=20)))
    assert changes(replay, direct("VPWW58", 1, Issued("05", "継続", figure=23, additions=("突風",)))) == []
    assert details(replay.in_force()[0]) == {
        "additions": ["突風"],
        "risks": [{"type": "風危険度", "code": "30", "name": "警報級"}],
        "wind_direction": [{"direction": "南"}],
        "wind_speed": [{"type": "最大風速", "value": 23, "unit": "m/s", "text": "２３メートル"}],
    }


@pytest.mark.parametrize(
    ("telegram", "code", "field", "unit"),
    [
        ("VPWW57", "08", "tide", "m"),
        ("VPWW59", "07", "wave_height", "m"),
        ("VPWW60", "06", "snowfall", "cm"),
        ("VPWW61", "20", "visibility", "m"),
        ("VPWW61", "21", "humidity", "%"),
    ],
)
def test_figures_carry_their_units(replay, telegram, code, field, unit):
    (change,) = changes(replay, direct(telegram, 0, Issued(code, figure=7.5)))
    assert [(figure["value"], figure["unit"]) for figure in details(change)[field]] == [(7.5, unit)]


def test_local_divisions_peaks_and_incidents_are_kept(replay):
    xml = """<Property><Type>観測</Type>
    <SignificancyPart><Base><Local><AreaName>湾内</AreaName>
    <Significancy type="高潮危険度"><Name>警戒レベル５相当</Name><Code>51</Code></Significancy>
    <PeakTime><Date>７日</Date><Term>朝</Term></PeakTime></Local></Base></SignificancyPart>
    <TidalLevelPart><Base><Local><AreaName>湾内</AreaName>
    <jmx_eb:TidalLevel type="最高潮位" unit="m" condition="値なし"/></Local></Base></TidalLevelPart>
    <EventPart><Base><Local><AreaName>港</AreaName><Sentence>越流しています。</Sentence>
    <Event type="高潮"><EventName>越流</EventName><Time>2026-09-07T07:15:00+09:00</Time></Event>
    </Local></Base></EventPart></Property>"""
    (change,) = changes(replay, with_properties(direct("VPWW57", 0, Issued("38")), xml))
    found = details(change)
    assert (found["risks"][1]["local"], found["risks"][1]["peak"]) == ("湾内", "７日朝")
    tide = found["tide"][1]
    assert (tide["value"], tide["condition"], tide["stage"]) == (None, "値なし", "observed")
    assert found["incidents"] == [
        {"name": "越流", "text": "越流しています。", "local": "港", "at": "2026-09-07T07:15:00+09:00"}
    ]


def test_a_coast_section_concerns_its_municipalities_however_it_is_told():
    coasts = [Coast(BAY, (TSURUGA, FUKUI), (Issued("48"),))]
    areas = {FUKUI: [], TSURUGA: []}
    built = warning_telegram("VPWW57", at(0), areas, coasts=coasts)
    for telegram in (built, summary_telegram(at(0), areas, coasts=coasts)):
        (event,) = Replay().feed(telegram.data, telegram.name)
        (change,) = event.data.changes
        assert (event.subject, change.area, change.concerns) == ("180000", BAY, (FUKUI.code, TSURUGA.code))
    handler, telegram = load(built.data, built.name)
    assert handler.describe(telegram).coasts[0].gauges[0].criteria[0].value == 2


def test_a_coast_section_with_an_unplaced_municipality_concerns_its_prefecture(replay):
    built = summary_telegram(at(0), {FUKUI: []}, coasts=[Coast(BAY, (TSURUGA,), (Issued("48"),))])
    assert changes(replay, built)[0].concerns == ("18",)


def test_the_subject_is_the_forecast_area(replay):
    built = direct("VPWW55", 0, Issued("03"), area=WAKKANAI)
    assert [event.subject for event in replay.feed(built.data, built.name)] == ["011000"]


def test_the_drafts_landslide_title_is_recognised(replay):
    built = edited(direct("VPWW56", 0, Issued("09")), "（土砂）", "（土砂災害）")
    assert replay.feed(built.data)[0].data.telegram.code == "VPWW56"


def test_a_next_kind_is_a_notice_until_a_telegram_drops_it(replay):
    (notice,) = notices(changes(replay, direct("VPWW58", 0, Issued("15", next_code="05", next_at=at(360)))))
    forecast = notice.forecast
    assert (notice.action, notice.after.code, forecast.in_force.code) == ("issued", "05", "15")
    assert (forecast.start, forecast.until) == (at(360), at(540))
    assert forecast.text == "７日夜のはじめ頃までに暴風警報に切り替える可能性が高い"
    assert moves(replay, direct("VPWW58", 10, Issued("15", "継続"))) == [("ended", "05", None)]


def test_the_highest_of_several_next_kinds_is_the_notice(replay):
    higher = (
        "<NextKind><Name>暴風特別警報</Name><Code>35</Code><Sentence>８日未明までに</Sentence></NextKind>"
    )
    built = direct("VPWW58", 0, Issued("15", next_code="05", next_at=at(360)))
    (notice,) = notices(changes(replay, edited(built, "</NextKinds>", f"{higher}</NextKinds>")))
    assert (notice.after.code, notice.forecast.start) == ("35", at(720))
    assert [step["kind"]["code"] for step in details(notice)["upgrades"]] == ["05", "35"]


@pytest.mark.parametrize(
    ("telegram", "code", "level", "expected"),
    [
        ("VPWW56", "09", 4, ["49"]),
        ("VPWW56", "49", 4, []),
        ("VPWW56", "49", 5, ["39"]),
        ("VPWW57", "19", 4, ["48"]),
    ],
)
def test_a_criteria_period_is_a_notice_only_above_the_kind_in_force(replay, telegram, code, level, expected):
    found = changes(replay, direct(telegram, 0, Issued(code, criteria_at=at(60), criteria_level=level)))
    assert [(c.after.code, c.forecast.start, c.forecast.until) for c in notices(found)] == [
        (kind, at(60), at(300)) for kind in expected
    ]


def test_a_notice_is_news_again_only_when_it_comes_sooner(replay):
    def expecting(minutes, when):
        return direct("VPWW56", minutes, Issued("09", criteria_at=at(when)))

    changes(replay, expecting(0, 240))
    assert moves(replay, expecting(1, 300)) == []
    assert moves(replay, expecting(2, 120)) == [("changed", "49", "49")]


@pytest.mark.parametrize(
    ("phrase", "near", "start", "hours"),
    [
        ("７日夜のはじめ頃", (2025, 9, 7, 12), (2025, 9, 7, 18), 3),
        ("１日未明", (2025, 12, 31, 23), (2026, 1, 1, 0), 3),
        ("３１日夜遅く", (2026, 1, 1, 0), (2025, 12, 31, 21), 3),
        ("１２日２４時頃", (2025, 9, 12, 9), (2025, 9, 13, 0), 1),
    ],
)
def test_times_in_words_are_placed_near_the_telegram(phrase, near, start, hours):
    start = datetime(*start, tzinfo=JST)
    assert span_of(phrase, datetime(*near, tzinfo=JST)) == (start, start + timedelta(hours=hours))


def test_transitional_telegrams_say_nothing_after_the_switchover(replay):
    assert changes(replay, direct("VPWW53", 0, Issued("03")), direct("VPWW54", 0, Issued("03"))) == []


def test_an_archived_telegram_keeps_its_own_names_and_has_no_levels(replay):
    found = changes(replay, direct("VPWW54", OLD, Issued("03", condition="土砂災害"), Issued("04")))
    assert [(c.hazard, c.after.name, c.after.level) for c in found] == [
        ("heavy_rain", "大雨警報", None),
        ("flood", "洪水警報", None),
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_transitional_pair_gives_each_change_once(replay, order):
    issued = Issued("05", next_code="35", next_at=at(OLD + 360))
    pair = [direct(code, OLD, issued) for code in ("VPWW53", "VPWW54")][::order]
    assert moves(replay, *pair) == [("issued", None, "05"), ("issued", None, "35")]
    assert replay.in_force()[0].forecast.start == at(OLD + 360)


def test_vpww53_ends_a_notice_only_with_the_warning_under_it(replay):
    changes(replay, direct("VPWW54", OLD, Issued("15", next_code="05", next_at=at(OLD + 360))))
    assert moves(replay, direct("VPWW53", OLD + 1, Issued("15", "継続"))) == []
    lifting = direct("VPWW53", OLD + 2, Issued("15", "解除"))
    assert moves(replay, lifting) == [("lifted", "15", None), ("ended", "05", None)]


def test_a_time_series_gives_its_worst_figure(replay):
    times = "".join(
        f'<TimeDefine timeId="{n}"><DateTime>2025-09-07T1{n}:00:00+09:00</DateTime></TimeDefine>'
        for n in (1, 2, 3)
    )
    snow = "".join(
        f'<jmx_eb:SnowfallDepth refID="{n}" type="降雪量" unit="cm">{depth}</jmx_eb:SnowfallDepth>'
        for n, depth in ((1, 20), (2, 50), (3, ""))
    )
    series = f"""<MeteorologicalInfos><TimeSeriesInfo><TimeDefines>{times}</TimeDefines>
    <Item><Kind><Code>14</Code>
    <Property><SnowfallDepthPart><Base>{snow}</Base></SnowfallDepthPart></Property></Kind>
    <Area><Code>{FUKUI.code}</Code></Area></Item></TimeSeriesInfo></MeteorologicalInfos></Body>"""
    (change,) = changes(replay, edited(direct("VPWW54", OLD, Issued("14")), "</Body>", series))
    assert [(f["value"], f["at"]) for f in details(change)["snowfall"]] == [(50, "2025-09-07T12:00:00+09:00")]


@pytest.mark.parametrize(
    ("name", "severity"), [("暴風危険警報", "urgent"), ("新注意報", "advisory"), ("謎", "warning")]
)
def test_an_unknown_code_is_ranked_by_its_name_and_reported(replay, name, severity):
    built = direct("VPWW58", 0, Issued("45", name=name))
    (change,) = changes(replay, built)
    assert (change.hazard, change.after.severity) == ("wind", severity)
    assert "'45'" in read(built.data, built.name).report.problems[0]


@pytest.mark.parametrize(
    "issued",
    [Issued("99", name="新注意報"), Issued("99", "解除"), Issued("10", "新しい状態"), Issued("14")],
    ids=["lower", "lifted", "status", "another family"],
)
def test_what_is_not_understood_lowers_nothing(replay, issued):
    changes(replay, direct("VPWW55", 0, Issued("43")), direct("VPWW55", 1, issued))
    assert held(replay)[FUKUI.code, "heavy_rain"] == "43"


def test_an_item_with_an_unknown_code_clears_nothing_but_its_neighbour_does(replay):
    changes(replay, warning_telegram("VPWW61", at(0), {FUKUI: [Issued("14")], TSURUGA: [Issued("14")]}))
    changes(
        replay, warning_telegram("VPWW61", at(1), {FUKUI: [Issued("28", name="黄砂注意報")], TSURUGA: []})
    )
    assert held(replay) == {(FUKUI.code, "thunderstorm"): "14", (FUKUI.code, "other"): "28"}


def test_an_unreadable_figure_does_not_cost_the_warning(replay):
    built = edited(direct("VPWW56", 0, Issued("49", criteria_at=at(0))), "PT4H", "soon")
    assert moves(replay, built) == [("issued", None, "49")]
    assert "not a duration" in read(built.data, built.name).report.problems[0]


def test_a_telegram_without_municipalities_is_an_error():
    built = edited(direct("VPWW55", 0, Issued("03")), "（市町村等）", "（その他）")
    with pytest.raises(TelegramError, match="no Item"):
        read(built.data, built.name)


@pytest.mark.parametrize(
    ("code", "first", "second"),
    [
        ("VPWW56", Issued("09", criteria_at=at(60)), Issued("09", "継続", criteria_at=at(120))),
        (
            "VPWW58",
            Issued("15", next_code="05", next_at=at(60)),
            Issued("05", next_code="35", next_at=at(60)),
        ),
    ],
)
def test_damage_never_reads_as_an_all_clear(code, first, second):
    history = [warning_telegram(code, at(0), {FUKUI: [first], TSURUGA: [first]})]
    built = warning_telegram(code, at(1), {FUKUI: [second], TSURUGA: [Issued(first.code, "解除")]})
    optional = ("NextKinds", "CriteriaPeriod", "Property")
    assert_survives_mutation(history, built, rounds=400, undetectable=optional)
