"""The real ntfy server on a free loopback port. Only `USER` may use a topic, until `allow` says more."""

import json
import os
import socket
import subprocess

import aiohttp

from tests.support.redis_server import free_port, require
from tests.support.waiting import until

USER, TOKEN = "keiho", "tk_" + "k" * 29
_PASSWORD_HASH = "$2a$10$" + "a" * 53


class NtfyServer:
    def __init__(self, folder, *allow):
        """`allow` has rules for anonymous clients, such as "alerts-ack:write-only"."""
        folder.mkdir()
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        settings = {
            "listen-http": f"127.0.0.1:{self.port}",
            "auth-file": str(folder / "users.db"),
            "auth-default-access": "deny-all",
            "auth-users": [f"{USER}:{_PASSWORD_HASH}:admin"],
            "auth-tokens": [f"{USER}:{TOKEN}"],
            "auth-access": [f"*:{rule}" for rule in allow],
        }
        self._config = folder / "server.yml"
        self._config.write_text(json.dumps(settings))

    async def __aenter__(self):
        command = [require("ntfy"), "serve", "--config", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL, env={"PATH": os.environ["PATH"]})
        await until(self._listens)
        return self

    async def __aexit__(self, *error):
        self._process.kill()
        self._process.wait()

    async def messages(self, topic):
        async with aiohttp.ClientSession(headers={"Authorization": f"Bearer {TOKEN}"}) as session:
            answer = await session.get(f"{self.url}/{topic}/json?poll=1", raise_for_status=True)
            return [json.loads(line) for line in (await answer.text()).splitlines()]

    async def press(self, message):
        """As the app does: with only what the button holds."""
        (button,) = message["actions"]
        assert button["action"] == "http" and button["url"].startswith(self.url)
        async with aiohttp.ClientSession() as session:
            await session.request(button["method"], button["url"], data=button["body"], raise_for_status=True)

    def _listens(self):
        assert self._process.poll() is None, "ntfy did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
