import re

import msgspec
import pytest
from lxml import etree

from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.japan import PREFECTURES
from handlers.places import coasts
from handlers.registry import load, read
from tests.support.builder.tsunami_observations import Gauge, tsunami_observations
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


def iwate(kind, **more):
    return Coast("210", "岩手県", kind, **more)


def miyagi(kind, **more):
    return Coast("220", "宮城県", kind, **more)


def warning(minutes, *coasts, **more):
    return tsunami_warning(after(minutes), coasts, **more)


@pytest.mark.parametrize(
    ("code", "severity"),
    [("52", "emergency"), ("53", "emergency"), ("51", "urgent"), ("62", "warning")]
    + [(code, "notice") for code in ("71", "72", "73")],
)
def test_the_code_decides_the_severity(code, severity):
    (change,) = told(Replay(), warning(0, iwate(code)))
    assert (change.action, change.after.code, change.after.severity) == ("issued", code, severity)
    assert (change.hazard, change.concerns, change.after.level) == ("tsunami", ("03",), None)


def test_a_warning_carries_height_arrival_quake_and_the_instruction_for_its_own_kind():
    coasts = iwate("53", height="巨大", arrival="津波到達中と推測"), miyagi("62", height=1, arrival=after(20))
    major, advisory = map(
        details, told(Replay(), warning(3, *coasts, source=Source(after(), magnitude=None)))
    )
    assert major["instruction"].startswith("大きな津波が襲い")
    assert (major["height"], major["arrival"]) == ({"text": "巨大"}, {"condition": "津波到達中と推測"})
    assert advisory["instruction"] == "海の中にいる人はただちに海から上がって、海岸から離れてください。"
    assert advisory["height"] == {"text": "１ｍ", "metres": 1}
    assert advisory["arrival"] == {"time": "2026-09-01T03:20:00+09:00"}
    assert major["quakes"] == [
        {
            "origin_time": "2026-09-01T03:00:00+09:00",
            "place": "三陸沖",
            "epicentre": {"type": "Point", "coordinates": [142.9, 38.0]},
            "depth_km": 10,
            "magnitude": None,
            "magnitude_text": "Ｍ８を超える巨大地震",
        }
    ]


def test_one_telegram_lifts_one_coast_and_keeps_another():
    replay = played(warning(0, iwate("62"), miyagi("51")))
    (change,) = told(replay, warning(60, iwate("60", last="62"), miyagi("51", last="51")))
    assert (change.action, change.area.code, change.concerns) == ("lifted", "210", ("03",))
    assert "instruction" not in details(change)
    assert kinds(replay) == {"220": "51"}


def test_a_coast_that_is_no_longer_listed_is_lifted():
    replay = played(warning(0, iwate("62"), miyagi("71")))
    assert actions(told(replay, warning(60, iwate("62")))) == {"220": "lifted"}


@pytest.mark.parametrize(("old", "new"), [("52", "53"), ("53", "52"), ("71", "72"), ("73", "71")])
def test_another_code_for_the_same_kind_is_no_news(old, new):
    replay = played(warning(0, iwate(old)))
    assert told(replay, warning(5, iwate(new))) == []
    assert kinds(replay) == {"210": new}


@pytest.mark.parametrize(
    ("kind", "old", "new", "news"),
    [
        ("52", 5, 10, True),
        ("52", 10, "１０ｍ超", True),
        ("52", "巨大", 10, True),
        ("52", 5, "巨大", True),
        ("52", "巨大", 5, False),
        ("52", "１０ｍ超", 10, False),
        ("52", 10, 5, False),
        ("51", "高い", 3, False),
        ("62", None, 1, False),
        ("71", None, "０．２ｍ未満", False),
    ],
)
def test_only_a_higher_expected_height_is_news(kind, old, new, news):
    replay = played(warning(0, iwate(kind, height=old)))
    assert actions(told(replay, warning(5, iwate(kind, height=new)))) == ({"210": "changed"} if news else {})


@pytest.mark.parametrize(
    ("kind", "last", "action"), [("52", "53", "in_force"), ("52", "51", "upgraded"), ("60", "62", "lifted")]
)
def test_a_coast_never_seen_is_judged_by_its_last_kind(kind, last, action):
    assert actions(told(Replay(), warning(0, iwate(kind, last=last)))) == {"210": action}


def test_one_events_all_clear_does_not_clear_another():
    replay = played(warning(0, iwate("51"), event_id="1"), warning(5, iwate("62"), event_id="2"))
    (change,) = told(replay, warning(60, iwate("50"), event_id="1"))
    assert (change.action, change.story) == ("lifted", "1")
    assert [(entry.story, entry.kind.code) for entry in replay.in_force()] == [("2", "62")]


def test_telegrams_that_share_an_id_are_one_event_and_renaming_it_is_silent():
    replay = played(warning(0, iwate("62"), event_id="2"))
    assert told(replay, warning(5, iwate("62"), event_id="2 1")) == []
    assert actions(told(replay, warning(60, iwate("60"), event_id="1"))) == {"210": "lifted"}


def test_observations_that_link_two_events_end_no_warning():
    replay = played(
        warning(0, iwate("51"), miyagi("62"), event_id="1"), warning(5, miyagi("51"), event_id="2")
    )
    assert told(replay, tsunami_observations(after(9), [Gauge("21001", "宮古", 1)], event_id="1 2")) == []
    assert kinds(replay) == {"210": "51", "220": "51"}
    assert len(replay.in_force()) == 2


def test_observations_add_details_and_never_set_a_kind():
    replay = played(warning(0, iwate("51", arrival=after(20))))
    restated = [iwate("52", arrival="第１波の到達を確認"), miyagi("51")]
    gauges = [Gauge("21001", "宮古", 1.2), Gauge("21002", "釜石"), Gauge("22001", "鮎川", 3)]
    buoys = [Gauge("21090", "岩手釜石沖", 0.4)]
    assert told(replay, tsunami_observations(after(25), gauges, coasts=restated)) == []
    assert (
        told(replay, tsunami_observations(after(26), buoys, coasts=[iwate("51", height=3)], offshore=True))
        == []
    )
    found = details_at(replay, "210")
    assert kinds(replay) == {"210": "51"}
    assert found["arrival"] == {"condition": "第１波の到達を確認"}
    assert found["observed"][0]["height"]["metres"] == 1.2
    assert [wave.get("condition") for wave in found["observed"]] == [None, "観測中"]
    assert [wave["name"] for wave in found["offshore"]] == ["岩手釜石沖"]
    assert found["estimated"]["height"]["metres"] == 3


@pytest.mark.parametrize(("offshore", "field"), [(False, "observed"), (True, "offshore")])
def test_withdrawn_observations_leave_the_warning_in_force(offshore, field):
    observed = tsunami_observations(after(9), [Gauge("21001", "宮古", 1)], offshore=offshore)
    replay = played(warning(0, iwate("51")), observed)
    assert field in details_at(replay, "210")
    assert told(replay, tsunami_observations(after(10), offshore=offshore, info_type="取消")) == []
    assert field not in details_at(replay, "210")
    assert kinds(replay) == {"210": "51"}


@pytest.mark.parametrize("minutes", [5, 9])
def test_a_withdrawn_warning_is_not_called_lifted(minutes):
    replay = played(warning(0, iwate("62")), warning(1, miyagi("62"), event_id="9"), warning(5, iwate("51")))
    (change,) = told(replay, warning(minutes, iwate("51"), info_type="取消"))
    assert (change.action, change.before.code, change.after) == ("withdrawn", "51", None)
    assert kinds(replay) == {"220": "62"}


def test_a_withdrawn_all_clear_brings_the_warning_back():
    replay = played(warning(0, iwate("51")), warning(30, iwate("50")))
    (change,) = told(replay, warning(32, iwate("50"), info_type="取消"))
    assert (change.action, change.before, change.after.code) == ("withdrawn", None, "51")


def test_a_forecast_expires_at_its_valid_time_unless_it_is_prolonged():
    replay = played(warning(0, iwate("71"), valid_until=after(hours=6)))
    assert told(replay, warning(350, iwate("71"), valid_until=after(hours=12))) == []
    assert replay.wait_until(after(hours=12, seconds=-1)) == []
    assert actions(changes_of(replay.wait_until(after(hours=12)))) == {"210": "expired"}
    assert told(replay, warning(351, iwate("71"), valid_until=after(hours=12))) == []
    assert kinds(replay) == {}


def test_a_forecast_alone_expires_after_a_day_if_it_gives_no_time():
    replay = played(warning(0, iwate("71")))
    assert actions(changes_of(replay.wait_until(after(days=1)))) == {"210": "expired"}


def test_a_warning_outlasts_any_valid_time_and_its_end_by_age_is_reported():
    replay = played(warning(0, iwate("51"), valid_until=after(hours=1)))
    assert replay.wait_until(after(days=9)) == []
    assert actions(changes_of(replay.wait_until(after(days=30)))) == {"210": "expired"}
    assert replay.states[False].records == {}


def test_a_late_warning_does_not_revive_a_lifted_one():
    replay = played(warning(60, iwate("60")))
    replay.wait_until(after(days=9))
    assert told(replay, warning(0, iwate("62"))) == []
    assert kinds(replay) == {}


def test_any_order_ends_in_the_same_state():
    final = assert_order_does_not_matter(
        [
            warning(0, iwate("62"), miyagi("71"), event_id="2"),
            warning(1, miyagi("51"), event_id="7"),
            warning(2, miyagi("51"), event_id="7", info_type="取消"),
            warning(5, iwate("52", height=5), miyagi("62"), event_id="1 2"),
            tsunami_observations(after(9), [Gauge("21001", "宮古", 1)], event_id="2 3"),
            warning(30, iwate("51", height=3), miyagi("60"), event_id="3"),
        ]
    )
    assert [(entry.story, entry.area.code, entry.kind.code) for entry in final] == [("1", "210", "51")]


def test_a_coast_concerns_all_its_prefectures_and_an_unknown_one_everyone():
    coasts = Coast("312", "東京湾内湾", "62"), Coast("712", "有明・八代海", "62"), Coast("999", "新設", "62")
    assert [change.concerns for change in told(Replay(), warning(0, *coasts))] == [
        ("12", "13", "14"),
        ("40", "41", "42", "43"),
        (),
    ]


def test_every_prefecture_but_the_landlocked_has_a_coast():
    coastal = {town[:2] for coast in coasts().values() for town in coast.towns}
    assert PREFECTURES.keys() - coastal == {"09", "10", "11", "19", "20", "21", "25", "29"}


def test_an_unknown_code_is_delivered_and_reported_and_lowers_nothing():
    replay = played(warning(0, iwate("52")))
    built = warning(5, iwate("99", kind_name="津波注意報解除"), miyagi("98", kind_name="新津波警報"))
    (change,) = told(replay, built)
    assert (change.area.code, change.after.severity) == ("220", "urgent")
    assert kinds(replay) == {"210": "52", "220": "98"}
    assert len(problems(built)) == 2


def test_an_unreadable_item_lifts_nothing_by_absence():
    replay = played(warning(0, iwate("51"), miyagi("62")))
    built = edited(warning(5, iwate("51"), miyagi("51")), "<Code>210</Code>", "<Code/>")
    assert actions(told(replay, built)) == {"220": "upgraded"}
    assert problems(built) == ("Forecast Item 1: Area/Code is missing or empty",)


def test_an_item_without_a_kind_holds_back_only_its_own_coast():
    replay = played(warning(0, iwate("51"), miyagi("62")))
    built = edited(warning(5, iwate("52"), Coast("250", "福島県", "62")), "<Code>52</Code>", "<Code/>")
    assert actions(told(replay, built)) == {"220": "lifted", "250": "issued"}
    assert kinds(replay) == {"210": "51", "250": "62"}


@pytest.mark.parametrize("valid_for", [-60, 0])
def test_a_lifting_whose_forecast_is_already_over_is_still_a_lifting(valid_for):
    replay = played(warning(0, iwate("52")))
    built = warning(90, iwate("72"), valid_until=after(90 + valid_for))
    assert actions(told(replay, built)) == {"210": "lifted"}
    assert kinds(replay) == {}


def test_the_forecast_left_by_a_lifting_expires():
    replay = played(warning(0, iwate("52")), warning(90, iwate("72"), valid_until=after(120)))
    assert actions(changes_of(replay.wait_until(after(121)))) == {"210": "expired"}


def test_an_all_clear_that_lists_no_coast_lifts_them_all():
    replay = played(warning(0, iwate("52")))
    all_clear = warning(5, iwate("50"))
    item = re.search("<Item>.*</Item>", all_clear.data.decode(), re.DOTALL)[0]
    assert actions(told(replay, edited(all_clear, item, ""))) == {"210": "lifted"}


def test_a_coast_in_the_headline_alone_is_lifted_and_reported():
    replay = played(warning(0, iwate("51"), miyagi("51")))
    named = "<Information><Item><Areas><Area><Code>210</Code></Area></Areas></Item></Information></Headline>"
    built = edited(warning(5, miyagi("51")), "</Headline>", named)
    assert actions(told(replay, built)) == {"210": "lifted"}
    assert "210" in problems(built)[0]


def test_a_bad_arrival_time_does_not_cost_the_warning():
    built = edited(warning(0, iwate("51", arrival=after(20))), "2026-09-01T03:20:00+09:00", "soon")
    assert kinds(played(built)) == {"210": "51"}
    assert problems(built) == ("ArrivalTime is not a time: 'soon'",)


def test_a_warning_without_any_coast_is_refused():
    built = warning(0, iwate("52"))
    item = re.search("<Item>.*</Item>", built.data.decode(), re.DOTALL)[0]
    with pytest.raises(TelegramError, match="no coast"):
        problems(edited(built, item, ""))


def test_damage_never_lifts_a_warning():
    first = warning(0, iwate("52", height=5), miyagi("62", height=1, arrival=after(20)))
    second = warning(5, iwate("52", height=10, arrival=after(9)), miyagi("51"))
    assert_survives_mutation([first], second, undetectable=("Item",))
    assert_survives_mutation([first], tsunami_observations(after(9), [Gauge("21001", "宮古", 1)]), rounds=60)
    assert_survives_mutation([first], warning(9, iwate("52"), info_type="取消"), rounds=40)


def test_built_telegrams_are_valid(assert_valid):
    coasts = [
        iwate("53", height="１０ｍ超", arrival=after(9)),
        miyagi("51", height="高い", arrival="ただちに"),
    ]
    gauges = [Gauge("21001", "宮古", 1), Gauge("21002", "釜石")]
    for built in (
        warning(0, *coasts, valid_until=after(60)),
        warning(0, *coasts, info_type="取消"),
        tsunami_observations(after(), gauges, coasts=coasts),
        tsunami_observations(after(), gauges, coasts=coasts, offshore=True),
    ):
        assert_valid(built.data)


@pytest.mark.parametrize("series", ["32-39_11", "32-39_12", "32-39_13", "38-39_02"])
def test_jmas_sequences_match_each_warning_telegram_in_any_order(shared, series):
    found = samples(shared, f"{series}_*VTSE??")
    replay = Replay()
    expected = {}
    for parsed, path in found:
        replay.take(parsed)
        if parsed.origin.code == "VTSE41":
            items = etree.parse(path).iterfind(".//{*}Forecast/{*}Item")
            listed = {i.findtext("{*}Area/{*}Code"): i.findtext("{*}Category/{*}Kind/{*}Code") for i in items}
            expected = {coast: code for coast, code in listed.items() if code not in ("50", "60")}
        assert kinds(replay, drill=parsed.origin.drill) == expected
    assert_order_does_not_matter([parsed for parsed, _ in found], rounds=4)


@pytest.mark.parametrize(
    ("name", "left"), [("01*VTSE41", {}), ("02*VTSE51", {"210": "62"}), ("03*VTSE51", {"210": "62"})]
)
def test_jmas_withdrawals_end_a_warning_only_if_they_are_of_one(shared, name, left):
    ((parsed, _),) = samples(shared, f"38-39_03_{name}")
    replay = played(
        tsunami_warning(parsed.stamp.at.replace(minute=0), [iwate("62")], event_id="20210805103531")
    )
    assert actions(changes_of(news.event for news in replay.take(parsed))) == (
        {} if left else {"210": "withdrawn"}
    )
    assert kinds(replay) == left


def test_every_sample_reads_cleanly_and_is_described_in_full(shared):
    for parsed, path in samples(shared, "*VTSE??"):
        assert parsed.report.problems == ()
        data = path.read_bytes()
        assert read(data).handler is parsed.handler
        handler, telegram = load(data, path.name)
        described = msgspec.json.encode(handler.describe(telegram)).decode()
        assert all(name.text in described for name in telegram.body.iterfind(".//{*}Station/{*}Name"))
