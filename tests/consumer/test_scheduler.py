from consumer.scheduler import TASK_ERRORS, Scheduler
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
