"""As much of an MQTT 3.1.1 broker as keiho uses. Mosquitto cannot run on a virtual clock."""

import asyncio
import io
import re

_CONNECT, _PUBLISH, _SUBSCRIBE, _PING, _DISCONNECT = 1, 3, 8, 12, 14


def _packet(first, body):
    length, rest = b"", len(body)
    while rest > 127:
        length, rest = length + bytes([rest & 127 | 128]), rest >> 7
    return bytes([first, *length, rest]) + body


def _field(stream):
    return stream.read(int.from_bytes(stream.read(2)))


class Broker:
    def __init__(self, on_message):
        self.retained, self.sessions = {}, {}
        self._on_message = on_message

    def session(self):
        return _Session(self)

    def publish(self, topic, payload, retain):
        if retain and payload:
            self.retained[topic] = payload
        elif retain:
            self.retained.pop(topic, None)
        self._on_message(topic, payload)
        for session in self.sessions.values():
            session.offer(topic, payload, session.filters, retained=False)


class _Session(asyncio.Protocol):
    def __init__(self, broker):
        self.filters = []
        self._broker, self._data = broker, b""
        self._name = self._will = self._timer = None
        self._keepalive = 60

    def connection_made(self, transport):
        self._transport = transport

    def connection_lost(self, error):
        self.end()

    def end(self):
        self._transport.close()
        if self._broker.sessions.get(self._name) is self:
            del self._broker.sessions[self._name]
            if self._will:
                self._broker.publish(*self._will)

    def offer(self, topic, payload, filters, *, retained):
        if any(pattern.fullmatch(topic) for pattern in filters):
            name = topic.encode()
            self._transport.write(_packet(_PUBLISH << 4 | retained, len(name).to_bytes(2) + name + payload))

    def data_received(self, data):
        self._data += data
        while head := re.match(rb"(?s).([\x80-\xff]*[\x00-\x7f])", self._data):
            end = head.end() + sum((byte & 127) << 7 * place for place, byte in enumerate(head[1]))
            if len(self._data) < end:
                break
            first, body, self._data = self._data[0], self._data[head.end() : end], self._data[end:]
            self._handle(first >> 4, first & 15, io.BytesIO(body))
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(1.5 * self._keepalive, self.end)

    def _handle(self, kind, flags, body):
        if kind == _CONNECT:
            self._connect(body)
        elif kind == _PUBLISH:
            topic = _field(body).decode()
            if flags & 6:
                self._transport.write(_packet(0x40, body.read(2)))
            self._broker.publish(topic, body.read(), flags & 1)
        elif kind == _SUBSCRIBE:
            self._subscribe(body)
        elif kind == _PING:
            self._transport.write(_packet(0xD0, b""))
        else:
            assert kind == _DISCONNECT, f"the broker has yet to learn packets of type {kind}"
            self._will = None
            self.end()

    def _connect(self, body):
        assert (_field(body), body.read(1)) == (b"MQTT", b"\x04"), "the broker speaks only MQTT 3.1.1"
        [flags], self._keepalive, self._name = body.read(1), int.from_bytes(body.read(2)), _field(body)
        if flags & 4:
            self._will = _field(body).decode(), _field(body), flags & 32
        if earlier := self._broker.sessions.get(self._name):
            earlier.end()
        self._broker.sessions[self._name] = self
        self._transport.write(_packet(0x20, b"\0\0"))

    def _subscribe(self, body):
        number, filters = body.read(2), []
        while text := _field(body).decode():
            body.read(1)
            filters.append(re.compile(re.escape(text).replace(r"\+", "[^/]*").replace(r"\#", ".*")))
        self.filters += filters
        self._transport.write(_packet(0x90, number + bytes(len(filters))))
        for topic, payload in self._broker.retained.items():
            self.offer(topic, payload, filters, retained=True)
