"""The daemon as a process: its event loop, its signals and its limits."""

import asyncio
import logging
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from consumer.daemon.assembly import assemble
from consumer.daemon.reload import Reloader
from consumer.memory import lean, share_one_heap

log = logging.getLogger(__name__)

_SWITCH_SECONDS = 0.0002


def run_until_stopped(main: Coroutine[Any, Any, None]) -> None:
    """Run on the fastest loop at hand. SIGTERM and Ctrl-C cancel it, which is a clean stop."""
    share_one_heap()
    # While a thread reads a large telegram, the loop waits this long after each system call.
    sys.setswitchinterval(_SWITCH_SECONDS)
    factory: Callable[[], asyncio.AbstractEventLoop] = asyncio.new_event_loop
    if sys.platform != "win32":
        import resource

        from consumer.daemon.loop import Loop

        factory = Loop
        # Every route may hold a connection, and the usual soft limit is 1,024.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))
    with asyncio.Runner(loop_factory=factory) as runner, suppress(asyncio.CancelledError, KeyboardInterrupt):
        runner.run(_stoppable(main))


async def _stoppable(main: Coroutine[Any, Any, None]) -> None:
    task = asyncio.create_task(main)

    def stop() -> None:
        # A second signal must not cut the clean-up short, or the embedded store would be left running.
        if not task.cancelling():
            task.cancel()

    if sys.platform != "win32":
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop)
    await task


async def serve(reloader: Reloader) -> None:
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        async with assemble(reloader.settings) as daemon:
            if sys.platform != "win32":
                loop = asyncio.get_running_loop()
                loop.add_signal_handler(signal.SIGHUP, reloader.begin, daemon.parts.routes)
            following = asyncio.create_task(reloader.follow_setup(daemon.parts.routes, daemon.address))
            try:
                async with lean():
                    await daemon.run()
            finally:
                following.cancel()
    except asyncio.CancelledError:
        log.info("Stopped")
