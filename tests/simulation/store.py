"""A real Valkey behind a port of the simulated network. Virtual time stands still while it answers."""

import asyncio
import hashlib
import json
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import hiredis
import redis

from consumer.store.embedded import server_binary

PORT = 6379
_CLOCK = Path(__file__).with_name("clock.lua").read_bytes()
_READ_THE_CLOCK = (b"TIME", b"XADD", b"GET", b"SET")
_CALL = b"-- Without a shebang, a full server refuses only a write.\nreturn redis.pcall(unpack(ARGV))"
_NO_SCRIPT = b"-NOSCRIPT No matching script.\r\n"
_NIL = b"*-1\r\n"
_PONG = b"*2\r\n$4\r\npong\r\n$7\r\nbarrier\r\n"
# A hash table's order is random, and a listpack's is that of its writes.
_OPTIONS = """
    --port 0 --appendonly no --hash-max-listpack-entries 1000000 --hash-max-listpack-value 100000000
    --set-max-listpack-entries 1000000 --set-max-listpack-value 100000
"""


class _Line:
    """A connection to Valkey that keeps replies as bytes."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(path)
        self._reader = hiredis.Reader()

    def ask(self, *command):
        self.socket.sendall(hiredis.pack_command(command))
        reply = b""
        while True:
            reply += (chunk := self._receive())
            self._reader.feed(chunk)
            if self._reader.gets() is not False:
                return reply

    def published(self):
        """For a subscriber: all that has come."""
        self.socket.sendall(b"PING barrier\r\n")
        data = b""
        while not data.endswith(_PONG):
            data += self._receive()
        return data.removesuffix(_PONG)

    def _receive(self):
        chunk = self.socket.recv(65536)
        assert chunk, "Valkey has gone"
        return chunk


class _Session(asyncio.Protocol):
    """One of a daemon's connections."""

    def __init__(self, store):
        self._store, self._reader = store, hiredis.Reader()
        self._subscription = self._blocked = None

    def connection_made(self, transport):
        self._transport = transport

    def connection_lost(self, error):
        self._store.listeners.pop(self, None)
        if self._subscription:
            self._subscription.socket.close()

    def data_received(self, data):
        self._reader.feed(data)
        while command := self._reader.gets():
            if command[0].endswith(b"SUBSCRIBE") or self._subscription:
                self._subscription = self._subscription or _Line(self._store.path)
                self._subscription.socket.sendall(hiredis.pack_command(tuple(command)))
                self._store.listeners[self] = None
                self.wake()
            elif command[0] == b"XREAD" and b"BLOCK" in command:
                self._block(command)
            else:
                reply = self._store.execute(command)
                if self._store.loses_reply(command):
                    self._transport.abort()
                self._transport.write(reply)

    def _block(self, command):
        at = command.index(b"BLOCK")
        timer = asyncio.get_running_loop().call_later(int(command[at + 1]) / 1000, self._unblock, _NIL)
        self._blocked = command[:at] + command[at + 2 :], timer
        self._store.listeners[self] = None
        self.wake()

    def _unblock(self, reply):
        self._blocked[1].cancel()
        self._store.listeners.pop(self, None)
        self._transport.write(reply)

    def wake(self):
        if self._subscription:
            self._transport.write(self._subscription.published())
        elif (reply := self._store.execute(self._blocked[0])) != _NIL:
            self._unblock(reply)


@contextmanager
def valkey():
    """Yields the path of its socket."""
    with tempfile.TemporaryDirectory(prefix="keiho-") as folder:
        # The path of a socket must be short.
        path = f"{folder}/store"
        command = [server_binary(), *_OPTIONS.split(), "--save", "", "--unixsocket", path]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            try:
                with socket.socket(socket.AF_UNIX) as knock:
                    while knock.connect_ex(path):
                        assert process.poll() is None, "Valkey did not start"
                        time.sleep(0.002)
                yield path
            finally:
                process.kill()


class Store:
    url = f"redis://127.0.0.1:{PORT}/0"
    server = staticmethod(valkey)
    """A test run puts one server that lasts in its place, and so compiles each script only once."""

    def __init__(self, network, on_event):
        self.clock_error = 0.0
        self.loses_reply = lambda command: False
        """Whether a command that has run has its connection reset in place of its reply."""
        self.listeners = {}
        self._network, self._on_event = network, on_event
        self._scripts, self._read_to = {}, "0"

    def __enter__(self):
        self._stack = ExitStack()
        self.path = self._stack.enter_context(self.server())
        self._line = _Line(self.path)
        self._stack.enter_context(self._line.socket)
        self.client = self._stack.enter_context(self.connect(decode_responses=True))
        """For looking at the store, at once and past every fault."""
        self.client.config_set("maxmemory", 0)
        self.client.flushall()
        self._call = self._load(_CALL)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def connect(self, **options):
        return redis.Redis(unix_socket_path=self.path, protocol=2, **options)

    async def listen(self):
        self._network.delays[PORT] = 0.001
        await self._network.create_server(lambda: _Session(self), port=PORT)

    def fail(self, how, replica=None):
        """`refused`, `silent` or `full`. The first two can strike a single replica."""
        if how == "full":
            self.client.config_set("maxmemory", 1)
        else:
            self._network.cut(PORT, how, replica and replica.name)

    def mend(self, replica=None):
        self.client.config_set("maxmemory", 0)
        self._network.cut(PORT, None, replica and replica.name)

    def copy(self):
        keys = sorted(self.client.keys())
        return [(key, max(0, self.client.pexpiretime(key)), self.client.dump(key)) for key in keys]

    def roll_back(self, copy=()):
        """Go back to a copy, as in a failover, or lose everything."""
        self.client.flushall()
        for key, expiry, value in copy:
            self.client.restore(key, expiry, value, absttl=True)
        self._read_to = next((id for id, _ in self.client.xrevrange("keiho:events", count=1)), "0")

    def dead_letters(self):
        """As (route, event)."""
        letters = (letter for _, letter in self.client.xrange("keiho:dead"))
        return [(x["route"], json.loads(self.client.hget("keiho:payloads", x["payload"]))) for x in letters]

    def execute(self, command):
        name, publishes = command[0], command[0] == b"PUBLISH"
        now = int((self._network.epoch + self._network.now + self.clock_error) * 1000)
        if name == b"SCRIPT" and command[1] == b"LOAD":
            known_as = hashlib.sha1(command[2]).hexdigest().encode()
            self._scripts[known_as] = self._load(command[2]), b"PUBLISH" in command[2]
            return b"$40\r\n%s\r\n" % known_as
        if name == b"EVALSHA":
            if command[1] not in self._scripts:
                return _NO_SCRIPT
            sha, publishes = self._scripts[command[1]]
            command = name, sha, *command[2:], now
        elif name in _READ_THE_CLOCK:
            command = b"EVALSHA", self._call, 0, *command, now
        reply = self._line.ask(*command)
        if publishes:
            self._tell()
        return reply

    def _tell(self):
        for entry, fields in self.client.xrange("keiho:events", f"({self._read_to}"):
            self._read_to = entry
            self._on_event(json.loads(fields["event"]))
        for session in list(self.listeners):
            session.wake()

    def _load(self, source):
        shebang, _, body = source.partition(b"\n")
        return self.client.script_load(b"\n".join((shebang, _CLOCK, body)))
