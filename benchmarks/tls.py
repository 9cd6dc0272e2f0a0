"""Receivers behind TLS 1.3, in processes of their own, so that the senders are what is measured."""

import asyncio
import os
import pickle
import selectors
import socket
import ssl
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.receiver import OK, Arrival, Receiver, split_request

_WORKERS = min(4, os.cpu_count())
_REPORT_EVERY = 0.05


class Authority:
    """A root, an intermediate and a certificate for 127.0.0.1, all on P-256."""

    def __init__(self, folder):
        self._folder = folder
        root = self._issue("root", "keyUsage=critical,keyCertSign")
        middle = self._issue("intermediate", "keyUsage=critical,keyCertSign", by="root")
        leaf = self._issue(
            "host", "subjectAltName=IP:127.0.0.1", "basicConstraints=critical,CA:FALSE", by="intermediate"
        )
        self.chain = folder / "chain.pem"
        self.chain.write_bytes(leaf + middle + (folder / "host.key").read_bytes())
        # Among the system's own, since their number can cost a client time.
        system = ssl.get_default_verify_paths().cafile
        (folder / "trusted.pem").write_bytes((Path(system).read_bytes() if system else b"") + root)
        # OpenSSL's own defaults, which offer X25519 first as Alertmanager does. A machine's may differ.
        self.env = {"SSL_CERT_FILE": str(folder / "trusted.pem"), "OPENSSL_CONF": os.devnull}

    def _issue(self, name, *extensions, by=None):
        command = f"""openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256
            -subj /CN={name} -keyout {name}.key -out {name}.pem""".split()
        command += [word for extension in extensions for word in ("-addext", extension)]
        command += ["-CA", f"{by}.pem", "-CAkey", f"{by}.key"] if by else []
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True)
        return (self._folder / f"{name}.pem").read_bytes()


class Hosts(Receiver):
    """Each host is a port of its own, takes X25519 only, and resumes no TLS session."""

    def __init__(self, authority, count=1):
        super().__init__()
        self.authority, self._count = authority, count
        self.handshakes = 0
        self._workers = []
        self._done = asyncio.Queue()

    async def __aenter__(self):
        listeners = [socket.create_server(("127.0.0.1", 0), backlog=65535) for _ in range(self._count)]
        self._urls = [f"https://127.0.0.1:{listener.getsockname()[1]}" for listener in listeners]
        numbers = [listener.fileno() for listener in listeners]
        for index in range(_WORKERS):
            share = numbers[index::_WORKERS] or numbers
            command = sys.executable, "-m", __name__, self.authority.chain, *map(str, share)
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            worker = await asyncio.create_subprocess_exec(*command, pass_fds=share, **pipes)
            self._workers.append((worker, asyncio.create_task(self._listen(worker.stdout))))
        for listener in listeners:
            listener.close()
        await self.hang_up()
        return self

    async def __aexit__(self, *_):
        for worker, listening in self._workers:
            listening.cancel()
            worker.kill()
            await worker.wait()

    def url_for(self, number):
        return f"{self._urls[number % len(self._urls)]}/{number}"

    async def hang_up(self, *, answer_after=0):
        """Close every connection, and from now on take so many seconds to answer."""
        for worker, _ in self._workers:
            worker.stdin.write(f"{answer_after}\n".encode())
        for _ in self._workers:
            await asyncio.wait_for(self._done.get(), 120)
        self.handshakes = 0

    def cpu_seconds(self):
        return sum(sum(psutil.Process(worker.pid).cpu_times()[:2]) for worker, _ in self._workers)

    async def _listen(self, pipe):
        while True:
            size = int.from_bytes(await pipe.readexactly(8))
            arrivals, handshakes, hung_up = pickle.loads(await pipe.readexactly(size))
            self.handshakes += handshakes
            for arrival in arrivals:
                self.add(Arrival(*arrival))
            if hung_up:
                self._done.put_nowait(None)


class _Worker:
    """On bare sockets, since asyncio's TLS would double the cost of a connection."""

    def __init__(self, chain, listeners):
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.load_cert_chain(chain)
        self._context.num_tickets = 0
        # Only this one, whatever each sender would prefer.
        self._context.set_ecdh_curve("X25519")
        self._selector = selectors.DefaultSelector()
        self._selector.register(sys.stdin, selectors.EVENT_READ, self._hang_up)
        for listener in listeners:
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ, self._accept)
        self._buffers, self._unanswered, self._answer_after = {}, deque(), 0
        self._arrivals, self._handshakes = [], 0

    def run(self):
        while True:
            wakes = [self._unanswered[0][0]] if self._unanswered else []
            wakes += [self._arrivals[0][0] + _REPORT_EVERY] if self._arrivals else []
            for key, _ in self._selector.select(min(wakes) - time.monotonic() if wakes else None):
                key.data(key.fileobj)
            while self._unanswered and self._unanswered[0][0] <= time.monotonic():
                with suppress(OSError):
                    self._unanswered.popleft()[1].send(OK)
            if self._arrivals and self._arrivals[0][0] + _REPORT_EVERY <= time.monotonic():
                self._report()

    def _accept(self, listener):
        with suppress(OSError):
            plain, _ = listener.accept()
            plain.setblocking(False)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            secure = self._context.wrap_socket(plain, server_side=True, do_handshake_on_connect=False)
            self._buffers[secure] = bytearray()
            self._selector.register(secure, selectors.EVENT_READ, self._read)
            self._handshakes += 1

    def _read(self, connection):
        if (buffer := self._buffers.get(connection)) is None:
            return
        try:
            while data := connection.recv(16384):
                buffer += data
                if request := split_request(buffer):
                    self._arrivals.append((time.monotonic(), *request))
                    self._unanswered.append((time.monotonic() + self._answer_after, connection))
                    return
        except ssl.SSLWantReadError:
            return
        except OSError:
            pass
        self._close(connection)

    def _close(self, connection):
        self._selector.unregister(connection)
        del self._buffers[connection]
        connection.close()

    def _hang_up(self, commands):
        if not (line := commands.readline()):
            sys.exit()
        self._answer_after = float(line)
        for connection in list(self._buffers):
            self._close(connection)
        self._report(hung_up=True)

    def _report(self, *, hung_up=False):
        message = pickle.dumps((self._arrivals, self._handshakes, hung_up))
        self._arrivals, self._handshakes = [], 0
        sys.stdout.buffer.write(len(message).to_bytes(8) + message)
        sys.stdout.flush()


if __name__ == "__main__":
    _Worker(sys.argv[1], [socket.socket(fileno=int(number)) for number in sys.argv[2:]]).run()
