"""TCP in memory, with a delay from the seed. Every host name leads here, and a port names a server."""

import asyncio
import contextvars
import errno
import itertools
import os
from contextlib import suppress
from types import SimpleNamespace

from tests.simulation.loop import Loop, this_host


def _error(number):
    return OSError(number, os.strerror(number))


class _End(asyncio.Transport):
    """One end of a connection."""

    def __init__(self, network, host, port, delay):
        address = ("127.0.0.1", port)
        super().__init__({"peername": address, "sockname": address})
        self.host, self.port, self.peer = host, port, None
        self.muted = False
        """What it writes is lost."""
        self._network, self._delay = network, delay
        self._protocol = self._context = self._unread = None
        self._closing = self._lost = False

    def open(self, protocol, context):
        self._protocol, self._context = protocol, context

    def write(self, data):
        if data and not self._closing:
            self._send(self.peer._receive, bytes(data))

    def close(self):
        self._end(self.peer._receive, None)

    def abort(self):
        self._end(self.peer._lose, _error(errno.ECONNRESET))

    def reset(self):
        """The network ends the connection."""
        self._network.deliver(self._network.now, self._context, self._lose, _error(errno.ECONNRESET))

    def _end(self, *last_word):
        if not self._closing:
            self._closing = True
            self._send(*last_word)
            self._network.call_soon(self._lose, None, context=self._context)

    def _send(self, callback, argument):
        if not self.muted:
            self._network.deliver(self._network.now + self._delay, self.peer._context, callback, argument)

    def _receive(self, data):
        """None is the end of the stream."""
        if self._closing:
            return
        if self._unread is not None:
            self._unread.append(data)
        elif data is not None:
            self._protocol.data_received(data)
        elif not self._protocol.eof_received():
            self.close()

    def _lose(self, error):
        if not self._lost:
            self._closing = self._lost = True
            self._network.clients.pop(self, None)
            self._protocol.connection_lost(error)

    def pause_reading(self):
        self._unread = self._unread or []

    def resume_reading(self):
        self._network.call_soon(self._read_on, context=self._context)

    def _read_on(self):
        unread, self._unread = self._unread or (), None
        for data in unread:
            self._receive(data)

    def is_closing(self):
        return self._closing

    def get_protocol(self):
        return self._protocol

    def set_protocol(self, protocol):
        self._protocol = protocol

    def get_write_buffer_size(self):
        return 0

    def set_write_buffer_limits(self, high=None, low=None):
        pass


class _Server(asyncio.AbstractServer):
    def __init__(self, servers, port, factory):
        self.sockets = [SimpleNamespace(getsockname=lambda: ("127.0.0.1", port))]
        self.factory, self.context = factory, contextvars.copy_context()
        self._servers, self._port = servers, port
        servers[port] = self

    def close(self):
        if self._servers.get(self._port) is self:
            del self._servers[self._port]

    async def wait_closed(self):
        pass


class _Socket(asyncio.Protocol):
    """For paho, which reads and writes a socket itself when the loop says that it may."""

    def __init__(self, network, number):
        self.reader = self.end = None
        self._network, self._number = network, number
        self._data, self._ended = b"", False

    def data_received(self, data):
        self._data += data
        self.offer()

    def connection_lost(self, error):
        self._ended = True
        self.offer()

    def offer(self):
        if self.reader and (self._data or self._ended):
            # aiomqtt raises this when a connection ends whose opening was cancelled. A real loop goes on.
            with suppress(asyncio.CancelledError):
                self.reader()
            self._network.call_soon(self.offer)

    def recv(self, size):
        if not (self._data or self._ended):
            raise BlockingIOError
        data, self._data = self._data[:size], self._data[size:]
        return data

    def send(self, data):
        self.end.write(data)
        return len(data)

    def close(self):
        self.reader = None
        self.end.close()

    def fileno(self):
        return self._number

    def setblocking(self, _):
        pass


class Network(Loop):
    def __init__(self, seed, epoch):
        super().__init__(seed, epoch)
        self.clients = {}
        """The clients' ends of the open connections, as an ordered set."""
        self.delays = {}
        """By port: the longest way there, in seconds."""
        self._servers, self._cuts, self._dialled, self._sockets, self._writers = {}, {}, {}, {}, {}
        self._ports = itertools.count(20_000)

    def cut(self, port, how, host_name=None):
        """Make a port `refused` or `silent`, for one host or for all, until `how` is None."""
        ends = [end for end in self.clients if end.port == port and host_name in (None, end.host.name)]
        for end in ends:
            if how == "silent":
                end.muted = end.peer.muted = True
            elif how or end.muted:
                end.reset()
                end.peer.reset()
        self._cuts[port, host_name] = how

    def kill(self, host):
        """Nothing leaves it any more. Its kernel closes its connections."""
        host.killed = True
        for end in [end for end in self.clients if end.host is host]:
            end.abort()

    def _cut_of(self, port):
        host = this_host()
        return "refused" if host.killed else self._cuts.get((port, None)) or self._cuts.get((port, host.name))

    def _connect(self, port, protocol):
        server = self._servers.get(port)
        if self._cut_of(port) or not server:
            raise _error(errno.ECONNREFUSED)
        delay = self.chance.uniform(0.2, 1) * self.delays.get(port, 0.02)
        near, far = _End(self, this_host(), port, delay), _End(self, None, port, delay)
        near.peer, far.peer = far, near
        self.clients[near] = None
        near.open(protocol, contextvars.copy_context())
        context = server.context.copy()
        far.open(context.run(server.factory), context)
        self.call_soon(far.get_protocol().connection_made, far, context=context)
        protocol.connection_made(near)
        return near

    async def create_server(self, factory, host=None, port=None, *, sock=None, ssl=None, **_):
        assert not ssl, "the simulation has no TLS"
        if sock:
            port = sock.getsockname()[1]
            sock.close()
        return _Server(self._servers, port or next(self._ports), factory)

    async def sock_connect(self, sock, address):
        """aiohttp opens a socket of its own. It is never connected, and stands only for its address."""
        await self._dial(address[1])
        self._dialled[sock] = address[1]

    async def create_connection(self, factory, host=None, port=None, *, sock=None, ssl=None, **_):
        assert not ssl, "the simulation has no TLS"
        if sock:
            port = self._dialled.pop(sock)
            sock.close()
        else:
            await self._dial(port)
        protocol = factory()
        return self._connect(port, protocol), protocol

    async def _dial(self, port):
        await asyncio.sleep(self.delays.get(port, 0.02))
        while self._cut_of(port) == "silent":
            await asyncio.sleep(1)

    def blocking_connection(self, address, **_):
        """In place of `socket.create_connection`."""
        if self._cut_of(address[1]) == "silent":
            raise TimeoutError("timed out")
        sock = _Socket(self, next(self._ports))
        sock.end = self._connect(address[1], sock)
        self._sockets[sock.fileno()] = sock
        return sock

    def add_reader(self, number, callback):
        self._sockets[number].reader = callback
        self.call_soon(self._sockets[number].offer)

    def remove_reader(self, number):
        self._sockets[number].reader = None

    def add_writer(self, number, callback):
        def offer():
            if self._writers.get(number) is callback:
                callback()

        self._writers[number] = callback
        self.call_soon(offer)

    def remove_writer(self, number):
        self._writers.pop(number, None)
