"""A store on a free loopback port: the system's redis-server, or else the embedded Valkey."""

import os
import shutil
import socket
import subprocess

import pytest

from consumer.store.embedded import server_binary
from tests.support.waiting import until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def require(program):
    """CI installs these, so there a missing one is a failure."""
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{program} is not installed")
    return shutil.which(program)


class RedisServer:
    def __init__(self, folder, *arguments):
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.process = None
        self._folder = folder
        # The embedded one is built without TLS.
        needs_tls = "--tls-port" in arguments
        program = require("redis-server") if needs_tls else shutil.which("redis-server") or server_binary()
        self._command = [program, *arguments, "--bind", "127.0.0.1", "--port", str(self.port)]

    async def start(self):
        self.process = subprocess.Popen(self._command, cwd=self._folder, stdout=subprocess.DEVNULL)
        await until(self._listens)
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, "redis-server did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
