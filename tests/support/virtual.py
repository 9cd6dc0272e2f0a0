"""The fixtures of the end-to-end tests, on the virtual clock of tests/simulation.

    @virtual
    async def test_warning_arrives(launch, jma, hook):
        daemon = await launch(route(hook))
        await daemon.committed(jma.publish(rain(jma.now(), "03")))
        assert heard(hook) == ["03"]

A test may ask for `world`, `jma`, `services`, `hook`, `ops`, `relay` and `launch`, and for any plain
fixture of pytest. A second of waiting costs about 5 ms for each daemon, so pass an hour by `jma.pass_time`.
"""

import asyncio
import inspect
import io
import json
import os
import queue
import signal
import sys
import threading
import zlib
from collections import defaultdict
from concurrent.futures import Future
from contextlib import redirect_stderr, redirect_stdout
from functools import partial, wraps
from subprocess import CompletedProcess
from unittest.mock import patch

import aiohttp
import redis

from consumer import machine
from tests.simulation.loop import Host, this_host
from tests.simulation.world import play, trace_on_failure
from tests.support.command import main
from tests.support.dmdata import DmdataStandIn
from tests.support.services import Services
from tests.support.stores import seen

_PROVIDED = ("world", "jma", "services", "hook", "ops", "relay", "launch")
_start_thread = threading.Thread.start


class _Output(io.TextIOBase):
    """Keeps what each simulated process prints. What the test prints goes to the real stream."""

    def __init__(self, real, outside):
        self.of = defaultdict(str)
        self._real, self._outside = real, outside

    def write(self, text):
        if (host := this_host(self._outside)) is self._outside:
            return self._real.write(text)
        if not host.killed:
            self.of[host.name] += text
        return len(text)


class VirtualKeiho:
    """As `tests.support.daemon.Keiho`. `replica` is the simulation's own handle."""

    def __init__(self, world, replica):
        self.replica, self._world = replica, world
        self.settings = replica.settings

    @property
    def log(self):
        """Of the latest start."""
        return "\n".join(self.replica.log)

    @property
    def output(self):
        return sys.stdout.of[self.replica.name]

    @property
    def address(self):
        return self.replica.running and (self.replica.running.address or "").removesuffix("/")

    def configure(self, **changes):
        """For the next start."""
        self.settings |= changes

    def reload(self, **changes):
        self.replica.reload(**changes)

    def spawn(self):
        self.replica.log.clear()
        self.replica.start()

    async def start(self):
        self.spawn()
        await self.until(self.ready)

    async def stop(self, number=signal.SIGTERM):
        if number == signal.SIGKILL:
            self.replica.kill()
        else:
            await self.replica.stop()

    async def ready(self):
        return self.address and (await self.get("/readyz"))[0] == 200

    def store(self):
        return redis.Redis(unix_socket_path=self._world.store.path, protocol=2)

    async def get(self, path, **options):
        async with aiohttp.ClientSession() as session, session.get(self.address + path, **options) as answer:
            return answer.status, await answer.text()

    async def metric(self, sample):
        """All daemons of this process share their metrics, so only a difference means something."""
        lines = (await self.get("/metrics"))[1].splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f"{sample} "))

    async def until(self, condition, timeout=45):
        """Wait until the condition, plain or async, gives something true, and return that."""
        began = self._world.time
        while True:
            result = condition()
            if result := await result if inspect.isawaitable(result) else result:
                return result
            waited = self._world.time - began
            assert waited < timeout, "\n".join((f"waited {timeout} s in vain", *self._world.errors[:1]))
            await asyncio.sleep(min(0.05 + waited / 10, 1))

    async def committed(self, *names, timeout=45):
        """Wait until the daemon is done with these telegram files, and its outboxes are empty."""
        with self.store() as store:
            await self.until(lambda: seen(store) >= set(names) and not store.exists("keiho:busy"), timeout)

    async def command(self, *args):
        """Run another keiho command with the same configuration.

        It runs in a thread, which hands its async work to the simulation. Only one of the two runs at a time.
        """
        args = [*map(str, args), "--config", str(self.replica.config)]
        host, handed_over, exit_code = Host(self._world.network, "command"), queue.SimpleQueue(), Future()

        def run(work):
            handed_over.put((work, done := Future()))
            return done.result()

        async def perform(work, done):
            try:
                done.set_result(await work)
            except BaseException as error:
                done.set_exception(error)

        def process():
            try:
                with machine.running_on(host.machine):
                    exit_code.set_result(main(args))
            except BaseException as error:
                exit_code.set_exception(error)
            handed_over.put(None)

        with patch("asyncio.run", run):
            _start_thread(threading.Thread(target=host.context().run, args=[process], daemon=True))
            while job := handed_over.get():
                work, done = job
                await self._world.spawn(perform(work, outcome := Future()), host)
                error = outcome.exception()
                done.set_exception(error) if error else done.set_result(outcome.result())
        printed = (stream.of.pop(host.name, "") for stream in (sys.stdout, sys.stderr))
        return CompletedProcess(args, exit_code.result(), *printed)

    async def status(self):
        return json.loads((await self.command("status", "--json")).stdout)


async def _launch(world, *routes, wait=True, **settings):
    replica = await world.start(
        ready=False, routes=list(routes), **{"http": {"listen": "127.0.0.1:0"}} | settings
    )
    daemon = VirtualKeiho(world, replica)
    if wait:
        await daemon.until(daemon.ready)
    return daemon


def virtual(test=None, **options):
    """Makes an async test a plain one that runs in a simulated world. The options are those of `play`."""
    if test is None:
        return partial(virtual, **options)
    parameters = inspect.signature(test).parameters

    @wraps(test)
    def run(**fixtures):
        seed = zlib.crc32(os.environ["PYTEST_CURRENT_TEST"].encode())

        async def script(world):
            services = await world.stack.enter_async_context(Services())
            hook, ops = services.add("webhook"), services.add("webhook")
            relay = await world.stack.enter_async_context(DmdataStandIn(world.now))
            provided = world, world.jma, services, hook, ops, relay, partial(_launch, world)
            asked = {name: one for name, one in zip(_PROVIDED, provided, strict=True) if name in parameters}
            with (
                trace_on_failure(world),
                redirect_stdout(_Output(sys.stdout, world.network.outside)),
                redirect_stderr(_Output(sys.stderr, world.network.outside)),
                # The sink `stdout` prints from a thread.
                patch("threading.Thread.start", threading.Thread.run),
            ):
                await test(**asked, **fixtures)
                assert not world.errors, world.errors[0]

        play(script, **{"seed": seed} | options)

    del run.__wrapped__
    run.__signature__ = inspect.Signature([p for name, p in parameters.items() if name not in _PROVIDED])
    return run
