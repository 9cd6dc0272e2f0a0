"""Real daemons in a simulated world, for tests that would otherwise wait.

    @simulated
    async def test_alert_outlasts_an_outage(world):
        hook = await world.receiver("webhook")  # or slack, ntfy, ..., email, mqtt
        daemon = await world.start(routes=[{"name": "ops", **hook.route}])  # any key of keiho.yaml
        hook.fail(503)
        world.issue(warning_telegram("VPWW55", world.now(), {FUKUI: [Issued("43")]}))
        await asyncio.sleep(90)  # takes a fraction of a second
        daemon.reload(routes=[{"name": "renamed", **hook.route}])
        hook.mend()
        await world.until(lambda: hook.events[-1]["type"] == "keiho.change")

| To | Use |
|---|---|
| Add a replica | `world.start(...)` again |
| Disturb a daemon | `kill()`, `await stop()`, `start()`, `await pause(seconds)`, `clock_error = seconds` |
| Break a receiver | `fail(...)`, `mend()`, `refuses`, `replies` (receivers.py) |
| Break JMA | `world.jma.spoil(...)`, `stick(...)`, `mend()` (consumer/demo/standin.py) |
| Break or read the store | `world.store.fail(...)`, `roll_back()`, `dead_letters()`, `client` (store.py) |
| See what happened | `receiver.heard`, `.events`, `.texts`; `world.stream`, `.checks()`, `daemon.log` |
| Begin at another time | `@simulated(at="2026-09-07T21:55+09:00")` |

Any asyncio server or client works too, over the network in memory. A test fails if a daemon ends or logs a
traceback, and then prints the trace. There is no TLS, no embedded store, no child process and no real thread,
so the sinks `stdout` and `apprise` cannot be used.
"""

import asyncio
import contextvars
import hashlib
import inspect
import json
import logging
import shutil
import tempfile
import traceback
from contextlib import AsyncExitStack, ExitStack, contextmanager
from datetime import datetime
from email.utils import formatdate
from functools import partial, wraps
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from consumer import machine, metrics
from consumer.daemon.assembly import assemble
from consumer.daemon.reload import Reloader
from consumer.delivery.sinks.mqtt import is_left_over
from consumer.demo.standin import StandIn
from consumer.scheduler import TASK_ERRORS
from consumer.settings.load import load_settings
from handlers.model import JST
from tests.simulation.loop import Host, this_host
from tests.simulation.network import Network
from tests.simulation.receivers import HttpReceiver, MailReceiver, MqttReceiver
from tests.simulation.store import Store

NOON = "2026-09-07T12:00+09:00"


class Daemon:
    """One replica, through all its restarts."""

    def __init__(self, world, name, settings):
        self.name, self.settings = name, settings
        self.config = world.folder / f"{name}.yaml"
        self.log = []
        self.running = None
        """The `consumer.daemon.daemon.Daemon`, once it is assembled."""
        self._world, self._lives = world, 0
        self._host = self._task = self._reloader = None

    @property
    def ready(self):
        return bool(self.running and self._host.held is None and self.running.ready)

    @property
    def leads(self):
        return bool(self.running and self.running.parts.membership.leads)

    @property
    def clock_error(self):
        """Seconds by which its wall clock is ahead."""
        return self._host.clock_error

    @clock_error.setter
    def clock_error(self, seconds):
        self._host.clock_error = seconds

    def start(self, **settings):
        self._world.note(f"{self.name} starts")
        self._write(settings)
        earlier, self._host = self._host, Host(self._world.network, self.name)
        self._host.clock_error = earlier.clock_error if earlier else 0
        self._task = self._world.spawn(self._live(self._host), self._host)

    def reload(self, **settings):
        """Rewrite the file and send SIGHUP. The reload then takes a second or so."""
        self._write(settings)
        self.hang_up()

    def hang_up(self):
        self._world.note(f"{self.name} gets SIGHUP")
        self._world.network.call_soon(self._reloader.begin, self.running.parts.routes, context=self._context)

    async def stop(self):
        """SIGTERM."""
        self._world.note(f"{self.name} is stopped")
        self.running = None
        self._task.cancel()
        await asyncio.wait([self._task])
        self._world.network.kill(self._host)

    def kill(self):
        """SIGKILL. Its tasks still unwind, but cut off from everything, and on files that nobody reads."""
        self._world.note(f"{self.name} is killed")
        self.running, files = None, self._data_dir
        self._world.network.kill(self._host)
        self._world.network.resume(self._host)
        self._task.cancel()
        self._lives += 1
        if files.exists():
            shutil.copytree(files, self._data_dir)

    async def pause(self, seconds, *, suspend=False):
        """SIGSTOP, or a suspend of its machine, which also stops the monotonic clock."""
        host, network = self._host, self._world.network
        self._world.note(f"{self.name} is {'suspended' if suspend else 'paused'}")
        network.pause(host)
        await asyncio.sleep(seconds)
        host.slept += seconds if suspend else 0
        network.resume(host)
        self._world.note(f"{self.name} goes on")

    @property
    def _data_dir(self):
        return self._world.folder / f"{self.name}.{self._lives}"

    def _write(self, settings):
        self.settings |= settings
        world = self._world
        whole = {
            "data_dir": str(self._data_dir),
            "redis": {"url": world.store.url},
            "http": {"listen": "off"},
        }
        jma = {"feed_url": world.jma.feed_url, "areas_url": world.jma.areas_url, "poll_interval": 2}
        whole |= self.settings | {"jma": jma | self.settings.get("jma", {})}
        # A route on each line, so that a half-written file can still be valid YAML.
        routes = [f"  - {json.dumps(route, ensure_ascii=False)}\n" for route in whole.pop("routes")]
        lines = [f"{key}: {json.dumps(value)}\n" for key, value in whole.items()]
        self.config.write_text("".join((*lines, "routes:\n" if routes else "routes: []\n", *routes)), "utf-8")

    async def _live(self, host):
        self._context = contextvars.copy_context()
        try:
            self._reloader = Reloader(self.config, partial(load_settings, self.config))
            async with assemble(self._reloader.settings) as daemon:
                self.running = None if host.killed else daemon
                await daemon.run()
        except Exception as error:
            self._world.note_error(host, "the daemon ended", error)


class World:
    def __init__(self, folder, seed, at, cache_period, echo):
        self.folder = folder
        self.network = Network(seed, datetime.fromisoformat(at).timestamp())
        self.network.on_error = self.note_error
        self.store = Store(self.network, self._committed)
        self.daemons, self.receivers = [], []
        self.stream = []
        """Every event that entered the store's stream, as (time, event)."""
        self.errors, self.trace = [], []
        self.stack = AsyncExitStack()
        self._cache_period, self._echo = cache_period, echo
        self._digest = hashlib.sha256()
        self._noted = asyncio.Event()

    @property
    def time(self):
        """The true time, in Unix seconds."""
        return self.network.epoch + self.network.now

    @property
    def digest(self):
        """Of all that was noted, with its time to the microsecond."""
        return self._digest.hexdigest()[:16]

    def now(self):
        return self.jma.now()

    def issue(self, telegram):
        self.note(f"JMA issues {telegram.name}")
        return self.jma.publish(telegram)

    async def receiver(self, sink, name=None):
        kind = {"email": MailReceiver, "mqtt": MqttReceiver}.get(sink, HttpReceiver)
        self.receivers.append(receiver := kind(self, name or f"{sink} {len(self.receivers) + 1}"))
        await receiver.open(sink, self.stack)
        return receiver

    async def start(self, *, ready=True, **settings):
        """By default it waits until the daemon is ready, and then a moment for its first snapshots."""
        self.daemons.append(daemon := Daemon(self, f"keiho-{len(self.daemons) + 1}", settings))
        daemon.start()
        if ready:
            await self.until(lambda: daemon.ready)
            await asyncio.sleep(2)
        return daemon

    async def until(self, condition, seconds=600):
        """Wait until the condition gives something true, and return that."""
        deadline = self.time + seconds
        while not (found := condition()):
            assert not self.errors, self.errors[0]
            assert self.time < deadline, f"waited {seconds} s in vain"
            await asyncio.sleep(0.1)
        return found

    def checks(self):
        """The stream's health events, as (check, ok)."""
        found = (event["data"] for _, event in self.stream if event["type"] == "keiho.health")
        return [(data["check"], data["ok"]) for data in found]

    def spawn(self, work, host):
        async def on_its_machine():
            with machine.running_on(host.machine):
                return await work

        return self.network.create_task(on_its_machine(), context=host.context())

    def note(self, what, detail="", *, digested=True):
        detail = detail.replace(str(self.folder), "")
        if digested:
            self._digest.update(f"{self.network.now:.6f} {what} {detail}\n".encode())
        self.trace.append(line := (self.time, what, detail))
        if digested:
            self._noted.set()
        if self._echo:
            print(trace_line(*line))

    async def next_note(self):
        self._noted.clear()
        await self._noted.wait()

    def note_error(self, host, what, error):
        if not (host.killed or is_left_over(error)):
            self.errors.append(f"{host.name}: {what}\n{''.join(traceback.format_exception(error))}")
            self.note(self.errors[-1], digested=False)

    def _committed(self, event):
        self.stream.append((self.time, event))
        self.note("committed", json.dumps(event, ensure_ascii=False))

    def _logged(self, record):
        host = this_host(self.network.outside)
        if daemon := not host.killed and next((d for d in self.daemons if d.name == host.name), None):
            daemon.log.append(record.getMessage())
            # Some lines hold a temporary path, or a time that was measured.
            self.note(f"{host.name} logs: {daemon.log[-1]}", digested=False)
            if record.exc_info:
                self.note_error(host, "a traceback was logged", record.exc_info[1])

    async def _play(self, script):
        async with self.stack:
            await self.store.listen()
            self.jma = await self.stack.enter_async_context(StandIn(cache_period=self._cache_period))
            try:
                return await script(self)
            finally:
                await self._end()

    async def _end(self):
        for daemon in self.daemons:
            daemon.kill()
        await asyncio.sleep(10)

    async def _end_all_tasks(self):
        """Or the collector would end them, at any time and on no loop."""
        while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=1)


def clock_time(at):
    return f"{datetime.fromtimestamp(at, JST):%T.%f}"[:-3]


def trace_line(at, what, detail):
    if detail.startswith("{") and '"specversion"' in detail:
        detail = _brief(json.loads(detail))
    return f"{clock_time(at)} {what} {detail}".rstrip().replace("\n", "\n             | ")


@contextmanager
def trace_on_failure(world):
    try:
        yield
    except BaseException:
        print(*(trace_line(*line) for line in world.trace), sep="\n")
        raise


def _brief(event):
    def cell(item):
        kinds = [item["kind"]] if "kind" in item else [item["before"], item["after"]]
        codes = ">".join(kind["code"] if kind else "-" for kind in kinds)
        return f"{item['product']}/{item['hazard']}/{item['area']['code']} {codes}"

    data = event["data"]
    items = ", ".join(map(cell, data.get("changes") or data.get("in_force") or ()))
    keys = "check", "ok", "message", "complete", "part", "parts", "report", "fallback"
    keys += "acknowledgement", "state", "id", "round", "reason"
    rest = " ".join(f"{key}={data[key]}" for key in keys if data.get(key) is not None)
    return f"{event['type']} {event['id'][:8]} of {event['time'][11:19]}Z {rest} [{items}]"


class _Datetime(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime.fromtimestamp(machine.time(), tz)


@contextmanager
def _libraries_in(world):
    """keiho has its machine passed in. Libraries read the real one, so theirs is replaced."""
    chance = world.network.outside.machine.chance
    replacements = {
        "time.time": machine.time,
        "time.monotonic": machine.monotonic,
        "socket.create_connection": world.network.blocking_connection,
        "aiohttp.connector.monotonic": machine.monotonic,
        "aiohttp.web_response.rfc822_formatted_time": lambda: formatdate(machine.time(), usegmt=True),
        "apscheduler.schedulers.base.datetime": _Datetime,
        "paho.mqtt.client.time_func": machine.monotonic,
        "standardwebhooks.webhooks.datetime": _Datetime,
        "tests.support.receiver.secrets": SimpleNamespace(
            token_hex=machine.token, randbelow=chance.randrange
        ),
    }
    with ExitStack() as stack:
        for name, replacement in replacements.items():
            stack.enter_context(patch(name, replacement))
        yield


@contextmanager
def _logs_to(world):
    handler, logger = logging.Handler(), logging.getLogger("consumer")
    handler.emit, level = world._logged, logger.level
    logger.setLevel(logging.INFO)
    with (
        patch.multiple(logger, handlers=[handler], propagate=False),
        patch.multiple(logging.getLogger("apscheduler"), handlers=[logging.NullHandler()], propagate=False),
        patch.multiple(logging.getLogger("mail.log"), disabled=True),
    ):
        yield
    logger.setLevel(level)


def play(script, *, seed=0, at=NOON, cache_period=None, echo=False):
    """Run `await script(world)`, and return what it returns. `echo` prints the trace as it grows."""
    with tempfile.TemporaryDirectory(prefix="keiho-") as folder:
        world = World(Path(folder), seed, at, cache_period, echo)
        network = world.network
        TASK_ERRORS.latest = None
        metrics.latest_delays.clear()
        with world.store, _libraries_in(world), _logs_to(world):
            try:
                return network.run_task(world.spawn(world._play(script), network.outside))
            finally:
                network.run_task(world.spawn(world._end_all_tasks(), network.outside))
                network.close()
                TASK_ERRORS.latest = None


def simulated(test=None, **options):
    """Makes `async def test(world, ...)` a plain test. The options are those of `play`."""
    if test is None:
        return partial(simulated, **options)

    @wraps(test)
    def run(**fixtures):
        async def script(world):
            with trace_on_failure(world):
                await test(world, **fixtures)
                assert not world.errors, world.errors[0]

        play(script, **options)

    del run.__wrapped__
    run.__signature__ = inspect.Signature(list(inspect.signature(test).parameters.values())[1:])
    return run
