"""The daemon as a process: its signals and its pipes."""

import asyncio
import fcntl
import os
import signal
import subprocess

from tests.support.command import KEIHO, environment
from tests.support.daemon import Keiho, events, moves, route
from tests.support.waiting import until
from tests.support.weather import FUKUI, rain, summary


async def test_sighup_on_an_empty_or_half_written_file_leaves_the_old_routes(launch, jma, services):
    first, last, added = (services.add("webhook") for _ in range(3))
    jma.publish(summary(jma.now(), "03"))
    daemon = await launch(route(first, "first"), route(last, "last"))
    whole = daemon.config.read_text()

    async def reload(text, answer):
        before = daemon.log.count(answer)
        daemon.config.write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        await daemon.until(lambda: daemon.log.count(answer) > before)

    within_the_first_url = whole.index(first.url) + len(first.url) - 5
    after_the_first_name = whole.index("name: first\n") + 12
    for cut in (0, whole.index("routes:") + 8, within_the_first_url, after_the_first_name):
        await reload(whole[:cut], "Not reloaded")
    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    assert moves(events(first)) == moves(events(last)) == [("upgraded", FUKUI.code, "43")]
    assert "Reloaded" not in daemon.log

    # The writer finishes, and sends no second signal.
    daemon.configure(routes=[route(first, "first"), route(last, "last"), route(added, "added")])
    await added.wait_for(1)
    assert len(events(last, "snapshot")) == 1

    await reload(whole[: whole.index("routes:")] + "routes: []\n", "Reloaded 0 routes")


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
