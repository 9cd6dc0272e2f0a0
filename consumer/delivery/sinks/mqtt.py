"""MQTT: events on a topic, and what is in force as retained messages beside it."""

import asyncio
import itertools
import logging
import ssl
import sys
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress

import aiomqtt
from yarl import URL

from consumer import machine, network
from consumer.backoff import Backoff
from consumer.codes import Cause, text_of
from consumer.delivery.sink import Parcel, Surroundings, TooLargeError, TryAgainError
from consumer.delivery.sinks.mqtt_state import BIRTH, OFFLINE, ONLINE, REPEAT_SECONDS, Topics
from consumer.delivery.state_sink import Freshness, StateSink
from consumer.i18n import recognised, tr
from consumer.routing.router import Scope
from consumer.settings.model import ConfigError, Route
from consumer.situation import Situation
from consumer.store.doubts import lasting

log = logging.getLogger(__name__)
_LIBRARY_LOG = logging.Logger("aiomqtt", logging.CRITICAL)

_KEEPALIVE = 15
_LOOK_SECONDS = 0.1
_AT_ONCE = 100
_RECONNECT = Backoff(1, 5)
_ALWAYS_TAKEN_BYTES = 16_000


def is_left_over(error: BaseException | None) -> bool:
    """aiomqtt leaves this in a future of its own if the broker hangs up on a connection that is closing."""
    return isinstance(error, aiomqtt.MqttCodeError) and error.__traceback__ is None


def _is_worth_logging(line: logging.LogRecord) -> bool:
    return not (line.exc_info and is_left_over(line.exc_info[1]))


class MqttSink(StateSink):
    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        if sys.platform == "win32":
            raise ConfigError(tr("route {name}: mqtt does not work on Windows; use WSL", name=route.name))
        super().__init__(route, scope, surroundings)
        logging.getLogger("asyncio").addFilter(_is_worth_logging)
        self._topics = Topics(route.mqtt_topic)
        self._published: dict[str, bytes] = {}
        self._unsent: dict[str, None] = {}
        """The topics to publish, in order, unless the broker has them as they are."""
        self._repeat_at = 0.0
        self._announced = False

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
                raise TooLargeError(Cause.BROKER_HUNG_UP(size=size)) from None
            raise TryAgainError(_cause(error)) from None

    async def show_state(self, freshness: Callable[[], Freshness]) -> None:
        self.trouble = machine.monotonic(), Cause.NOT_CONNECTED_YET()
        will = aiomqtt.Will(self._topics.status, OFFLINE, qos=1, retain=True)
        for failures in itertools.count(1):
            try:
                # All replicas use one id, so the broker drops a dead one's connection, will and all, first.
                async with self._connection(self._topics.node, will) as client, asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._find_leftovers())
                    await self._keep_current(client, freshness)
            except aiomqtt.MqttError as error:
                if self.trouble is None or failures == 1:
                    log.warning("Route %s cannot show its state: %s", self.route.name, _cause(error))
                self.trouble = (self.trouble or (machine.monotonic(),))[0], _cause(error)
                await asyncio.sleep(_RECONNECT.after(failures))

    async def _find_leftovers(self) -> None:
        """On a connection of its own: behind thousands of retained messages, Mosquitto drops its answers."""
        async with self._connection(f"keiho-{machine.token(8)}") as client:
            await client.subscribe([(each, 0) for each in self._topics.filters])
            await asyncio.sleep(self.surroundings.timeout)

    async def _keep_current(self, client: aiomqtt.Client, freshness: Callable[[], Freshness]) -> None:
        topics, shown = self._topics, None
        self._repeat_at, self._unsent, self._announced = 0, {}, False
        try:
            await client.subscribe([(BIRTH, 1), (topics.status, 1)])
            while True:
                if machine.monotonic() >= self._repeat_at:
                    self._repeat()
                if (now := freshness()).version is None:
                    await self._publish(client, {topics.status: OFFLINE})
                else:
                    if shown != (now, self.scope):
                        shown = await self._update(now.version)
                    await self._publish(client, self._next_messages())
                self.trouble = None
                await asyncio.sleep(0 if self._unsent and now.version is not None else _LOOK_SECONDS)
        finally:
            # A clean disconnect sends no will.
            with suppress(aiomqtt.MqttError):
                await client.publish(topics.status, OFFLINE, qos=1, retain=True, timeout=1)

    def _repeat(self) -> None:
        """The states would expire in Home Assistant. Its sensors are announced again only after a restart."""
        again = (t for t in self._topics.retained if not (self._announced and t.endswith("/config")))
        self._unsent |= dict.fromkeys(again)
        self._published, self._repeat_at, self._announced = {}, machine.monotonic() + REPEAT_SECONDS, True

    async def _update(self, version: str) -> tuple[Freshness, Scope]:
        """Returns what it has shown. The doubts are read anew, since a lifting may be newer than the last."""
        doubts = lasting(await self.surroundings.present_doubts())
        scope, state = self.scope, (await self.surroundings.state(False)).frozen()
        changed = await self._topics.update(scope, Situation(state, doubts, scope.table))
        # News goes ahead of a repeat, which takes seconds with thousands of sensors.
        self._unsent = dict.fromkeys(changed) | self._unsent
        return Freshness(version, doubts), scope

    def _next_messages(self) -> dict[str, bytes]:
        """Nothing is online before it is current. An empty message removes a topic."""
        topics = self._topics
        batch = list(itertools.islice(self._unsent, _AT_ONCE))
        for topic in batch:
            del self._unsent[topic]
        messages = {topic: topics.retained.get(topic, b"") for topic in batch}
        if topics.availability == OFFLINE:
            return {topics.status: OFFLINE} | messages
        return messages if self._unsent else messages | {topics.status: ONLINE}

    async def _publish(self, client: aiomqtt.Client, messages: Mapping[str, bytes]) -> None:
        """In order, but without waiting for each acknowledgement before the next."""
        new = {topic: payload for topic, payload in messages.items() if self._published.get(topic) != payload}
        if not new:
            return
        self._published |= new
        async with asyncio.TaskGroup() as tasks:
            for topic, payload in new.items():
                tasks.create_task(client.publish(topic, payload, qos=1, retain=True))

    def _hear(self, message: aiomqtt.Message) -> None:
        topic = message.topic.value
        if topic == BIRTH:
            if message.payload == b"online" and not message.retain:
                self._repeat_at, self._announced = machine.monotonic() + machine.uniform(0.2, 1), False
        elif topic == self._topics.status:
            # Such as the last word of the replica that polled before.
            if message.payload != self._published.get(topic):
                self._published.pop(topic, None)
        elif message.retain and message.payload and topic not in self._topics.retained:
            # Left alone, the sensors of an area that has left the route would say "off" for ever.
            self._unsent.setdefault(topic)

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
            max_inflight_messages=_AT_ONCE,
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
            error: Exception = group
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            raise error from None

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            self._hear(message)


async def _knock(host: str, port: int, tls: ssl.SSLContext | None, timeout: float) -> None:
    """aiomqtt connects in the few threads that all of keiho shares. A silent broker must not hold them."""
    try:
        async with asyncio.timeout(timeout):
            _, writer = await asyncio.open_connection(host, port, ssl=tls)
    except TimeoutError:
        raise aiomqtt.MqttError(Cause.NO_ANSWER(seconds=timeout)) from None
    except OSError as error:
        raise aiomqtt.MqttError(network.explain(error)) from None
    writer.close()


def _cause(error: aiomqtt.MqttError) -> str:
    if isinstance(error, aiomqtt.MqttCodeError) and error.rc in (134, 135):
        return Cause.BROKER_LOGIN()
    return Cause.BROKER_UNREACHABLE(cause=recognised(text_of(error)))


SINK = MqttSink
