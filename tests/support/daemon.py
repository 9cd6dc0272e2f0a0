"""The real `keiho run`, as a child process that talks to the stand-in."""

import asyncio
import json
import os
import re
import signal
from contextlib import suppress

import aiohttp
import psutil
import redis
import yaml

from consumer.store.embedded import socket_path
from tests.support.command import KEIHO, environment, keiho, spawn
from tests.support.waiting import until


def route(receiver, name=None, **keys):
    return {"name": name or receiver.sink, "sink": receiver.sink, **receiver.config, **keys}


def events(receiver, kind="change"):
    """The events of one type that a webhook receiver has accepted."""
    bodies = (post.request.json for post in receiver.posts)
    return [body for body in bodies if body["type"] == f"keiho.{kind}"]


def moves(found):
    """Each change as (action, area code, kind code after)."""
    changes = (change for event in found for change in event["data"]["changes"])
    return [(c["action"], c["area"]["code"], c["after"] and c["after"]["code"]) for c in changes]


def checks(receiver):
    return [(event["data"]["check"], event["data"]["ok"]) for event in events(receiver, "health")]


class Keiho:
    def __init__(self, folder, jma, routes, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.config = folder / "keiho.yaml"
        self.process = None
        self.program = KEIHO
        self.env = {}
        self.cold = False
        """Whether it must start from nothing, and not as a fork."""
        self.tracebacks_expected = 0
        self._log = folder / "stderr.log"
        self._output = folder / "stdout.log"
        urls = {"feed_url": jma.feed_url, "areas_url": jma.areas_url, "poll_interval": 0.3}
        self.settings = {
            "data_dir": str(folder / "data"),
            "http": {"listen": "127.0.0.1:0"},
            **settings,
            "jma": urls | settings.get("jma_settings", {}),
            "routes": routes,
        }
        self.settings.pop("jma_settings", None)
        self.data_dir = folder / self.settings["data_dir"]
        self.configure()

    def configure(self, **changes):
        self.settings |= changes
        self.config.write_text(yaml.safe_dump(self.settings, allow_unicode=True), encoding="utf-8")

    def spawn(self):
        with self._log.open("wb") as log, self._output.open("wb") as output:
            args, env = ["run", "--config", self.config], environment(**self.env)
            self.process = spawn(self.program, args, cold=self.cold, stdout=output, stderr=log, env=env)

    async def start(self):
        self.spawn()
        await self.until(self.ready)

    @property
    def log(self):
        """Of the latest start."""
        return self._log.read_text(errors="replace")

    @property
    def output(self):
        return self._output.read_text(errors="replace")

    @property
    def address(self):
        match = re.search(r"Status page: (http://[^\s\"]+)/", self.log)
        return match and match[1]

    @property
    def store_pid(self):
        return int((self.data_dir / "store" / "valkey.pid").read_text())

    def store(self):
        """A plain redis-py client of the daemon's store."""
        if url := self.settings.get("redis", {}).get("url"):
            return redis.Redis.from_url(url, protocol=2)
        return redis.Redis(unix_socket_path=str(socket_path(self.data_dir)), protocol=2)

    async def get(self, path, **options):
        async with aiohttp.ClientSession() as session, session.get(self.address + path, **options) as answer:
            return answer.status, await answer.text()

    async def ready(self):
        assert self.process.poll() is None, self.log
        return self.address and (await self.get("/readyz"))[0] == 200

    async def until(self, condition, timeout=45):
        return await until(condition, timeout, lambda: self.log)

    async def committed(self, *names):
        """Wait until the daemon is done with these telegram files, and its outboxes are empty."""
        with self.store() as store:

            def done():
                seen = {url.decode().rpartition("/")[2] for url in store.zrange("keiho:seen", 0, -1)}
                return seen >= set(names) and not store.exists("keiho:busy")

            await self.until(done)

    async def command(self, *args):
        """Run another keiho command with the same configuration."""
        return await asyncio.to_thread(keiho, *args, "--config", self.config)

    async def status(self):
        return json.loads((await self.command("status", "--json")).stdout)

    async def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        await self.until(lambda: self.process.poll() is not None)
        return self.process.returncode

    def destroy(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        with suppress(OSError, ValueError, psutil.Error):
            if psutil.Process(self.store_pid).cwd() == str((self.data_dir / "store").resolve()):
                os.kill(self.store_pid, signal.SIGKILL)
