"""The sinks that send from a thread: Apprise and standard output."""

import fcntl
import json
import os
import subprocess

from aiohttp import web

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from tests.support.command import KEIHO, environment
from tests.support.daemon import Keiho, checks, route
from tests.support.waiting import until
from tests.support.wire import RawReceiver


async def test_level_5_arrives_whole_past_a_proxys_403_and_within_each_services_limits(launch, jma, services):
    slack = services.add("slack")
    async with RawReceiver() as raw:
        daemon = await launch(
            route(slack, health=False),
            raw.route("hooks/mattermost", sink="slack") | {"name": "mattermost"},
            {"name": "ntfy", "sink": "apprise", "url": f"ntfy://127.0.0.1:{raw.port}/topic?mode=private"},
        )
        await daemon.committed()
        slack.script.append(web.Response(status=403, text="<html>Blocked</html>", content_type="text/html"))
        towns = [Area(f"12{201 + n}00", f"{'長' * 25}{n}市") for n in range(54)]
        kinds = {town: [Issued("33")] for town in towns}
        await daemon.committed(jma.publish(warning_telegram("VPWW55", jma.now(), kinds, headline="@owner")))
    mattermost = "".join(json.loads(body)["text"] for body in raw.bodies["hooks/mattermost"])
    messages = [json.loads(body)["message"] for body in raw.bodies[""]]
    for text in (slack.text, mattermost, "".join(messages)):
        assert [town.name for town in towns if town.name not in text] == []
    assert "＠owner" in mattermost
    assert max(len(message.encode()) for message in messages) < 4096


async def test_an_unread_stdout_fails_its_check_holds_up_nothing_and_recovers(tmp_path, jma, hook):
    routes = [{"name": "terminal", "sink": "stdout"}, route(hook)]
    daemon = Keiho(tmp_path, jma, routes, delivery={"timeout": 1}, watchdog={"route_after": 1})
    reader, writer = os.pipe()
    size = os.write(writer, b"x" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    command = [*KEIHO, "run", "--config", daemon.config]
    daemon.process = subprocess.Popen(command, stdout=writer, stderr=subprocess.DEVNULL, env=environment())
    try:
        await until(lambda: ("route:terminal", False) in checks(hook))
        os.read(reader, size)
        await until(lambda: ("route:terminal", True) in checks(hook))
    finally:
        daemon.destroy()
        os.close(reader)
        os.close(writer)
