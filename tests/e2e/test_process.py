"""The daemon as a process: its signals and its pipes."""

import asyncio
import fcntl
import json
import os
import socket
import subprocess
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from tests.support.command import KEIHO, environment
from tests.support.daemon import Keiho, checks, events, moves, route
from tests.support.faketime import libfaketime
from tests.support.waiting import until
from tests.support.weather import FUKUI, rain, summary


async def test_a_log_that_nobody_reads_holds_up_neither_alerts_nor_a_stop(tmp_path, jma, hook):
    jma.publish(summary(jma.now(), "03"))
    daemon = Keiho(tmp_path, jma, [route(hook)])
    reader, writer = os.pipe()
    os.write(writer, b"x" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    command = [*KEIHO, "run", "--config", daemon.config]
    daemon.process = subprocess.Popen(command, stdout=writer, stderr=writer, env=environment())
    try:
        await until(lambda: events(hook, "snapshot"))
        jma.publish(rain(jma.now(), "33"))
        assert moves(await until(lambda: events(hook))) == [("upgraded", FUKUI.code, "33")]
        daemon.process.terminate()
        assert await asyncio.to_thread(daemon.process.wait, 30) == 0
    finally:
        daemon.destroy()
        os.close(reader)
        os.close(writer)


async def test_systemd_hears_of_readiness_life_and_stopping(launch, hook, monkeypatch):
    heard = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0keiho-test-{os.getpid()}")
        systemd.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@keiho-test-{os.getpid()}")

        def hears(line):
            with suppress(BlockingIOError):
                heard.extend(systemd.recv(4096).decode().splitlines())
            return line in heard

        daemon = await launch(route(hook))
        await daemon.until(lambda: hears("READY=1") and hears("WATCHDOG=1"))
        await daemon.stop()
        await daemon.until(lambda: hears("STOPPING=1"))
    assert heard.count("READY=1") == 1


async def test_wrong_or_jumping_local_clock_changes_nothing(
    launch, jma, hook, start_redis, tmp_path, monkeypatch
):
    # An outside store: it keeps the true time.
    server = await start_redis()
    offset = tmp_path / "offset"
    offset.write_text("+3d")
    monkeypatch.setenv("LD_PRELOAD", libfaketime())
    monkeypatch.setenv("FAKETIME_TIMESTAMP_FILE", str(offset))
    monkeypatch.setenv("FAKETIME_NO_CACHE", "1")
    monkeypatch.setenv("FAKETIME_DONT_FAKE_MONOTONIC", "1")
    daemon = await launch(route(hook), redis={"url": server.url})
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    (tmp_path / "next").write_text("-3d")
    (tmp_path / "next").replace(offset)
    await daemon.committed(jma.publish(rain(jma.now() + timedelta(seconds=1), "43")))
    assert moves(events(hook)) == [("issued", FUKUI.code, "03"), ("upgraded", FUKUI.code, "43")]
    assert not any(event["data"]["late"] for event in events(hook)) and checks(hook) == []


async def test_outside_text_cannot_forge_a_log_line(launch, jma, hook):
    daemon = await launch(route(hook), log={"format": "json"})
    telegram = rain(jma.now(), "03")
    forged = telegram.data.replace("福井県大雨警報・注意報".encode(), "x\nERROR \u009b31m forged".encode())
    await daemon.committed(jma.publish(replace(telegram, data=forged)))
    (line,) = (json.loads(line) for line in daemon.log.splitlines() if "forged" in line)
    assert line["level"] == "info" and line["message"].isprintable()
