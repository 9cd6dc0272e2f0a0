"""python -m benchmarks.watched FILE ARG...: `keiho ARG...`, with a timer in its event loop.

SIGUSR1 starts the timer. Each time that it has waited longer than ever, FILE gets a line: the seconds
waited, and how many of them the loop's thread was computing.
"""

import asyncio
import signal
import sys
import time

from consumer.cli import main

_PERIOD = 0.005


def _watch(loop, log):
    longest, last, used = 0, time.monotonic(), time.thread_time()

    def tick():
        nonlocal longest, last, used
        now, computed = time.monotonic(), time.thread_time()
        if now - last > longest:
            longest = now - last
            print(longest, computed - used, file=log, flush=True)
        last, used = now, computed
        loop.call_later(_PERIOD, tick)

    loop.call_soon_threadsafe(tick)


if __name__ == "__main__":
    with open(sys.argv.pop(1), "w") as file:
        signal.signal(signal.SIGUSR1, lambda *_: _watch(asyncio.get_running_loop(), file))
        main()
