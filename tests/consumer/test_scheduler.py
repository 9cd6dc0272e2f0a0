import asyncio

from consumer.scheduler import TASK_ERRORS, Scheduler
from tests.simulation.loop import this_host
from tests.simulation.world import simulated
from tests.support.waiting import until


async def test_job_that_keeps_failing_goes_on_and_is_logged_once(caplog):
    runs = []

    async def broken():
        runs.append(None)
        raise KeyError("a secret")

    async with Scheduler() as scheduler:
        scheduler.every("broken", 0.01, broken)
        await until(lambda: len(runs) > 3)
    assert [record.message for record in caplog.records] == ["A background task failed"]
    assert TASK_ERRORS.latest.what.startswith("KeyError at test_scheduler.py:")
    assert "secret" not in TASK_ERRORS.latest.what


async def test_stop_just_as_a_job_falls_due_logs_nothing(caplog):
    for turns in range(8):
        async with Scheduler() as scheduler:
            scheduler.once("due", 0, lambda: asyncio.sleep(0))
            for _ in range(turns):
                await asyncio.sleep(0)
    assert caplog.records == []


@simulated
async def test_jobs_keep_their_interval_when_the_clock_is_set_back_and_a_slow_one_skips_turns(world):
    runs = []

    async def job(name, seconds):
        runs.append(name)
        await asyncio.sleep(seconds)

    async with Scheduler() as scheduler:
        scheduler.every("quick", 10, lambda: job("quick", 0))
        scheduler.every("slow", 10, lambda: job("slow", 25))
        await asyncio.sleep(15)
        this_host().clock_error = -3600
        await asyncio.sleep(80)
    assert (runs.count("quick"), runs.count("slow")) == (10, 4)


@simulated
async def test_clock_that_is_set_from_1970_to_today_stalls_no_job(world):
    runs = []

    async def job():
        runs.append(world.time)

    this_host().clock_error = 1000 - world.time
    async with Scheduler() as scheduler:
        scheduler.every("job", 1, job)
        await asyncio.sleep(0.5)
        this_host().clock_error = 0
        await asyncio.sleep(2)
    assert [round(at - runs[0]) for at in runs] == [0, 1, 2]
