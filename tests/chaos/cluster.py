"""The daemons and their store, each daemon with a clock that can be set and pipes that can go unread."""

import asyncio
import os
import signal
import subprocess
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import psutil
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from consumer.store.embedded import socket_path
from tests.support.command import environment
from tests.support.daemon import Keiho
from tests.support.faketime import libfaketime
from tests.support.redis_server import RedisServer
from tests.support.waiting import until

_POLL_SECONDS = 0.25
_DURABLE = "--appendonly", "yes", "--appendfsync", "always", "--save", ""


class Replica(Keiho):
    """Its log is that of all its starts, and has its standard output too."""

    STARTING = "== starting"

    def __init__(self, folder, jma, routes, **settings):
        urls = {"feed_url": f"{jma.origin}/{folder.name}/", "poll_interval": _POLL_SECONDS}
        super().__init__(folder, jma, routes, jma_settings=urls, **settings)
        self.name, self.pids = folder.name, set()
        self._clock, self._pipe = folder / "clock", folder / "pipe"
        self.set_clock(timedelta())
        os.mkfifo(self._pipe)
        self._reader = os.open(self._pipe, os.O_RDWR | os.O_NONBLOCK)
        self.read_pipe()

    def spawn(self):
        clock = {
            "LD_PRELOAD": libfaketime("-m"),
            "FAKETIME_TIMESTAMP_FILE": str(self._clock),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        }
        self.note(self.STARTING)
        with self._pipe.open("wb") as pipe:
            command = [*self.program, "run", "--config", self.config]
            self.process = subprocess.Popen(command, stdout=pipe, stderr=pipe, env=environment(**clock))
        self.pids.add(self.process.pid)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def set_clock(self, ahead):
        self._clock.with_suffix(".new").write_text(f"{ahead.total_seconds():+.0f}")
        self._clock.with_suffix(".new").replace(self._clock)

    def read_pipe(self):
        self._reading = True
        asyncio.get_running_loop().add_reader(self._reader, self._copy)

    def fill_pipe(self):
        """Until `read_pipe`, every write to standard output or standard error blocks."""
        self._reading = False
        asyncio.get_running_loop().remove_reader(self._reader)
        for size in (4096, 1):
            with suppress(BlockingIOError):
                while os.write(self._reader, bytes(size)):
                    pass

    def note(self, line):
        if self._reading:
            self._copy()
        with self._log.open("a") as log:
            print(line, file=log)

    def destroy(self):
        super().destroy()
        asyncio.get_running_loop().remove_reader(self._reader)
        self._reading = False
        self._copy()
        os.close(self._reader)
        # libfaketime removes these only at a clean exit.
        for pid in self.pids:
            for name in (f"faketime_shm_{pid}", f"sem.faketime_sem_{pid}"):
                Path("/dev/shm", name).unlink(missing_ok=True)

    def _copy(self):
        with suppress(BlockingIOError), self._log.open("ab") as log:
            log.write(os.read(self._reader, 1 << 20).replace(b"\0", b""))


class Cluster:
    """One daemon on the embedded store, or several on the system's redis-server."""

    def __init__(self, folder, size, jma, routes, program, **settings):
        self._server = RedisServer(folder / "redis", *_DURABLE) if size > 1 else None
        settings |= {"redis": {"url": self._server.url}} if self._server else {}
        self.replicas = [Replica(folder / f"replica{n}", jma, routes, **settings) for n in range(size)]
        for replica in self.replicas:
            replica.program = program
        embedded = {"unix_socket_path": str(socket_path(self.replicas[0].data_dir))}
        address = {"host": "127.0.0.1", "port": self._server.port} if self._server else embedded
        self.store = redis.Redis(**address, protocol=2, decode_responses=True, retry=Retry(NoBackoff(), 0))

    async def __aenter__(self):
        if self._server:
            await self._server.start()
        return self

    async def __aexit__(self, *_):
        self.store.close()
        for replica in self.replicas:
            replica.destroy()
        if self._server:
            self._server.kill()

    def ask(self, question):
        """What a function of the store returns, or None while the store is down."""
        with suppress(redis.ConnectionError):
            return question(self.store)

    def signal(self, number):
        for replica in self.replicas:
            replica.process.send_signal(number)

    async def kill(self, victims, *, store):
        """Kill these replicas and perhaps the store, and start them again."""
        if store and self._server:
            self._server.kill()
        elif store:
            await until(self._kill_embedded_store, 90)
        for replica in victims:
            assert replica.process.poll() is None, f"a daemon ended by itself:\n{replica.log[-2000:]}"
            replica.kill()
            replica.spawn()
        if store and self._server:
            await self._server.start()

    def _kill_embedded_store(self):
        [daemon] = self.replicas
        with suppress(OSError, ValueError, psutil.Error):
            server = psutil.Process(daemon.store_pid)
            if server.cwd() == str((daemon.data_dir / "store").resolve()):
                os.kill(server.pid, signal.SIGKILL)
                return True
        return False
