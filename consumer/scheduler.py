"""Runs polls, sweeps and checks on APScheduler, and ends them together."""

import asyncio
import logging
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

from consumer import machine

log = logging.getLogger(__name__)

Job = Callable[[], Awaitable[None]]

_LOG_AGAIN_SECONDS = 600
_SLICE_SECONDS = 0.001
"""A download needs a dozen turns, and waits so long for each."""

_T = TypeVar("_T")


async def paced(items: Iterable[_T]) -> AsyncIterator[_T]:
    """The items, with a turn for other tasks whenever making and using them has taken long."""
    since = machine.monotonic()
    for item in items:
        yield item
        if machine.monotonic() - since > _SLICE_SECONDS:
            await asyncio.sleep(0)
            since = machine.monotonic()


async def end(tasks: Iterable[asyncio.Task[None]], *, patience: float = 2) -> None:
    """Cancel them until they are done. A library can swallow a cancellation that meets its own error."""
    while tasks := [task for task in tasks if task.cancel()]:
        await asyncio.wait(tasks, timeout=patience)


class TaskFailure(NamedTuple):
    what: str
    """The kind of error and where it arose, without its text, which may hold a secret."""
    at: float


class TaskErrors:
    """Errors that ended a background task."""

    def __init__(self) -> None:
        self.latest: TaskFailure | None = None
        self._logged: dict[str, float] = {}

    def note(self, error: BaseException) -> None:
        places = [f"{Path(f.filename).name}:{f.lineno}" for f in traceback.extract_tb(error.__traceback__)]
        what, now = self.latest = TaskFailure(
            " at ".join((type(error).__name__, *places[-1:])), machine.monotonic()
        )
        if what not in self._logged or now - self._logged[what] > _LOG_AGAIN_SECONDS:
            self._logged[what] = now
            log.error("A background task failed", exc_info=error)


TASK_ERRORS = TaskErrors()
"""Of the whole process, since a scheduler may end with the task that failed."""


class _Every(BaseTrigger):  # type: ignore[misc]
    """APScheduler's own interval lists each missed turn: a clock set a year ahead would stall the loop."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval


class Scheduler:
    def __init__(self) -> None:
        defaults = {"misfire_grace_time": None, "coalesce": True}
        # This executor calls a job at once. Ours only spawn a task, so APScheduler has none to cancel.
        executors = {"default": DebugExecutor()}
        self._apscheduler = AsyncIOScheduler(timezone=UTC, job_defaults=defaults, executors=executors)
        self._tasks: set[asyncio.Task[Any]] = set()
        self._by_interval: dict[float, dict[str, Job]] = {}
        self._repeating: dict[str, asyncio.Task[None]] = {}
        self._open = False

    async def __aenter__(self) -> Self:
        self._open = True
        self._apscheduler.start()
        self.spawn(self._follow_clock_steps())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._open = False
        self._apscheduler.shutdown(wait=False)
        # A task may start another as it ends.
        while running := [task for task in self._tasks if not task.done()]:
            await end(running, patience=0.2)

    def every(self, name: str, seconds: float, job: Job) -> None:
        """Run now and then at intervals, skipping a turn while the last one is still running.

        Jobs of one interval share a timer to save CPU time, so the second run may come early.
        """
        if seconds not in self._by_interval:
            jobs = self._by_interval[seconds] = {}
            self._apscheduler.add_job(self._repeat, _Every(seconds), [jobs])
        self._by_interval[seconds][name] = job
        self._repeat({name: job})

    def _repeat(self, jobs: dict[str, Job]) -> None:
        for name, job in jobs.items():
            if name not in self._repeating or self._repeating[name].done():
                self._repeating[name] = self.spawn(_awaited(job))

    def once(self, name: str, delay: float, job: Job) -> None:
        """Run after a delay, in place of any waiting job of that name."""

        def start() -> None:
            self.spawn(_awaited(job))

        if self._open:
            at = machine.now() + timedelta(seconds=delay)
            self._apscheduler.add_job(start, "date", run_date=at, id=name, replace_existing=True)

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        if not self._open:
            task.cancel()
        return task

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            TASK_ERRORS.note(error)

    async def _follow_clock_steps(self) -> None:
        """APScheduler goes by the wall clock: set back an hour, it would stop polling for an hour."""
        offset = machine.time() - machine.monotonic()
        while True:
            await asyncio.sleep(1)
            step = machine.time() - machine.monotonic() - offset
            offset += step
            if step < -1:
                for job in self._apscheduler.get_jobs():
                    job.modify(next_run_time=job.next_run_time + timedelta(seconds=step))


async def _awaited(job: Job) -> None:
    await job()
