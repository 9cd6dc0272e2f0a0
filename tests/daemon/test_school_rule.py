"""A school's rule, through storms, late telegrams, outages and reloads."""

import asyncio
import signal
from datetime import datetime, timedelta

import pytest
from aiohttp import web

import keiho
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import JST, Area
from tests.support.builder.bulletin import commentary
from tests.support.daemon import events, moves, route
from tests.support.stores import holds, refuse
from tests.support.virtual import virtual
from tests.support.weather import FUKUI, ONO, rain

TEN = {"at": "10:00", "in_force": "臨時休業", "clear": "午後から授業"}
RULE = {"at": "06:00", "in_force": "自宅待機", "clear": "平常どおり登校", "then": [TEN]}
LIFTING = {"after": "2h", "say": "{time} から授業"}
STAY, GO, CLOSED, AFTERNOON = (
    "06:00 自宅待機",
    "06:00 平常どおり登校.",
    "10:00 臨時休業.",
    "10:00 午後から授業.",
)
early = virtual(at="2027-01-12T04:50+09:00")


def school(receiver, name="school", keys=(), **rule):
    condition = {"areas": [FUKUI.code], "min_severity": {"default": "特別警報", "暴風": "警報"}}
    own = {"products": ["気象警報"], "changes": False, "health": False, "reports": [RULE | rule]}
    return route(receiver, name, **condition | own | dict(keys))


def at(clock):
    return datetime.fromisoformat(f"2027-01-12T{clock}").replace(tzinfo=JST)


def storm(clock, code="05", area=FUKUI):
    return warning_telegram("VPWW58", at(clock), {area: [Issued(code)]})


def lifted(clock):
    return storm(clock, "15")


def decisions(hook):
    """As "06:00 words", with a full stop if it is final, after "corrected" for a correction."""
    found = []
    for report in (e["data"]["report"] for e in events(hook, "snapshot") if "report" in e["data"]):
        outcome, text, final = report["decision"].values()
        assert (outcome == "unsure") == (text == "")
        found.append(f"{'corrected ' * report['correction']}{report['at'][11:16]} {text or '?'}{'.' * final}")
    return found


async def go_to(jma, clock, *telegrams):
    """The daemon sees that time come, and what JMA lists then."""
    jma.pass_time(at(clock) - jma.now() - timedelta(seconds=8))
    await asyncio.sleep(9)
    for telegram in telegrams:
        jma.publish(telegram)
    await asyncio.sleep(7)


@early
async def test_a_storm_morning_as_programs_and_parents_hear_it(launch, jma, hook, services):
    chat, english, easy = (services.add("slack") for _ in range(3))
    words = {"in_force": "<!channel> {stay}"}
    routes = (
        school(hook),
        school(chat, "chat"),
        school(english, "english", {"language": "en"}, **words),
        school(easy, "easy", {"language": "ja-easy"}),
    )
    first, _ = await launch(*routes), await launch(*routes)
    await go_to(jma, "05:12", storm("05:12"))
    await go_to(jma, "06:00")
    await first.stop(signal.SIGKILL)
    await go_to(jma, "08:20", lifted("08:20"))
    await go_to(jma, "10:00")
    assert decisions(hook) == [STAY, AFTERNOON] and not events(hook)

    report = keiho.decode(hook.posts[0].request.body).data.report
    assert report.decision == keiho.Decision(outcome=keiho.Outcome.IN_FORCE, text="自宅待機", final=False)
    assert [(r.kind.name, r.since, r.until) for r in report.reasons] == [("暴風警報", at("05:12"), None)]
    stay, afternoon = chat.posts
    assert tuple(post.notification.splitlines()[0] for post in chat.posts) == ("自宅待機", "午後から授業")
    assert "暴風警報 発表中（05:12 から）：福井県 福井市" in stay.text and "次の判断は 10:00" in stay.text
    assert "暴風警報・特別警報は出ていません" in afternoon.text and "05:12〜08:20" in afternoon.text
    assert "&lt;!channel&gt; {stay}" in str(english.posts[0].request.json)
    assert "in force since 05:12" in english.posts[0].text and "つぎは 10:00" in easy.posts[0].text


@early
async def test_a_final_decision_stands_and_only_an_earlier_telegram_corrects_it(launch, jma, hook, ops):
    await launch(school(hook), school(ops, "ono", {"areas": [ONO.code]}))
    await go_to(jma, "06:00")
    await go_to(jma, "06:02", storm("05:59"), storm("06:01", area=ONO))
    await go_to(jma, "10:00")
    await go_to(jma, "10:02", lifted("10:01"))
    assert decisions(hook) == [GO, f"corrected {STAY}", CLOSED] and not events(hook)
    assert decisions(ops) == [GO] and moves(events(ops)) == [("issued", ONO.code, "05")]


@early
async def test_a_kind_within_three_hours_of_clear_is_told_through_quiet_hours(launch, jma, hook, services):
    chat = services.add("slack")
    quiet = {"changes": True, "quiet": {"from": "22:00", "until": "12:00", "below": "emergency"}}
    daemon = await launch(school(hook, only_if="in_force"), school(chat, "chat", quiet))
    await go_to(jma, "06:00")
    await daemon.stop()
    await daemon.start()
    await go_to(jma, "08:58", storm("08:58"), rain(at("08:58"), "03"))
    assert "本日の判断のあとに" in chat.posts[-1].text and "暴風警報" in chat.posts[-1].notification
    await go_to(jma, "08:59", lifted("08:59"))
    await go_to(jma, "09:01", storm("09:01"))
    (told,) = events(hook)
    assert told["data"]["after_decision"] == at("06:00").isoformat() and not decisions(hook)


@early
async def test_forecasts_and_past_earthquakes_decide_nothing(launch, jma, hook, services):
    chat, keys = services.add("slack"), {"products": ["bulletin", "earthquake"], "min_severity": "警報"}
    await launch(school(hook, keys=keys, since="05:00"), school(chat, "chat", keys))

    def news(clock):
        shaken = Region("400", "福井県嶺北", "18", "6-", [Town(FUKUI.code, FUKUI.name, "6-")])
        quake = quake_report("VXSE53", at(clock), Source(at(clock), "福井県嶺北"), [shaken])
        return quake, commentary(at(clock), "線状降水帯予測", [Area("180010", "嶺北")])

    await go_to(jma, "05:30", *news("05:30"))
    await go_to(jma, "06:00")
    await go_to(jma, "06:30", *news("06:30"))
    assert decisions(hook) == [GO] and not events(hook)
    listed = {entry["product"] for entry in events(hook, "snapshot")[0]["data"]["in_force"]}
    assert listed == {"bulletin", "earthquake"} and chat.posts[0].notification.startswith(
        "平常どおり登校 ／ 🚨 地震"
    )


@early
async def test_doubt_gives_no_text_is_corrected_and_hides_no_known_kind(launch, jma, hook, ops, services):
    chat = services.add("slack")
    ono = school(ops, "ono", {"areas": [ONO.code]})
    await launch(school(hook, only_if="in_force"), ono, school(chat, "chat"))
    await go_to(jma, "05:59", storm("05:59", area=ONO))
    jma.spoil("extra*.xml", "503")
    await asyncio.sleep(100)
    assert (decisions(hook), decisions(ops)) == (["06:00 ?"], [STAY])
    assert "担当者" in chat.posts[0].notification
    assert not any(words in chat.text for words in ("自宅待機", "平常どおり", "は出ていません"))
    jma.mend()
    await asyncio.sleep(70)
    assert (decisions(hook), decisions(ops)) == (["06:00 ?", f"corrected {GO}"], [STAY])


@early
async def test_an_outage_never_reads_as_go_to_school(launch, jma, hook, ops):
    plain = school(ops, "plain", {"reports": [{"at": "06:00", "only_if": "in_force"}]})
    daemon = await launch(school(hook, only_if="in_force", on_lifting=LIFTING), plain)
    await daemon.stop()
    await go_to(jma, "07:10")
    for _ in range(2):
        await daemon.start()
        await asyncio.sleep(5)
        await daemon.stop()
    await go_to(jma, "10:20")
    await daemon.start()
    await asyncio.sleep(5)
    assert decisions(hook) == ["06:00 ?", AFTERNOON]
    assert [event["data"]["complete"] for event in events(ops, "snapshot")] == [False]


@early
async def test_a_late_clear_tells_of_the_kind_that_has_come_since(launch, jma, services):
    chat = services.add("slack")
    daemon = await launch(school(chat, only_if="in_force"))
    await daemon.stop()
    await go_to(jma, "06:30", storm("06:20"))
    await daemon.start()
    (post,) = await daemon.until(lambda: chat.posts)
    assert "平常どおり登校 ／ ❗ 現在 暴風警報 発表中" in post.text and "担当者が判断" in post.text


@early
async def test_a_late_clear_tells_of_a_kind_that_has_come_and_gone(launch, jma, hook, services):
    chat = services.add("slack")
    daemon = await launch(school(hook), school(chat, "chat", only_if="in_force"))
    await daemon.stop()
    await go_to(jma, "06:30", storm("05:10"), lifted("05:20"), storm("06:20"), lifted("06:25"))
    await daemon.start()
    (post,) = await daemon.until(lambda: hook.posts and chat.posts)
    assert "平常どおり登校 ／ ❗ 暴風警報" in post.notification and "06:20〜06:25" in post.notification
    assert "担当者が判断" in post.text and "05:10" not in post.text and "解除は" not in post.text
    (reason,) = keiho.decode(hook.posts[0].request.body).data.report.reasons
    assert (decisions(hook), reason.since, reason.until) == ([GO], at("06:20"), at("06:25"))


@pytest.mark.parametrize(
    ("listed", "expected", "changes"), [("08:50", [GO, f"corrected {STAY}", CLOSED], 0), ("09:10", [GO], 1)]
)
@early
async def test_a_very_late_telegram_corrects_or_is_told(launch, jma, hook, listed, expected, changes):
    await launch(school(hook))
    await go_to(jma, "06:00")
    await go_to(jma, "07:30")
    await go_to(jma, listed, storm("05:59"))
    await go_to(jma, "10:00")
    assert (decisions(hook), len(events(hook))) == (expected, changes)


@pytest.mark.parametrize(
    ("telegrams", "expected"),
    [
        ([storm("04:55"), lifted("05:01")], [STAY, AFTERNOON]),
        ([storm("04:55"), lifted("04:59")], [GO]),
        ([lifted("05:30"), storm("05:10")], [STAY, AFTERNOON]),
    ],
)
@early
async def test_since_counts_a_kind_that_has_ended(launch, jma, hook, telegrams, expected):
    daemon = await launch(school(hook, since="05:00"))
    await go_to(jma, "05:40")
    for telegram in telegrams:
        await daemon.committed(jma.publish(telegram))
    await daemon.stop()
    await daemon.start()
    await go_to(jma, "06:00")
    await go_to(jma, "10:00")
    assert decisions(hook) == expected


@early
async def test_a_rule_that_is_set_up_late_claims_nothing_of_the_time_before(launch, jma, hook, ops):
    daemon = await launch(route(hook))
    await go_to(jma, "05:30", storm("05:10"), lifted("05:20"))
    daemon.reload(routes=[school(hook, since="05:00")])
    await go_to(jma, "06:00")
    daemon.reload(routes=[school(hook, since="05:00"), school(ops, "new")])
    await go_to(jma, "10:00")
    assert (decisions(hook), decisions(ops)) == (["06:00 ?", AFTERNOON], [])


@early
async def test_on_lifting_waits_for_every_kind_and_counts_as_clear(launch, jma, hook):
    await launch(school(hook, on_lifting=LIFTING))
    await go_to(jma, "05:30", storm("05:30"), rain(at("05:30"), "33"))
    await go_to(jma, "06:00")
    await go_to(jma, "07:00", lifted("07:00"))
    await go_to(jma, "07:12", rain(at("07:10"), "43"))
    await go_to(jma, "07:13", storm("07:11"))
    await go_to(jma, "07:40", lifted("07:40"))
    await go_to(jma, "10:00")
    await go_to(jma, "12:39", storm("12:39"))
    await go_to(jma, "12:41", rain(at("12:41"), "33"))
    spoken = ["07:12 09:10 から授業.", "corrected 07:12 自宅待機", "07:40 09:40 から授業."]
    assert decisions(hook) == [STAY, *spoken] and moves(events(hook)) == [("upgraded", FUKUI.code, "05")]


@early
async def test_only_if_is_silent_unless_a_warning_is_hidden_or_was_told(launch, jma, services):
    calm, hidden, plain = (services.add("webhook") for _ in range(3))
    ono, twice = {"areas": [ONO.code]}, [{"at": ["05:00", "06:00", "10:00"], "only_if": "in_force"}]
    await launch(
        school(calm, "calm", only_if="in_force"),
        school(hidden, "hidden", ono, only_if="in_force"),
        school(plain, "plain", ono | {"reports": twice}),
    )
    await go_to(jma, "05:00")
    await go_to(jma, "05:30", rain(at("05:30"), "03", ONO))
    await go_to(jma, "06:00")
    await go_to(jma, "10:00", rain(at("09:30"), None, ONO))
    assert (decisions(calm), decisions(hidden)) == ([], [GO])
    assert [e["data"]["report"]["at"][11:16] for e in events(plain, "snapshot")][:2] == ["06:00", "10:00"]


@early
async def test_a_day_holds_through_a_new_name_other_places_and_other_times(launch, jma, hook, ops):
    ono = {"areas": [ONO.code]}
    daemon = await launch(school(hook), school(ops, "ono", ono))
    await go_to(jma, "05:30", storm("05:30"))
    await go_to(jma, "06:00")
    nine = {"then": [TEN | {"at": "09:00"}], "on_lifting": LIFTING}
    daemon.reload(routes=[school(hook, "renamed", ono, **nine), school(ops, "ono", at="06:30")])
    await go_to(jma, "06:10", rain(at("05:50"), "10"))
    await go_to(jma, "06:30")
    await go_to(jma, "09:00")
    await go_to(jma, "10:00")
    assert (decisions(hook), decisions(ops)) == ([STAY, "09:00 午後から授業."], [GO])

    jma.pass_time(timedelta(hours=20, minutes=20))
    with daemon.store() as store:
        await daemon.until(
            lambda: not [n for n in store.hkeys("keiho:state") if b"rule_day|2027-01-12T06:00" in n]
        )


@early
async def test_a_fallback_gets_even_a_clear_decision(launch, jma, hook, ops):
    await launch(school(hook, keys={"fallback": "spare"}), route(ops, "spare", areas=[ONO.code]))
    await go_to(jma, "05:59:50")
    hook.script += [web.Response(status=503) for _ in range(30)]
    await asyncio.sleep(100)
    assert decisions(ops) == [GO]


@virtual(at="2027-03-18T12:00+09:00")
async def test_check_says_the_rule_and_its_next_mornings_and_a_drill_plays_each_outcome(launch, services):
    chat = services.add("slack")
    days = {"days": "平日", "holidays": "skip", "except": ["2027-03-25..2027-04-06", "12-25..01-07", "04-08"]}
    daemon = await launch(school(chat, on_lifting=LIFTING, **days))
    printed = (await daemon.command("check")).stdout
    assert "06:00 の時点で、福井市に暴風警報・特別警報のいずれかが出ていれば「自宅待機」" in printed
    mornings = "2027-03-19 (Fri), 2027-03-23 (Tue), 2027-03-24 (Wed), 2027-04-07 (Wed), 2027-04-09 (Fri)\n"
    assert mornings in printed

    await daemon.command("drill", "typhoon", "--route", "school", "--step", "0")
    *words, unsure = (post.notification.splitlines()[0].removeprefix("【訓練】") for post in chat.posts)
    assert words == ["自宅待機", "臨時休業", "09:00 から授業", "午後から授業", "平常どおり登校"]
    assert "判断できません" in unsure


@pytest.mark.parametrize(
    ("scenario", "condition", "kind"),
    [
        ("typhoon", {"hazards": ["大雪"], "min_severity": "警報"}, "大雪警報"),
        ("typhoon", {"hazards": ["大雨"], "min_severity": "特別警報"}, "レベル５大雨特別警報"),
        ("earthquake", {"hazards": ["暴風"], "min_severity": "警報"}, "暴風警報"),
    ],
)
@early
async def test_a_drill_plays_each_outcome_of_a_rule_that_its_story_would_not_meet(
    launch, services, scenario, condition, kind
):
    chat = services.add("slack")
    daemon = await launch(school(chat, keys=condition))
    await daemon.command("drill", scenario, "--route", "school", "--step", "0")
    *words, _ = (post.notification.split()[0].removeprefix("【訓練】") for post in chat.posts)
    assert words == ["自宅待機", "臨時休業", "午後から授業", "平常どおり登校"]
    assert f"{kind} 発表中" in chat.posts[0].text


@early
async def test_a_refused_decision_never_follows_its_correction(launch, jma, hook):
    await launch(school(hook))
    refuse(hook, holds('"clear"'))
    await go_to(jma, "06:00")
    await go_to(jma, "06:01", storm("05:59"))
    await asyncio.sleep(60)
    assert decisions(hook) == [f"corrected {STAY}"]


@pytest.mark.parametrize("refused", ["decision", "change"])
@early
async def test_a_route_recovers_once_a_later_event_has_replaced_the_refused_one(launch, jma, hook, refused):
    daemon = await launch(school(hook))
    refuse(hook, holds('"clear"' if refused == "decision" else '"issued"'), 400)
    await go_to(jma, "06:00")
    await go_to(jma, "06:01", storm("05:59" if refused == "decision" else "06:01"))
    await go_to(jma, "06:03", storm("06:03", "35"))
    await asyncio.sleep(60)
    with daemon.store() as store:
        assert hook.posts and not store.exists("keiho:health", "keiho:trouble")
