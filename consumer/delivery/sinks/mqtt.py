"""MQTT: events on a topic, and what is in force as retained messages beside it."""

import asyncio
import itertools
import logging
import ssl
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

import aiomqtt
from yarl import URL

from consumer import machine, network
from consumer.delivery.retries import backoff
from consumer.delivery.sink import Parcel, Surroundings, TooLargeError, TryAgainError
from consumer.delivery.sinks.mqtt_state import BIRTH, OFFLINE, REPEAT_SECONDS, Topics
from consumer.delivery.state_sink import Freshness, StateSink
from consumer.i18n import tr
from consumer.routing.router import Scope
from consumer.settings.model import ConfigError, Route

log = logging.getLogger(__name__)
_LIBRARY_LOG = logging.Logger("aiomqtt", logging.CRITICAL)

_KEEPALIVE = 15
_LOOK_SECONDS = 0.1
_LONGEST_BACKOFF = 5
_ALWAYS_TAKEN_BYTES = 16_000


class MqttSink(StateSink):
    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        if sys.platform == "win32":
            raise ConfigError(tr("route {name}: mqtt does not work on Windows; use WSL", name=route.name))
        super().__init__(route, scope, surroundings)
        self._topics = Topics(route.mqtt_topic)
        self._published: dict[str, bytes] = {}
        self._stale: set[str] = set()
        self._repeat_at = 0.0

    async def send(self, parcels: Sequence[Parcel]) -> None:
        """On a connection of its own: any replica may send, and the will belongs to the one that polls."""
        size = 0
        try:
            async with self._connection(f"keiho-{machine.token(8)}") as client:
                for parcel in parcels:
                    size = len(parcel.body)
                    await client.publish(self._topics.event, parcel.body, qos=1)
        except aiomqtt.MqttError as error:
            # A broker answers too large a packet only by hanging up.
            if size > _ALWAYS_TAKEN_BYTES and "timed out" not in str(error):
                raise TooLargeError(f"the broker hung up on an event of {size} bytes") from None
            raise TryAgainError(_cause(error)) from None

    async def show_state(self, freshness: Callable[[], Freshness]) -> None:
        self.trouble = machine.monotonic(), "not connected yet"
        will = aiomqtt.Will(self._topics.status, OFFLINE, qos=1, retain=True)
        for failures in itertools.count(1):
            try:
                # All replicas use one id, so the broker drops a dead one's connection, will and all, first.
                async with self._connection(self._topics.node, will) as client:
                    await self._keep_current(client, freshness)
            except aiomqtt.MqttError as error:
                if self.trouble is None or failures == 1:
                    log.warning("Route %s cannot show its state: %s", self.route.name, _cause(error))
                self.trouble = (self.trouble or (machine.monotonic(),))[0], _cause(error)
                await asyncio.sleep(min(backoff(failures), _LONGEST_BACKOFF))

    async def _keep_current(self, client: aiomqtt.Client, freshness: Callable[[], Freshness]) -> None:
        topics, seen = self._topics, None
        self._repeat_at = 0
        try:
            await client.subscribe([(topic, 1) for topic in (BIRTH, topics.status, *topics.filters)])
            while True:
                if machine.monotonic() >= self._repeat_at:
                    self._published, self._repeat_at = {}, machine.monotonic() + REPEAT_SECONDS
                if seen != (now := (freshness(), self.scope)) or not self._published:
                    seen = now
                    await topics.update(self.scope, await self.surroundings.state(False), now[0])
                await self._publish(client)
                self.trouble = None
                await asyncio.sleep(_LOOK_SECONDS)
        finally:
            # A clean disconnect sends no will.
            with suppress(aiomqtt.MqttError):
                await client.publish(topics.status, OFFLINE, qos=1, retain=True, timeout=1)

    async def _publish(self, client: aiomqtt.Client) -> None:
        wanted = self._topics.retained
        # Left alone, the sensors of an area that has left the route would say "off" for ever.
        gone = (self._stale | self._published.keys()) - wanted.keys() if self._topics.built else set()
        self._stale -= gone | wanted.keys()
        for topic, payload in (*dict.fromkeys(sorted(gone), b"").items(), *wanted.items()):
            if self._published.get(topic) != payload:
                self._published[topic] = payload
                await client.publish(topic, payload, qos=1, retain=True)
        for topic in gone:
            self._published.pop(topic, None)

    def _hear(self, message: aiomqtt.Message) -> None:
        topic = message.topic.value
        if topic == BIRTH:
            if message.payload == b"online" and not message.retain:
                self._repeat_at = machine.monotonic() + machine.uniform(0.2, 1)
        elif topic == self._topics.status:
            # Such as the last word of the replica that polled before.
            if message.payload != self._published.get(topic):
                self._published.pop(topic, None)
        elif message.retain and message.payload:
            self._stale.add(topic)

    @asynccontextmanager
    async def _connection(self, name: str, will: aiomqtt.Will | None = None) -> AsyncIterator[aiomqtt.Client]:
        url = URL(self.route.url)
        secure = url.scheme == "mqtts"
        host, port = url.host or "", url.explicit_port or (8883 if secure else 1883)
        tls = network.tls_context() if secure else None
        await _knock(host, port, tls, self.surroundings.timeout)
        client = aiomqtt.Client(
            host,
            port,
            username=url.user,
            password=url.password,
            identifier=name,
            will=will,
            keepalive=_KEEPALIVE,
            timeout=self.surroundings.timeout,
            tls_context=tls,
            logger=_LIBRARY_LOG,
        )
        try:
            # The listener also ends a publish at once when the broker hangs up.
            async with client, asyncio.TaskGroup() as tasks:
                listener = tasks.create_task(self._listen(client))
                yield client
                listener.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            self._hear(message)


async def _knock(host: str, port: int, tls: ssl.SSLContext | None, timeout: float) -> None:
    """aiomqtt connects in the few threads that all of keiho shares. A silent broker must not hold them."""
    try:
        async with asyncio.timeout(timeout):
            _, writer = await asyncio.open_connection(host, port, ssl=tls)
    except TimeoutError:
        raise aiomqtt.MqttError(f"no answer within {timeout:g} s") from None
    except OSError as error:
        raise aiomqtt.MqttError(network.explain(error)) from None
    writer.close()


def _cause(error: aiomqtt.MqttError) -> str:
    if isinstance(error, aiomqtt.MqttCodeError) and error.rc in (134, 135):
        return "the broker refuses the user name or password"
    return f"the broker cannot be reached: {error}"


SINK = MqttSink
