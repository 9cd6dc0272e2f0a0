"""Starts `python -m consumer` as a fork of a Python that has already imported the daemon.

Imports are nearly all of a start. A process starts from nothing where its environment could change what they
do, and in the tests of memory, pipes and deployment.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress

MODULES = """
    consumer.cli.run consumer.delivery.sinks.slack consumer.delivery.sinks.stdout
    consumer.delivery.sinks.webhook consumer.settings.routes importlib.metadata yaml
"""
_READ_AT_THE_START = ("PYTHON", "LD_", "LC_", "SSL_")


def _at_the_start(env):
    return {name: value for name, value in env.items() if name.startswith(_READ_AT_THE_START)}


class Fork:
    """What the tests need of `subprocess.Popen`."""

    def __init__(self, line):
        self._line, self._lock = line, threading.Lock()
        self.returncode = None
        self.pid = int(line.recv(32))

    def poll(self):
        with self._lock:
            if self.returncode is None and select.select([self._line], [], [], 0)[0]:
                self.returncode = int(self._line.recv(32))
                self._line.close()
        return self.returncode

    def wait(self, timeout=120):
        for _ in range(int(timeout * 10)):
            if self.poll() is not None:
                return self.returncode
            with suppress(ValueError, OSError):  # Another thread has closed it.
                select.select([self._line], [], [], 0.1)
        raise subprocess.TimeoutExpired("keiho", timeout)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


class Parent:
    """The Python that forks. It is started when first needed, and ends with this process."""

    def __init__(self, env):
        self._env, self._requests, self._lock = env, None, threading.Lock()

    def suits(self, env):
        return sys.platform == "linux" and _at_the_start(env) == _at_the_start(self._env)

    def fork(self, args, *, stdout, stderr, env, cwd=None):
        request = {"args": [*map(str, args)], "env": env, "cwd": str(cwd or os.getcwd())}
        ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with self._lock, its:
            self._requests = self._requests or self._start()
            files = its.fileno(), stdout.fileno(), stderr.fileno()
            socket.send_fds(self._requests, [json.dumps(request).encode()], files)
        return Fork(ours)

    def _start(self):
        ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with its:
            command = [sys.executable, "-P", __file__]
            process = subprocess.Popen(command, stdin=its, stdout=subprocess.DEVNULL, env=self._env)
        atexit.register(process.wait)
        atexit.register(ours.close)
        return ours


def _serve():
    """Returns only in a new process, with what that is to run. This one passes on their exit codes."""
    requests, forks = socket.socket(fileno=os.dup(0)), {}
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    while True:
        [ready, *_], _, _ = select.select([*forks, requests], [], [])
        if ready is not requests:
            _tell_exit_code(*forks.pop(ready))
            os.close(ready)
            continue
        request, files, _, _ = socket.recv_fds(requests, 1 << 18, 3)
        if not request:
            os._exit(0)
        line, stdout, stderr = files
        if (pid := os.fork()) == 0:
            os.dup2(stdout, 1)
            os.dup2(stderr, 2)
            for file in (requests.detach(), *files, *forks, *(other for _, other in forks.values())):
                os.close(file)
            return json.loads(request)
        forks[os.pidfd_open(pid)] = pid, line
        os.write(line, b"%d" % pid)
        os.close(stdout)
        os.close(stderr)


def _tell_exit_code(pid, line):
    with suppress(OSError):  # Its test may have ended.
        os.write(line, b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    os.close(line)


def _exit_at_once(ends):
    """The last exit handler. To take the modules apart would copy nearly all of the parent's memory."""
    for end in ends:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(end.code or 0)


if __name__ == "__main__":
    atexit.register(_exit_at_once, ends := [])
    gc.disable()
    for module in MODULES.split():
        importlib.import_module(module)
    importlib.import_module("handlers.registry").registry()
    gc.freeze()
    gc.enable()
    wanted = _serve()
    os.environ.clear()
    os.environ.update(wanted["env"])
    os.chdir(wanted["cwd"])
    sys.path.insert(0, wanted["cwd"])
    sys.argv[1:] = wanted["args"]
    try:
        runpy.run_module("consumer", run_name="__main__", alter_sys=True)
    except SystemExit as end:
        ends.append(end)
        raise
