"""The clocks and the random source of the machine that a replica runs on.

A machine is passed in once, around `assemble`, with `running_on`. Like the event loop, it then follows the
code into every task, callback and `asyncio.to_thread`. The simulation gives each replica one of its own.
"""

import random
import time as system_time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime


@dataclass(frozen=True, eq=False)
class Machine:
    monotonic: Callable[[], float] = system_time.monotonic
    time: Callable[[], float] = system_time.time
    cpu_time: Callable[[], float] = system_time.thread_time
    chance: random.Random = field(default_factory=random.SystemRandom)


_current = ContextVar("machine", default=Machine())  # noqa: B039 (it is frozen)
current = _current.get


@contextmanager
def running_on(machine: Machine) -> Iterator[None]:
    previous = _current.set(machine)
    try:
        yield
    finally:
        _current.reset(previous)


def monotonic() -> float:
    """Seconds, for durations. Unlike uvloop's `time()`, it moves while the loop computes."""
    return current().monotonic()


def time() -> float:
    """The local wall clock, which may be wrong and may jump. `Clock` has JMA's time."""
    return current().time()


def now() -> datetime:
    return datetime.fromtimestamp(time(), UTC)


def cpu_time() -> float:
    """Seconds for which this thread has computed."""
    return current().cpu_time()


def uniform(low: float, high: float) -> float:
    return current().chance.uniform(low, high)


def token(size: int = 16) -> str:
    """So many random bytes in hexadecimal. On a real machine they cannot be guessed."""
    return current().chance.randbytes(size).hex()
