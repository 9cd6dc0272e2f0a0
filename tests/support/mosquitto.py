"""The system's mosquitto on a free loopback port, and a subscriber that sees what Home Assistant would."""

import asyncio
import getpass
import json
import socket
import subprocess
from contextlib import suppress

import aiomqtt

from tests.support.redis_server import free_port, require
from tests.support.waiting import until

USER, PASSWORD = "keiho", "s3cret/pass"


class Mosquitto:
    def __init__(self, folder, *settings):
        folder.mkdir()
        self.port, self.process = free_port(), None
        self.url = f"mqtt://{USER}:{PASSWORD.replace('/', '%2F')}@127.0.0.1:{self.port}"
        subprocess.run(
            [require("mosquitto_passwd"), "-c", "-b", folder / "users", USER, PASSWORD], check=True
        )
        own = f"user {getpass.getuser()}", f"password_file {folder}/users", f"listener {self.port} 127.0.0.1"
        self._config = folder / "mosquitto.conf"
        self._config.write_text("\n".join((*own, *settings, "")))
        self.messages = []
        """Everything but what was retained before the subscriber came, as (topic, payload)."""
        self.latest = {}
        self._subscriber = None

    def client(self):
        return aiomqtt.Client("127.0.0.1", self.port, username=USER, password=PASSWORD)

    async def start(self):
        self.process = subprocess.Popen([require("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL)
        await until(self._listens)
        await self.subscribe_anew()
        return self

    async def subscribe_anew(self):
        """As a Home Assistant that has just started: it knows only what is retained."""
        if self._subscriber:
            self._subscriber.cancel()
        self.latest, subscribed = {}, asyncio.Event()
        self._subscriber = asyncio.create_task(self._listen(self.latest, subscribed))
        await subscribed.wait()

    async def _listen(self, latest, subscribed):
        with suppress(aiomqtt.MqttError):
            async with self.client() as client:
                await client.subscribe("#")
                subscribed.set()
                async for message in client.messages:
                    latest[message.topic.value] = message.payload
                    if not message.retain:
                        self.messages.append((message.topic.value, message.payload))

    def events(self, topic):
        return [json.loads(payload) for name, payload in self.messages if name == f"{topic}/event"]

    def entities(self):
        """Each entity's state by its device's name and its own, read through its discovery message."""
        found = {}
        for topic, payload in self.latest.items():
            if topic.endswith("/config") and payload:
                config = json.loads(payload)
                value = json.loads(self.latest.get(config["state_topic"]) or "null")
                for key in config["value_template"].strip("{ }").split(".")[1:]:
                    value = value and value[key]
                online = self.latest.get(config["availability_topic"]) == b"online"
                found[config["device"]["name"], config["name"]] = value if online else "unavailable"
        return found

    def kill(self):
        if self.process:
            self._subscriber.cancel()
            self.process.kill()
            self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
