"""The programs in examples/, run against the real daemon."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import aiohttp
import pytest
from standardwebhooks import Webhook

from consumer.store.embedded import socket_path
from tests.support.command import environment
from tests.support.daemon import route
from tests.support.redis_server import free_port
from tests.support.waiting import until
from tests.support.weather import rain

EXAMPLES = Path(__file__).parents[2] / "examples"
SECRET = "whsec_" + "c2VjcmV0" * 4


class Example:
    def __init__(self, stem, name, arguments):
        self._output, self._log = stem.with_suffix(".out"), stem.with_suffix(".log")
        with self._output.open("wb") as output, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, EXAMPLES / f"{name}.py", *map(str, arguments)],
                cwd=stem.parent,
                stdout=output,
                stderr=log,
                env=environment(KEIHO_WEBHOOK_SECRET=SECRET, PYTHONUTF8="1"),
            )

    @property
    def lines(self):
        return self._output.read_text("utf-8").split("\n")[:-1]

    @property
    def log(self):
        return self._log.read_text("utf-8")

    async def says(self, words, times=1):
        await until(lambda: self.log.count(words) >= times, explain=lambda: self.log)

    async def prints(self, number):
        await until(lambda: len(self.lines) >= number, explain=lambda: self.log)
        return self.lines

    def kill(self):
        self._process.kill()
        self._process.wait()


@pytest.fixture
def example(tmp_path):
    started = []

    def start(name, *arguments):
        started.append(Example(tmp_path / f"example{len(started)}", name, arguments))
        return started[-1]

    yield start
    for program in started:
        program.kill()
    for program in started:
        assert "Traceback" not in program.log, program.log


@pytest.fixture
def weather(jma):
    """Publishes Fukui's next kinds of rain, and waits until the daemon is done with them."""
    times = (jma.now() + timedelta(seconds=second) for second in count())
    return lambda daemon, *codes: daemon.committed(*(jma.publish(rain(next(times), code)) for code in codes))


@pytest.fixture
async def daemon_and_url(launch, hook, start_redis):
    url = (await start_redis()).url
    return await launch(route(hook), redis={"url": url}), url


async def post(url, body, *, secret=SECRET, signed=None, age=timedelta()):
    event_id, at = json.loads(body)["id"], datetime.now(UTC) - age
    headers = {"webhook-id": event_id, "webhook-timestamp": str(int(at.timestamp()))}
    if secret:
        headers["webhook-signature"] = Webhook(secret).sign(event_id, at, signed or body)
    async with aiohttp.ClientSession() as session, session.post(url, data=body, headers=headers) as answer:
        return answer.status


async def test_receiver_handles_signed_events_once_even_across_its_restart(example, launch, weather, hook):
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    receiver = example("webhook_receiver", "--port", port)
    await receiver.says("Running on")
    daemon = await launch({"name": "example", "sink": "webhook", "url": url, "secret": SECRET}, route(hook))
    await weather(daemon, "03", None)
    assert receiver.lines == [
        "snapshot: 0 in force",
        "issued 福井市 レベル３大雨警報",
        "lifted 福井市 レベル３大雨警報",
    ]

    receiver.kill()
    receiver = example("webhook_receiver", "--port", port)
    await receiver.says("Running on")
    handled = hook.posts[1].request.json
    repeat, news = json.dumps(handled), json.dumps(handled | {"id": "new"})
    assert await post(url, repeat) == 204
    assert await post(url, news, secret=None) == 401
    assert await post(url, news, secret="whsec_" + "b3RoZXIh" * 4) == 401
    assert await post(url, news, signed=repeat) == 401
    assert await post(url, news, age=timedelta(hours=1)) == 401
    assert receiver.lines == []
    assert await post(url, news) == 204
    assert receiver.lines == ["issued 福井市 レベル３大雨警報"]


async def test_subscriber_prints_the_channels_it_asks_for(example, daemon_and_url, weather):
    daemon, url = daemon_and_url
    everything, highest = example("subscriber", url), example("subscriber", url, "keiho.change.emergency.*")
    await everything.says("Listening", 2)
    await highest.says("Listening")
    await weather(daemon, "03", "33")
    issued, upgraded = await everything.prints(2)
    assert issued.startswith("keiho.change.warning.180000 ") and issued.endswith(" 福井市 issued")
    assert await highest.prints(1) == [upgraded]


async def test_stream_consumer_goes_on_where_it_was_killed_and_notices_trimming(
    example, daemon_and_url, weather, tmp_path
):
    daemon, url = daemon_and_url
    bookmark = tmp_path / "keiho.bookmark"

    async def consume(*codes):
        """Runs the consumer until it has reached the end of the stream."""
        consumer = example("stream_consumer", url)
        await weather(daemon, *codes)
        newest = store.xrevrange("keiho:events", count=1)[0][0]
        await until(
            lambda: bookmark.exists() and bookmark.read_bytes() == newest, explain=lambda: consumer.log
        )
        consumer.kill()
        return consumer

    def logged():
        return [fields[b"event"].decode() for _, fields in store.xrange("keiho:events")]

    with daemon.store() as store:
        first = await consume("03")
        await weather(daemon, "43", "33")
        second = await consume("43")
        assert len(second.lines) == 3 and first.lines + second.lines == logged()
        assert first.log == second.log == ""

        await weather(daemon, "03", None)
        store.xtrim("keiho:events", maxlen=1, approximate=False)
        third = await consume()
        assert third.lines == logged() and third.log.count("GAP") == 1


async def test_readers_of_the_embedded_store_outlast_a_restart_of_keiho(example, launch, hook, weather):
    daemon = await launch(route(hook))
    url = f"unix://{socket_path(daemon.data_dir)}"
    subscriber, consumer = example("subscriber", url, "keiho.change.*"), example("stream_consumer", url)
    await subscriber.says("Listening")
    await consumer.prints(1)
    await daemon.stop()
    await subscriber.says("events may be missed")
    await consumer.says("Trying again")
    await daemon.start()
    await subscriber.says("Listening", 2)
    await weather(daemon, "03")
    assert (await subscriber.prints(1))[0].endswith("福井市 issued")
    assert [json.loads(line)["type"] for line in await consumer.prints(2)] == [
        "keiho.snapshot",
        "keiho.change",
    ]
