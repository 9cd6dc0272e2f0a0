"""Whatever keiho says of a place is true, whatever the filters, quiet hours, reloads and outages."""

import asyncio
import json
import re
from datetime import timedelta

import aiohttp
import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from tests.simulation.world import simulated
from tests.support.dmdata import DmdataStandIn
from tests.support.weather import CHIBA, FUKUI, ONO, rain

SEVEN = [{"at": "07:00"}]
BEFORE_SEVEN = "2026-09-07T06:59:30+09:00"
LEVEL_3, LEVEL_4, LEVEL_5 = "レベル３大雨警報", "レベル４大雨危険警報", "レベル５大雨特別警報"


async def play(world, *codes, area=FUKUI):
    for code in codes:
        world.issue(rain(world.now(), code, area))
        await asyncio.sleep(4)


async def reload(daemon, *routes):
    daemon.reload(routes=list(routes))
    await asyncio.sleep(8)


def title(text):
    return text.partition("\n")[0]


@pytest.mark.parametrize(
    ("language", "peak", "lifted", "in_force"),
    [("ja", f"一時 {LEVEL_4}", "解除", "発表中"), ("en", "Peaked at Level 4", "lifted", "in force")],
)
@simulated(at="2026-09-07T05:59+09:00")
async def test_a_digest_ends_with_the_lifting_that_the_threshold_hid(world, language, peak, lifted, in_force):
    chat = await world.receiver("slack")
    quiet = {"from": "22:00", "until": "06:00", "below": "レベル5"}
    keys = {"areas": ["福井市"], "min_severity": "レベル4", "quiet": quiet, "language": language}
    await world.start(routes=[chat.route | keys])
    await play(world, "03", "43", "03", "10", None)
    (digest,) = await world.until(lambda: chat.texts)
    assert peak in digest and lifted in digest
    assert not any(
        in_force in line and "No other" not in line and "ほかに" not in line for line in digest.split("\n")
    )


@pytest.mark.parametrize("change", [{"areas": ["千葉市"]}, {"hazards": ["暴風"]}])
@simulated
async def test_a_reload_calls_nothing_over_that_still_stands(world, change):
    chat = await world.receiver("slack")
    route = chat.route | {"name": "site", "areas": ["福井市"]}
    daemon = await world.start(routes=[route])
    chat.fail(503)
    await play(world, "03", "43", "33", "43", "33")
    await reload(daemon, route | change)
    chat.mend()
    digest = (await world.until(lambda: chat.texts[1:]))[0]
    assert LEVEL_5 in title(digest) and "一時" not in digest and "解除済み" not in digest
    assert "対象外の地域や情報は、解除も含めてお知らせしません" in digest


@simulated
async def test_a_snapshot_that_waited_through_a_reload_speaks_of_the_new_place_as_it_is(world):
    chat = await world.receiver("slack")
    chat.fail(503)
    route = chat.route | {"name": "site", "areas": ["千葉市"]}
    daemon = await world.start(routes=[route])
    await play(world, "43")
    await reload(daemon, route | {"areas": ["福井市"]})
    chat.mend()
    await world.until(lambda: len(chat.texts) == 2)
    assert all(LEVEL_4 in title(text) for text in chat.texts)


@pytest.mark.parametrize(("language", "name"), [("ja", LEVEL_5), ("en", "Level 5 Emergency Warning")])
@simulated(at=BEFORE_SEVEN)
async def test_nothing_names_the_graver_kind_that_the_filters_hide(world, language, name):
    chat = await world.receiver("google_chat")
    keys = {
        "areas": ["福井市"],
        "hazards": ["暴風"],
        "reports": SEVEN,
        "changes": False,
        "language": language,
    }
    await world.start(routes=[chat.route | keys])
    await play(world, "33")
    (report,) = await world.until(lambda: chat.texts)
    assert name in title(report)[:50] and "⚪" not in report


@simulated(at=BEFORE_SEVEN)
async def test_a_hidden_kind_from_before_a_report_corrects_its_nothing(world):
    chat = await world.receiver("slack")
    await world.start(
        routes=[chat.route | {"areas": ["福井市"], "hazards": ["暴風"], "reports": SEVEN, "changes": False}]
    )
    await world.until(lambda: chat.texts)
    world.issue(rain(world.now() - timedelta(seconds=20), "33"))
    (correction,) = await world.until(lambda: chat.texts[1:], 10)
    assert "訂正" in title(correction) and LEVEL_5 in title(correction)


@simulated(at=BEFORE_SEVEN)
async def test_a_late_report_keeps_its_own_time_and_adds_the_present(world):
    chat, hook = await world.receiver("slack"), await world.receiver("webhook")
    keys = {"areas": ["福井市"], "reports": SEVEN}
    daemon = await world.start(routes=[chat.route | keys | {"note": "全員2階へ"}, hook.route | keys])
    await daemon.stop()
    await asyncio.sleep(300)
    await play(world, "33")
    daemon.start()
    await world.until(lambda: "07:00" in chat.texts[-1] and "report" in hook.events[-1]["data"])
    first_line = title(chat.texts[-1])
    assert first_line.index(LEVEL_5) < first_line.index("は出ていません") and "⚪" not in first_line
    assert "全員2階へ" in chat.texts[-1]
    data = hook.events[-1]["data"]
    assert data["in_force"] == [] and [entry["kind"]["code"] for entry in data["now"]] == ["33"]


@simulated(at="2026-09-07T06:58+09:00")
async def test_a_late_report_says_where_the_present_ends_and_its_own_time_begins(world):
    chat = await world.receiver("slack")
    await world.start(routes=[chat.route | {"areas": ["福井市", "大野市"], "reports": SEVEN}])
    await play(world, "43")
    world.issue(warning_telegram("VPWW56", world.now(), {FUKUI: [Issued("09")]}))
    await asyncio.sleep(10)
    chat.fail(503)
    await asyncio.sleep(240)
    await play(world, "03")
    chat.mend()
    text = await world.until(lambda: next((text for text in chat.texts if "【07:00 時点" in text), None))
    _, present, then = re.split(r"現在（07:0\d）の状況|07:00 時点の状況\*", text)
    assert LEVEL_3 in present and "レベル４" not in present and "レベル４大雨危険警報 発表中" in then


@pytest.mark.parametrize("change", [{"areas": ["福井市", "大野市"]}, {"name": "renamed"}])
@pytest.mark.parametrize("by", ["reload", "restart"])
@simulated(at=BEFORE_SEVEN)
async def test_a_report_is_corrected_after_the_route_has_changed(world, change, by):
    hook = await world.receiver("webhook")
    route = hook.route | {"name": "school", "areas": ["福井市"], "reports": SEVEN, "changes": False}
    daemon = await world.start(routes=[route])
    await play(world, "03", area=ONO)
    await world.until(lambda: hook.events)
    if by == "reload":
        await reload(daemon, route | change)
    else:
        await daemon.stop()
        daemon.start(routes=[route | change])
    # The new site's own warning, and news of other places, are no correction.
    world.issue(rain(world.now() - timedelta(seconds=25), "43", CHIBA))
    await asyncio.sleep(8)
    assert len(hook.events) == 1
    world.issue(rain(world.now() - timedelta(seconds=30), "43"))
    (correction,) = await world.until(lambda: hook.events[1:], 10)
    assert correction["data"]["report"]["correction"]
    assert "43" in [entry["kind"]["code"] for entry in correction["data"]["in_force"]]


@simulated(at=BEFORE_SEVEN)
async def test_a_telegram_that_cannot_be_had_is_a_doubt_for_its_own_office_alone(world):
    fukui, chiba = await world.receiver("slack"), await world.receiver("slack")
    keys = {"reports": SEVEN, "changes": False, "health": False}
    routes = [fukui.route | keys | {"areas": ["福井市"]}, chiba.route | keys | {"areas": ["千葉市"]}]
    daemon = await world.start(
        routes=routes, http={"listen": "127.0.0.1:0"}, watchdog={"unreachable_after": 5}
    )
    world.jma.spoil("*VPWW55*", "503")
    await play(world, "33")
    await world.until(lambda: fukui.texts and chiba.texts)
    assert "❓" in title(fukui.texts[0]) and "⚪" in title(chiba.texts[0])
    assert ("telegram:VPWW55", False) in world.checks()
    async with aiohttp.ClientSession(daemon.running.address) as session:
        for area, stale in (("福井市", True), ("千葉市", False)):
            async with session.get("/api/v1/state", params={"area": area}) as answer:
                assert (await answer.json())["stale"] is stale
    world.jma.mend()
    assert LEVEL_5 in (await world.until(lambda: fukui.texts[1:]))[0] and len(chiba.texts) == 1


@simulated
async def test_a_snapshot_that_could_not_be_sure_is_followed_by_one_that_is(world):
    hook = await world.receiver("webhook")
    daemon = await world.start(routes=[])
    world.jma.spoil("extra.xml", "503")
    await asyncio.sleep(5)
    await reload(daemon, hook.route | {"areas": ["福井市"]})
    world.jma.mend()
    await world.until(lambda: len(hook.events) == 2)
    first, second = (event["data"] for event in hook.events)
    assert not first["complete"] and [doubt["code"] for doubt in first["doubts"]] == ["feed_unread"]
    assert second["complete"] and "doubts" not in second


@pytest.mark.parametrize("address", ["", "ふくい県どこか"])
@simulated
async def test_a_site_that_has_no_place_is_named_and_never_called_calm(world, address):
    chat, hook = await world.receiver("slack"), await world.receiver("webhook")
    (sites := world.folder / "sites.csv").write_text(f"名称,住所\n本店,福井市\n謎店,{address}\n", "utf-8")
    await world.start(routes=[each.route | {"sites": str(sites), "health": False} for each in (chat, hook)])
    assert "❓ 謎店" in title(chat.texts[0]) and "⚪" not in chat.texts[0]
    data = hook.events[0]["data"]
    assert not data["complete"] and "謎店" in data["doubts"][0]["message"]


@simulated(at=BEFORE_SEVEN)
async def test_a_first_snapshot_and_a_report_bring_the_note_and_mention_of_level_3(world):
    chat = await world.receiver("slack")
    world.issue(rain(world.now() - timedelta(minutes=1), "03"))
    keys = {"note": {"レベル3": "避難を始める"}, "mention": {"レベル3": "@channel"}, "reports": SEVEN}
    await world.start(routes=[chat.route | keys | {"areas": ["福井市"]}])
    await world.until(lambda: len(chat.texts) == 2)
    for post in chat.service.posts:
        assert "避難を始める" in post.text and "<!channel>" in post.request.json["text"]


async def failing_route(world, **keys):
    """A level 4 waits for `first`, and its fallback has had it."""
    receivers = first, old, new, ops = [await world.receiver(keys.get("sink", "slack")) for _ in range(4)]
    spare = {"areas": ["那覇市"], "health": False}
    others = [old.route | spare | {"name": "old"}, new.route | spare | {"name": "new"}]
    others.append(ops.route | {"name": "ops", "areas": ["那覇市"]})
    route = first.route | {"name": "first", "areas": ["福井市"], "fallback": "old"}
    daemon = await world.start(routes=[route, *others])
    first.fail(503)
    await play(world, "43")
    await world.until(lambda: any(LEVEL_4 in text for text in old.texts), 70)
    return daemon, route, others, receivers


@simulated
async def test_a_new_fallback_gets_what_waits_and_the_old_one_hears_that_no_more_will_come(world):
    daemon, route, others, (_, old, new, ops) = await failing_route(world)
    await reload(daemon, route | {"fallback": "new"}, *others)
    assert any(LEVEL_4 in title(text) for text in new.texts)
    assert "代替通知はこれで終わり" in old.texts[-1] and LEVEL_4 in old.texts[-1]
    heard = len(old.texts)
    await play(world, None)
    assert "解除" in title(new.texts[-1]) and len(old.texts) == heard
    assert not any("復旧" in title(text) for text in ops.texts)


@simulated
async def test_a_removed_route_is_no_recovery_and_its_alerts_are_named(world):
    daemon, _, others, (_, old, _, ops) = await failing_route(world)
    await reload(daemon, *others)
    assert "代替通知を終了します（警報の解除ではありません）" in title(old.texts[-1])
    assert LEVEL_4 in ops.texts[-1] and "復旧" not in ops.texts[-1] and "🆗" not in ops.texts[-1]


@simulated
async def test_a_program_that_is_the_fallback_of_a_removed_route_gets_a_closing_snapshot(world):
    daemon, _, others, (_, old, _, ops) = await failing_route(world, sink="webhook")
    await reload(daemon, *others)
    assert old.events[-1]["data"]["fallback"] == {"route": "first", "closing": True, "reason": "removed"}
    assert ops.events[-1]["data"]["code"] == "route_gone" and LEVEL_4 in json.dumps(
        ops.events[-1], ensure_ascii=False
    )


@simulated
async def test_a_fall_below_the_threshold_says_that_no_more_will_come(world):
    chat = await world.receiver("slack")
    await world.start(routes=[chat.route | {"areas": ["福井市"], "min_severity": "レベル4"}])
    await play(world, "33", "43", "03", None)
    assert ["再び上がらない限り" in text for text in chat.texts[1:]] == [False, False, True]


@simulated
async def test_a_late_alert_that_has_since_ended_says_so_in_its_first_line(world):
    chat = await world.receiver("slack")
    await world.start(routes=[chat.route | {"areas": ["福井市"], "min_severity": "レベル4"}])
    await play(world, "43")
    chat.fail(503)
    await play(world, "03", None)
    world.issue(warning_telegram("VPWW58", world.now(), {FUKUI: [Issued("15")]}))
    chat.mend()
    fall = (await world.until(lambda: chat.texts[2:]))[0]
    assert "現在は：発表なし" in title(fall) and "引き続き警戒" not in fall and "避難する目安" not in fall


@simulated
async def test_doubt_about_a_telegram_ends_though_the_daemon_that_had_it_at_last_was_killed(world):
    hook = await world.receiver("webhook")
    daemon = await world.start(routes=[hook.route], watchdog={"unreachable_after": 5})
    world.jma.spoil("*VPWW55*", "503")
    await play(world, "33")
    await world.until(lambda: ("telegram:VPWW55", False) in world.checks())
    world.jma.mend()
    await world.until(lambda: hook.events[-1]["type"] == "keiho.change")
    daemon.kill()
    assert world.checks()[-1] == ("telegram:VPWW55", False)
    daemon.start()
    await world.until(lambda: world.checks()[-1] == ("telegram:VPWW55", True), 30)


@simulated
async def test_after_a_rollback_no_snapshot_is_sure_until_the_feeds_list_what_was_pushed(world):
    hook = await world.receiver("webhook")
    relay = await world.stack.enter_async_context(DmdataStandIn(world.jma.now))
    await world.start(routes=[hook.route | {"areas": ["福井市"], "health": False}], dmdata=relay.settings)
    await world.until(lambda: relay.connected)
    copy, telegram = world.store.copy(), rain(world.now(), "33")
    await relay.push(telegram)
    await asyncio.sleep(5)
    world.store.roll_back(copy)
    await asyncio.sleep(90)
    world.issue(telegram)
    await world.until(lambda: ("store_rollback", True) in world.checks(), 300)
    await asyncio.sleep(5)
    snapshots = [event["data"] for event in hook.events[1:] if event["type"] == "keiho.snapshot"]
    assert [(len(data["in_force"]), data["complete"]) for data in snapshots] == [(0, False), (1, True)]


@simulated
async def test_a_late_forecast_names_the_warning_of_now_and_its_end_is_no_all_clear(world):
    chat = await world.receiver("slack")
    await world.start(routes=[chat.route | {"areas": ["福井市"], "min_severity": "レベル4"}])
    chat.fail(503)
    notice = Issued("10", next_code="43", next_at=world.now() + timedelta(hours=3))
    world.issue(warning_telegram("VPWW55", world.now(), {FUKUI: [notice]}))
    await asyncio.sleep(4)
    await play(world, "03")
    # The end of the notice is not to join it in a digest.
    outbox = world.store.client.keys("keiho:outbox:*")[0]
    world.store.client.xdel(outbox, world.store.client.xrevrange(outbox, count=1)[0][0])
    chat.mend()
    text = await world.until(lambda: next((text for text in chat.texts if "【予測】" in text), None))
    assert f"現在発表中：{LEVEL_3}" in text and "予測の終了" in text and "発表なし" not in text


@simulated
async def test_a_lifting_that_waited_gives_no_all_clear_for_a_town_that_has_left_the_route(world):
    chat = await world.receiver("slack")
    route = chat.route | {"name": "site", "areas": ["福井市"]}
    daemon = await world.start(routes=[route])
    await play(world, "03")
    chat.fail(503)
    await play(world, None, "10")
    await reload(daemon, route | {"areas": ["千葉市"]})
    chat.mend()
    await asyncio.sleep(40)
    assert any("解除" in text or "引き下げ" in text for text in chat.texts)
    assert not any("ほかに確認されていません" in text for text in chat.texts)
