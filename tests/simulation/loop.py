"""An event loop on a virtual clock. It never waits: with nothing to run, it jumps to the next timer.

It has no real sockets and no threads, so the same seed always runs the same callbacks in the same order.
"""

import asyncio
import contextvars
import heapq
import itertools
import random
import socket
from collections import deque

from consumer.machine import Machine

_STEP_SECONDS = 0.00002
"""What a callback costs."""
_MOST_STEPS_WITHOUT_REST = 2_000_000

_host = contextvars.ContextVar("host")
this_host = _host.get


class Host:
    """Where code runs: the outside world, or one daemon process from its start to its end."""

    def __init__(self, loop, name):
        self.name = name
        self.clock_error = 0.0
        self.slept = 0.0
        """For so long it was suspended, and its monotonic clock stood still."""
        self.killed = False
        self.held = None
        """While it is paused: the callbacks that have fallen due."""
        self.machine = Machine(
            monotonic=lambda: loop.now - self.slept,
            time=lambda: loop.epoch + loop.now + self.clock_error,
            cpu_time=lambda: 0.0,
            chance=random.Random(loop.chance.random()),
        )

    def context(self):
        context = contextvars.Context()
        context.run(_host.set, self)
        return context


class _Call:
    __slots__ = ("args", "callback", "context", "due", "host")

    def __init__(self, callback, args, context, due=None):
        self.callback, self.args, self.due = callback, args, due
        self.context = contextvars.copy_context() if context is None else context
        self.host = self.context[_host]

    def cancel(self):
        self.callback = self.args = None

    def cancelled(self):
        return self.callback is None

    def when(self):
        return self.due


class _Task(asyncio.Task):
    """Hashed by its number and not its address, so that a set of tasks has the same order in every run."""

    def __init__(self, coro, number, **options):
        self._number = number
        super().__init__(coro, **options)

    def __hash__(self):
        return self._number


class Loop(asyncio.AbstractEventLoop):
    """`network.Network` adds the connections."""

    def __init__(self, seed, epoch):
        self.now = 0.0
        self.epoch = epoch
        """The true time, in Unix seconds, when `now` was 0."""
        self.chance = random.Random(f"loop {seed}")
        self.outside = Host(self, "world")
        self.on_error = None
        self._ready, self._timers = deque(), []
        self._numbers = itertools.count()
        self._closed = False

    def run_task(self, task):
        ready, timers, restless = self._ready, self._timers, 0
        asyncio._set_running_loop(self)  # asyncio exports it for other event loops.
        try:
            while not task.done():
                if not ready:
                    assert timers, "everything waits, and nothing is due"
                    self.now, restless = max(self.now, timers[0][0]), 0
                while timers and timers[0][0] <= self.now:
                    at, _, call = heapq.heappop(timers)
                    if call.due is not None and call.due + call.host.slept > at:
                        self._queue(call.due + call.host.slept, call)
                    elif call.callback:
                        ready.append(call)
                restless += len(ready)
                assert restless < _MOST_STEPS_WITHOUT_REST, "a busy loop"
                for _ in range(len(ready)):
                    self._run(ready.popleft())
        finally:
            asyncio._set_running_loop(None)
        return task.result()

    def _run(self, call):
        if call.callback is None:
            return
        if call.host.held is not None:
            call.host.held.append(call)
            return
        self.now += _STEP_SECONDS
        try:
            call.context.run(call.callback, *call.args)
        except (Exception, asyncio.CancelledError) as error:
            self.on_error(call.host, f"a callback failed: {call.callback!r}", error)

    def pause(self, host):
        host.held = []

    def resume(self, host):
        held, host.held = host.held or (), None
        for call in held:
            self._queue(self.now if call.due is None else max(self.now, call.due + host.slept), call)

    def deliver(self, at, context, callback, *args):
        """Call it at a time of the world's own clock, such as when a packet arrives."""
        self._queue(at, _Call(callback, args, context))

    def _queue(self, at, call):
        heapq.heappush(self._timers, (at, next(self._numbers), call))

    def time(self):
        return self.now - this_host(self.outside).slept

    def call_soon(self, callback, *args, context=None):
        self._ready.append(call := _Call(callback, args, context))
        return call

    call_soon_threadsafe = call_soon

    def call_later(self, delay, callback, *args, context=None):
        return self.call_at(self.time() + delay, callback, *args, context=context)

    def call_at(self, when, callback, *args, context=None):
        call = _Call(callback, args, context, when)
        self._queue(when + call.host.slept, call)
        return call

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coro, **options):
        return _Task(coro, next(self._numbers), loop=self, **options)

    def run_in_executor(self, executor, function, *args):
        """A thread's work is done in one step, a few milliseconds later."""
        future = self.create_future()

        def work():
            if not future.cancelled():
                try:
                    future.set_result(function(*args))
                except Exception as error:
                    future.set_exception(error)

        self.call_later(self.chance.uniform(0.0001, 0.01), work)
        return future

    async def getaddrinfo(self, host, port, **_):
        return [(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP, "", ("127.0.0.1", port))]

    def call_exception_handler(self, context):
        # Called by the collector too, so it must not schedule anything.
        if not self._closed and (error := context.get("exception")):
            self.on_error(this_host(self.outside), context["message"], error)

    def get_debug(self):
        return False

    def is_running(self):
        return not self._closed

    def is_closed(self):
        return self._closed

    def close(self):
        self._closed = True
