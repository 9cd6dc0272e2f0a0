"""The morning after: what stood, who was told, and when keiho was not watching."""

import asyncio
import csv
import re
import shutil
import signal
import sqlite3
from collections import namedtuple
from contextlib import closing
from datetime import timedelta
from unittest.mock import patch

from tests.support.daemon import checks, events, route
from tests.support.history import history, when
from tests.support.stores import keep_answering, queued
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain
from tests.support.web import ask, every_product

TOKEN = "a-token-for-tests"
HOME, ANNEX = {"area": "福井市", "label": "=本館<b>"}, {"area": "大野市", "label": "別館"}


def path_of(daemon):
    return daemon.replica.running.parts.history.path


async def issue(daemon, jma, code, area=FUKUI):
    await asyncio.sleep(1)
    at = jma.now().replace(microsecond=0)
    await queued(daemon, [jma.publish(rain(at, code, area))])
    await asyncio.sleep(0.5)
    return at


async def periods(daemon, *flags):
    rows = await history(daemon, *flags, only="period")
    return [(row["label"], row["kind"]["code"], when(row["from"]), when(row["until"])) for row in rows]


async def gaps(daemon, *flags):
    """But for the time before the first start."""
    return (await history(daemon, *flags, only="gap"))[1:]


@virtual
async def test_a_night_is_listed_saved_and_served_in_pages(launch, jma, hook, services, tmp_path):
    line, http = (
        services.add("line"),
        {"listen": "127.0.0.1:0", "public_url": "https://k.example", "token": TOKEN},
    )
    daemon = await launch(
        route(hook, "office", areas=[HOME, ANNEX], min_severity="emergency"),
        route(line, "night", areas=[HOME], acknowledge={}),
        http=http,
    )
    times = [await issue(daemon, jma, *each) for each in (["10"], ["03"], ["10", ONO], ["33", CHIBA])]
    headers = {"Authorization": f"Bearer {TOKEN}"}
    [request] = (await ask(daemon, "/api/v1/acknowledgements", headers=headers))["open"]
    await daemon.command("ack", request["id"], "--by", "@佐藤")
    times += [await issue(daemon, jma, code) for code in ("33", None)]
    label = HOME["label"]
    assert await periods(daemon) == [
        (label, "10", times[0], times[1]),
        (label, "03", times[1], times[4]),
        ("別館", "10", times[2], None),
        (label, "33", times[4], times[5]),
    ]
    assert not await gaps(daemon)
    for flags in (("--site", "別館"), ("--area", "大野市"), ("--since", times[5] + timedelta(seconds=1))):
        assert [row[0] for row in await periods(daemon, *flags)] == ["別館"]
    assert {row[0] for row in await periods(daemon, "--route", "night")} == {label}
    assert "not_watched" in [gap["reason"] for gap in await history(daemon, "--area", "千葉市")]
    for flags in (("--site", "本店"), ("--route", "day"), ("--area", "府中市"), ("--since", "soon")):
        assert (await daemon.command("history", *flags)).returncode == 2

    await asyncio.sleep(5)
    told = await history(daemon, "--deliveries")
    own = [(row["event"], row["outcome"]) for row in told if row["route"] == "office"]
    assert own == [(post.request.json["id"], "delivered") for post in hook.posts]
    assert next(row for row in told if row["request"])["answered_by"] == "@佐藤"
    assert not any(row["changes"] for row in await history(daemon, "--deliveries", "--site", "別館"))

    await ask(daemon, "/api/v1/history", 401)
    await ask(daemon, "/api/v1/history?site=none", 400, headers=headers)
    for flag, whole in (("", await history(daemon, "--since", "昨日")), ("&deliveries=true", told)):
        rows, page = [], {"cursor": "0", "more": True}
        while page["more"]:
            path = f"/api/v1/history?since=yesterday&limit=1&cursor={page['cursor']}{flag}"
            rows += (page := await ask(daemon, path, headers=headers))["rows"]
        assert rows == whole

    table, record = tmp_path / "night.csv", tmp_path / "night.html"
    await daemon.command("history", "--csv", table, "--html", record)
    assert table.read_bytes().startswith("\ufeff開始,終了,拠点".encode())
    row = list(csv.reader(table.read_text("utf-8-sig").splitlines()))[3]
    assert row[:5] == [f"{times[1]:%F} {row[0][11:]}", row[1], f"'{label}", "福井市", "レベル３大雨警報"]
    printed = record.read_text()
    assert "=本館&lt;b&gt;" in printed and re.search(r"@佐藤.*\d+ ?秒", printed) and "備考" in printed
    stored = path_of(daemon).read_bytes().decode(errors="ignore")
    secrets = TOKEN, hook.url, hook.config["secret"], re.search(r"/ack/(\S+)", line.text)[1][-32:]
    assert "別館" in stored and not any(secret in stored for secret in secrets)


@virtual
async def test_every_product_is_kept_as_the_site_sees_it(launch, jma, hook):
    daemon = await launch(route(hook, areas=["福井市"], products=["tsunami"]))
    await daemon.committed(*map(jma.publish, every_product(jma.now())))
    state = (await ask(daemon, "/api/v1/state?area=1820100"))["in_force"]
    rows = await history(daemon, only="period")
    kept, standing = (
        {str([r[key] for key in ("product", "hazard", "area", "kind")]) for r in x} for x in (rows, state)
    )
    assert kept == standing and len({row["product"] for row in rows}) > 9
    assert "Seismic intensity 5" in (await daemon.command("history")).stdout


@virtual
async def test_a_delivery_waits_fails_and_is_sent_again_in_parts(launch, jma, hook):
    daemon = await launch(route(hook, "ops", health=False))

    async def last():
        return [row for row in await history(daemon, "--deliveries") if row["about"] == "change"]

    keep_answering(hook, 503)
    await queued(daemon, list(map(jma.publish, (*every_product(jma.now())[:2], rain(jma.now(), "03")))))
    await asyncio.sleep(5)
    head, behind, _ = await last()
    assert (head["outcome"], head["reason"], behind["attempts"]) == ("waiting", "HTTP 503", 0)
    assert head["attempts"] == 1000 - len(hook.script) > 1
    await daemon.command("deliveries", "skip", "ops")
    assert [row["outcome"] for row in await last()] == ["failed", "waiting", "waiting"]
    [named] = (await ask(daemon, "/board"))["undelivered"]
    assert "ops" in named and head["changes"][0]["kind"]["name"] in named

    daemon.reload(routes=[route(hook, "renamed", health=False, max_bytes=1000)])
    await asyncio.sleep(4)
    hook.script.clear()
    await daemon.command("deliveries", "resend", "--all", "--to", "renamed")
    await daemon.committed()
    rows = await history(daemon, "--deliveries", "--route", "renamed")
    assert {row["outcome"] for row in rows} == {"delivered"}
    assert {row["event"] for row in rows} == {post.request.json["id"] for post in hook.posts[1:]}
    assert events(hook, "snapshot.part")


@virtual
async def test_stops_doubts_and_places_that_were_not_watched_are_gaps(launch, jma, hook):
    daemon = await launch(route(hook, areas=[HOME]))
    risen = await issue(daemon, jma, "03", ONO)
    await daemon.stop(signal.SIGKILL)
    killed = jma.now()
    await asyncio.sleep(20)
    jma.publish(rain(issued := jma.now().replace(microsecond=0), "43"))
    [gap] = await gaps(daemon)
    assert (gap["reason"], gap["until"]) == ("stopped", None)
    await daemon.start()
    [gap] = await gaps(daemon)
    assert killed - timedelta(seconds=3) < when(gap["from"]) <= killed < issued < when(gap["until"])

    jma.spoil("extra.xml", 503)
    await asyncio.sleep(8)
    jma.mend()
    daemon.reload(routes=[route(hook, areas=[ANNEX])])
    await asyncio.sleep(35)
    found = {(gap["reason"], gap["site"], bool(gap["until"])) for gap in await history(daemon, only="gap")}
    assert found > {
        ("feed_unread", None, True),
        ("not_watched", "別館", True),
        ("not_watched", HOME["label"], False),
    }
    assert [row[:3] for row in await periods(daemon)] == [
        ("別館", "03", risen),
        (HOME["label"], "43", issued),
    ]


@virtual
async def test_a_file_that_cannot_be_written_delays_no_alert(launch, jma, hook):
    daemon = await launch(route(hook, areas=[HOME]))
    path, times = path_of(daemon), []

    async def fails_for(code, cause):
        times.append(await issue(daemon, jma, code))
        assert events(hook)[-1]["data"]["changes"][0]["after"]["code"] == code
        await daemon.until(lambda: checks(hook)[-1:] == [("history", False)])
        assert cause in events(hook, "health")[-1]["data"]["message"]
        assert not (await ask(daemon, "/api/v1/state"))["stale"]

    async def recovers():
        await daemon.until(lambda: checks(hook)[-1] == ("history", True))
        assert [row[2] for row in await periods(daemon)] == times

    with patch("shutil.disk_usage", lambda _: namedtuple("Usage", "free")(499_000_000)):
        before = path.read_bytes()
        await fails_for("03", "500 MB")
        assert path.read_bytes() == before
    await recovers()

    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    await fails_for("43", "format version 2")
    assert (await daemon.command("history")).returncode == 2 and path.read_bytes() == before

    path.write_bytes(b"damaged" * 1000)
    result = await daemon.command("history")
    assert (result.returncode, result.stdout) == (1, "") and "damaged" in result.stderr
    await ask(daemon, "/api/v1/history", 503)
    path.unlink()
    await recovers()


@virtual
async def test_a_suspend_is_a_gap(launch, jma, hook):
    daemon = await launch(route(hook, areas=[HOME]), jma={"poll_interval": 20})
    await asyncio.sleep(5)
    await daemon.replica.pause(100, suspend=True)
    await asyncio.sleep(30)
    [gap] = await gaps(daemon)
    assert gap["reason"] == "stopped" and when(gap["until"]) - when(gap["from"]) >= timedelta(seconds=100)


@virtual
async def test_an_upgrade_begins_with_the_event_stream_and_lost_records_are_a_gap(launch, jma, hook):
    daemon = await launch(route(hook, areas=[HOME]))
    path, times = path_of(daemon), [await issue(daemon, jma, code) for code in ("03", "43")]
    await daemon.stop()
    path.unlink()
    with daemon.store() as store:
        store.delete("keiho:history")
        store.hdel("keiho:meta", "watched_by", "watched_ms", "watched_store_ms")
        await daemon.start()
        assert [row[1:] for row in await periods(daemon)] == [("03", *times), ("43", times[1], None)]

        await asyncio.sleep(4)
        await periods(daemon)
        shutil.copy(path, older := path.with_name("older"))
        lifted = await issue(daemon, jma, None)
        await daemon.stop()
        older.replace(path)
        store.xtrim("keiho:history", 0, approximate=False)
    await daemon.start()
    await asyncio.sleep(3)
    [gap] = (gap for gap in await gaps(daemon) if gap["reason"] == "not_recorded")
    assert when(gap["from"]) < lifted <= (await periods(daemon))[-1][3] <= when(gap["until"])


@virtual
async def test_a_drill_is_recorded_as_one_and_old_rows_go(launch, jma, hook, tmp_path):
    daemon = await launch(route(hook, areas=[HOME], drills=True), history={"keep": "20s"})
    await daemon.command("drill", "heavy_rain", "--step", 0)
    rows = [row for row in await history(daemon, "--deliveries") if row["drill"]]
    assert [row["event"] for row in rows] == [event["id"] for event in events(hook)] != []
    assert {(row["outcome"], row["attempts"], row["detail"]) for row in rows} == {
        ("delivered", 1, "heavy_rain")
    }
    await daemon.command("history", "--html", record := tmp_path / "drill.html")
    assert "<h1>訓練の記録" in record.read_text() and not await periods(daemon)

    times = [await issue(daemon, jma, code) for code in ("03", "43")]
    await asyncio.sleep(45)
    assert await periods(daemon) == [(HOME["label"], "43", times[1], None)]
    assert not await history(daemon, "--deliveries")
    assert when((await history(daemon, only="gap"))[0]["until"]) > times[1]
