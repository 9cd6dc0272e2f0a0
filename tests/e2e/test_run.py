import asyncio
import json
import signal
import stat
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web

from consumer.demo import storm
from tests.support.command import KEIHO, environment, keiho
from tests.support.daemon import checks, events, moves, route
from tests.support.redis_server import free_port
from tests.support.weather import CHIBA, FUKUI, rain, redated, summary

SECOND = timedelta(seconds=1)


@pytest.fixture(params=["embedded", "redis-server"])
async def store(request, start_redis):
    return {} if request.param == "embedded" else {"redis": {"url": (await start_redis()).url}}


async def play_to_everyone(launch, jma, services, store, telegrams):
    """Returns the change events, once webhook, Slack and pub/sub have each had every one once."""
    hook, slack = services.add("webhook"), services.add("slack")
    daemon = await launch(
        route(hook, min_severity="advisory"), route(slack, min_severity="advisory"), **store
    )
    with daemon.store() as client, client.pubsub(ignore_subscribe_messages=True) as subscriber:
        subscriber.psubscribe("keiho.*")
        await daemon.until(client.pubsub_numpat)
        await daemon.committed(*map(jma.publish, telegrams))
        messages = [subscriber.get_message(timeout=0.05) for _ in range(len(telegrams) + 3)]
        published = [message for message in messages if message]
        logged = [json.loads(fields[b"event"]) for _, fields in client.xrange("keiho:events")]
    delivered = events(hook)
    assert [json.loads(message["data"]) for message in published] == delivered == logged[1:]
    assert [message["channel"].decode() for message in published] == [
        f"keiho.change.{event['data']['severity']}.180000" for event in delivered
    ]
    assert len(slack.posts) == len(hook.posts) == len(telegrams) + 1
    assert hook.faults == slack.faults == []
    return delivered, slack


async def test_real_fukui_telegrams_reach_webhook_slack_and_pubsub_once(launch, jma, services, store, shared):
    paths = sorted((shared / "telegrams" / "live").glob("*VPWW55_fukui*"))
    telegrams = [redated(path, jma.now() + index * SECOND) for index, path in enumerate(paths)]
    delivered, slack = await play_to_everyone(launch, jma, services, store, telegrams)
    assert [Counter(action for action, _, _ in moves([event])) for event in delivered] == [
        {"in_force": 8, "upgraded": 1},
        {"downgraded": 3, "upgraded": 1, "issued": 2},
        {"lifted": 11},
    ]
    assert "レベル５大雨特別警報" in slack.posts[1].notification and "解除" in slack.posts[3].notification


async def test_built_storm_reaches_webhook_slack_and_pubsub_once(launch, jma, services, store):
    telegrams = [rain(jma.now(), "33"), rain(jma.now() + SECOND, None)]
    delivered, _ = await play_to_everyone(launch, jma, services, store, telegrams)
    assert moves(delivered) == [("issued", FUKUI.code, "33"), ("lifted", FUKUI.code, None)]
    assert not any(event["data"]["late"] for event in delivered)


async def test_first_start_is_silent_and_a_restart_repeats_nothing(launch, jma, hook):
    before = jma.publish(rain(jma.now() - SECOND, "03"))
    daemon = await launch(route(hook))
    upgrade = rain(jma.now(), "43")
    name = jma.publish(upgrade)
    jma.list_entry(f"{jma.origin}/developer/xml/data/{name}", upgrade)
    await daemon.committed(name)
    assert await daemon.stop() == 0

    await daemon.start()
    same_content = jma.publish(upgrade)
    await daemon.committed(same_content, jma.publish(rain(jma.now() + SECOND, None)))
    (snapshot,) = events(hook, "snapshot")
    assert [entry["kind"]["code"] for entry in snapshot["data"]["in_force"]] == ["03"]
    assert snapshot["data"]["complete"]
    assert moves(events(hook)) == [("upgraded", FUKUI.code, "43"), ("lifted", FUKUI.code, None)]
    assert jma.requests[before] == jma.requests[name] == 1
    assert await daemon.stop(signal.SIGINT) == 0
    assert not (daemon.data_dir / "store" / "valkey.pid").exists()


async def test_bad_telegrams_give_one_line_each_and_stop_nothing(launch, jma, hook):
    daemon = await launch(route(hook))
    good = rain(jma.now(), "03")
    garbled = good.data.replace(b"<Control>", b"<Control><", 1)
    bad = jma.publish(replace(good, data=garbled))
    page = jma.publish(replace(good, code="VPWW56", data=b"<!DOCTYPE html><html>Sorry</html>"))
    unknown = jma.publish(replace(good, code="VZZZ99"))
    await daemon.committed(bad, jma.publish(rain(jma.now() + SECOND, "43")))
    assert moves(events(hook)) == [("issued", FUKUI.code, "43")]
    lines = [line for line in daemon.log.splitlines() if "Check " not in line]
    for word, cause in ((bad, "was set aside"), (page, "an HTML page"), ("VZZZ99", "Skipping")):
        (line,) = (line for line in lines if word in line)
        assert cause in line
    assert jma.requests[unknown] == 0
    assert (daemon.data_dir / "unreadable" / bad).read_bytes() == garbled
    await daemon.until(lambda: ("telegram:VPWW55", False) in checks(hook))


async def test_drill_reaches_only_routes_that_ask_for_drills(launch, jma, services):
    ordinary, practising = services.add("webhook"), services.add("webhook")
    daemon = await launch(route(ordinary, "ordinary"), route(practising, "practising", drills=True))
    await daemon.committed(jma.publish(rain(jma.now(), "33", status="訓練")))
    await daemon.committed(jma.publish(rain(jma.now() + SECOND, "03")))
    assert moves(events(ordinary)) == [("issued", FUKUI.code, "03")]
    assert [event["data"]["telegram"]["drill"] for event in events(practising)] == [True, False]
    with daemon.store() as store:
        assert store.xlen("keiho-drill:events") == 1


async def test_failed_download_stays_pending_after_it_leaves_the_feed_and_a_restart(launch, jma, hook):
    daemon = await launch(route(hook))
    broken = {jma.publish(rain(jma.now(), "43", CHIBA), long=False)}

    async def fail(request):
        return web.Response(status=503) if request.match_info["name"] in broken else None

    jma.intercept = fail
    (name,) = broken
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    await daemon.until(lambda: jma.requests[name] > 1)
    jma.withdraw(name, long=False)
    await daemon.stop()
    await daemon.start()
    broken.clear()
    await daemon.committed(name)
    assert moves(events(hook)) == [("issued", FUKUI.code, "03"), ("issued", CHIBA.code, "43")]


async def test_series_is_committed_oldest_first_though_the_oldest_comes_last(launch, jma, hook):
    daemon = await launch(route(hook))
    names = [jma.publish(rain(jma.now() + i * SECOND, code)) for i, code in enumerate(["03", "33", None])]

    async def delay_the_first(request):
        if request.match_info["name"] == names[0]:
            await daemon.until(lambda: jma.requests[names[2]])

    jma.intercept = delay_the_first
    await daemon.committed(*names)
    assert [action for action, _, _ in moves(events(hook))] == ["issued", "upgraded", "lifted"]


async def test_polls_are_conditional_compressed_and_say_who_asks(launch, jma, hook):
    seen = []

    async def note(request):
        if request.match_info["name"] == "extra.xml":
            seen.append(request.headers)

    jma.intercept = note
    daemon = await launch(route(hook))
    await daemon.until(lambda: len(seen) > 1)
    assert seen[1]["If-None-Match"].startswith('W/"') and "gzip" in seen[1]["Accept-Encoding"]
    assert seen[1]["User-Agent"].startswith("keiho/")


async def test_without_a_network_it_says_so_once_and_keeps_trying(launch, jma, hook):
    await jma.__aexit__()
    daemon = await launch(route(hook), wait=False)
    await daemon.until(lambda: "keiho demo" in daemon.log)
    assert [(await daemon.get(probe))[0] for probe in ("/healthz", "/readyz")] == [200, 503]
    await daemon.until(lambda: failed_polls(daemon, 3))
    await jma.__aenter__()
    await daemon.until(daemon.ready)
    assert daemon.log.count("WARNING") == 1
    await hook.wait_for(1)
    snapshot = events(hook, "snapshot")[0]["data"]
    assert snapshot["in_force"] == [] and snapshot["complete"]


async def failed_polls(daemon, count):
    metrics = (await daemon.get("/metrics"))[1]
    return f'keiho_feed_polls_total{{feed="extra",result="failed"}} {count}' in metrics


@pytest.mark.parametrize("folder", ["警報 データ", "とても長い名前の フォルダー" * 5])
async def test_data_directory_may_have_any_name_and_is_private(launch, tmp_path, jma, hook, folder):
    daemon = await launch(route(hook), data_dir=str(tmp_path / folder))
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    assert len(events(hook)) == 1
    assert stat.S_IMODE(daemon.data_dir.stat().st_mode) == 0o700
    second = await daemon.command("run")
    assert second.returncode == 2 and "another keiho is already running" in second.stderr
    assert await daemon.stop() == 0


async def test_routes_filter_by_area_product_hazard_and_severity(launch, jma, services):
    jma.area_table = storm.area_table()
    filters = {
        "name": ({"areas": ["福井市"]}, [FUKUI.code]),
        "code": ({"areas": ["120000"]}, [CHIBA.code]),
        "severity": ({"min_severity": "urgent"}, [CHIBA.code]),
        "product": ({"products": ["river"]}, []),
        "hazard": ({"hazards": ["wind"]}, []),
    }
    hooks = {name: services.add("webhook") for name in filters}
    daemon = await launch(*(route(hooks[name], name, **keys) for name, (keys, _) in filters.items()))
    await daemon.committed(jma.publish(rain(jma.now(), "03")), jma.publish(rain(jma.now(), "43", CHIBA)))
    for name, (_, expected) in filters.items():
        assert [area for _, area, _ in moves(events(hooks[name]))] == expected, name


async def test_sighup_reloads_routes_and_a_bad_file_leaves_the_old_ones(launch, jma, services):
    old, new = services.add("webhook"), services.add("webhook")
    jma.publish(summary(jma.now(), "03"))
    daemon = await launch(route(old, "old"))
    daemon.configure(routes=[route(old, "old", min_severity="loud")])
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.until(lambda: "Not reloaded" in daemon.log)
    daemon.configure(routes=[route(old, "old"), route(new, "new")])
    daemon.process.send_signal(signal.SIGHUP)
    await new.wait_for(1)
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    assert len(events(new, "snapshot")[0]["data"]["in_force"]) == len(events(old, "snapshot")) == 1
    assert moves(events(old)) == moves(events(new)) == [("upgraded", FUKUI.code, "43")]


async def test_flags_and_environment_are_enough(tmp_path, jma, services):
    slack = services.add("slack")
    env = environment(
        KEIHO_FEED_URL=jma.feed_url,
        KEIHO_AREAS_URL=jma.areas_url,
        KEIHO_DATA_DIR=str(tmp_path),
        KEIHO_LISTEN=f"127.0.0.1:{free_port()}",
    )
    arguments = ["run", "--area", "福井県", "--slack", slack.url]
    process = await asyncio.create_subprocess_exec(
        *KEIHO, *arguments, env=env, stderr=asyncio.subprocess.PIPE
    )
    try:
        await slack.wait_for(1)
    finally:
        process.terminate()
        _, log = await process.communicate()
    assert "福井県" in slack.posts[0].notification
    assert process.returncode == 0 and slack.token.encode() not in log


async def test_tail_follows_events(launch, jma, hook):
    daemon = await launch(route(hook))
    arguments = ["tail", "--json", "--area", "福井県", "--config", daemon.config]
    pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.PIPE}
    tail = await asyncio.create_subprocess_exec(*KEIHO, *arguments, env=environment(), **pipes)
    try:
        assert b"waiting for events" in await tail.stderr.readline()
        await daemon.committed(jma.publish(rain(jma.now(), "03", CHIBA)))
        await daemon.committed(jma.publish(rain(jma.now(), "03")))
        assert json.loads(await tail.stdout.readline()) == events(hook)[1]
    finally:
        tail.send_signal(signal.SIGINT)
        await tail.communicate()
    assert tail.returncode == 0


async def test_demo_reads_two_secrets_as_the_daemon_does(hook):
    env = {"KEIHO_WEBHOOK_SECRET": f"whsec_{'A' * 32},{hook.secret}"}
    result = await asyncio.to_thread(keiho, "demo", "--pace", "0", "--webhook", hook.url, env=env)
    assert result.returncode == 0, result.stdout + result.stderr
    assert len(events(hook)) == len(storm.SCENES)


async def test_demo_plays_a_marked_drill_to_the_terminal_and_a_webhook(hook):
    env = {"KEIHO_WEBHOOK_SECRET": hook.secret}
    result = await asyncio.to_thread(keiho, "demo", "--pace", "0", "--webhook", hook.url, env=env)
    assert result.returncode == 0 and result.stderr == ""
    for words in (
        "Status page: http://127.0.0.1:",
        "レベル２",
        "レベル３",
        "予測",
        "レベル４",
        "レベル５",
        "解除",
    ):
        assert words in result.stdout
    assert len(events(hook)) == len(storm.SCENES)
    assert all(event["data"]["telegram"]["drill"] for event in events(hook))
    assert events(hook, "snapshot")[0]["data"]["drill"]


def test_demo_telegrams_are_valid_by_the_schema(assert_valid):
    for index in range(len(storm.SCENES)):
        assert_valid(storm.telegram(index, datetime.now(UTC)).data)


async def test_status_says_when_it_cannot_read_the_routes(launch, hook):
    daemon = await launch({**route(hook), "url": "${HOOK_URL}"}, env={"HOOK_URL": hook.config["url"]})
    result = await daemon.command("status")
    assert result.returncode == 0 and "The routes cannot be read" in result.stderr
