import asyncio
import json
import re
import signal
import stat
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from consumer.demo import storm
from tests.support.command import KEIHO, environment, keiho
from tests.support.daemon import events, moves, route
from tests.support.redis_server import free_port
from tests.support.stores import play_to_everyone
from tests.support.weather import CHIBA, FUKUI, rain, summary

SECOND = timedelta(seconds=1)


@pytest.fixture(params=["embedded", "redis-server"])
async def store(request, start_redis):
    return {} if request.param == "embedded" else {"redis": {"url": (await start_redis()).url}}


async def test_built_storm_reaches_webhook_slack_and_pubsub_once(launch, jma, services, store):
    telegrams = [rain(jma.now(), "33"), rain(jma.now() + SECOND, None)]
    delivered, _ = await play_to_everyone(launch, jma, services, telegrams, **store)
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
    found = re.search(r'keiho_feed_polls_total{feed="extra",result="failed"} (\d+)', metrics)
    return found and int(found[1]) >= count


@pytest.mark.parametrize("folder", ["警報 データ", "とても長い名前の フォルダー" * 5])
async def test_data_directory_may_have_any_name_and_is_private(launch, tmp_path, jma, hook, folder):
    daemon = await launch(route(hook), data_dir=str(tmp_path / folder))
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    assert len(events(hook)) == 1
    assert stat.S_IMODE(daemon.data_dir.stat().st_mode) == 0o700
    second = await daemon.command("run")
    assert second.returncode == 2 and "another keiho is already running" in second.stderr
    assert await daemon.stop() == 0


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
        try:
            await asyncio.wait_for(tail.communicate(), 45)
        finally:
            with suppress(ProcessLookupError):
                tail.kill()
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
