"""The button, against the real ntfy server."""

import asyncio

from tests.support.daemon import events, route
from tests.support.ntfy_server import TOKEN, NtfyServer
from tests.support.weather import rain


async def test_the_button_answers_and_check_finds_a_topic_where_it_cannot(launch, jma, hook, tmp_path):
    async with NtfyServer(tmp_path / "ntfy", "night-ack:write-only") as server:
        night = {"name": "night", "sink": "ntfy", "url": f"{server.url}/night", "token": TOKEN}
        locked = {**night, "name": "locked", "url": f"{server.url}/day", "answer_topic": "closed"}
        steps = [{"after": "0.1s", "to": "locked"}, {"after": "0.1s", "to": "office"}]
        daemon = await launch(
            night | {"acknowledge": {"escalate": steps}},
            locked | {"changes": False},
            route(hook, "office", changes=False),
        )
        jma.publish(rain(jma.now(), "03"))
        await daemon.until(lambda: events(hook, "acknowledgement"))
        await daemon.committed()
        snapshot, alert = await server.messages("night")
        assert (snapshot.get("actions"), alert["priority"]) == (None, 5) and TOKEN not in str(alert)
        await server.press(alert)
        checking = asyncio.create_task(daemon.command("check", "--send"))
        [_, end] = await daemon.until(lambda: (told := events(hook, "acknowledgement"))[1:] and told)
        assert (end["data"]["state"], end["data"]["by"]) == ("acknowledged", "night")
        checked = await checking
    [failure] = [
        line for line in (checked.stdout + checked.stderr).splitlines() if "anonymous writes" in line
    ]
    assert checked.returncode == 1 and "locked" in failure and "403" in failure
    assert alert["actions"][0]["body"] not in daemon.log
