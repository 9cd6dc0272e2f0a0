"""A store on a free loopback port: the system's redis-server, or else the embedded Valkey."""

import os
import random
import shutil
import socket
import subprocess

import pytest

from consumer.store.embedded import server_binary
from tests.support.waiting import until

_reserved = []


def free_port():
    """One that stays free while its server is down. The system hands out only higher ones.

    Holding the UDP port of the same number keeps other tests from choosing it.
    """
    while True:
        address = "127.0.0.1", random.SystemRandom().randrange(10_000, 20_000)
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        try:
            reservation.bind(address)
            socket.create_server(address).close()
        except OSError:
            reservation.close()
        else:
            _reserved.append(reservation)
            return address[1]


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
