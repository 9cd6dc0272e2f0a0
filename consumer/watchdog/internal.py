"""Tells the routes when one of keiho's own background jobs fails."""

from consumer import machine
from consumer.codes import Fault, Recovery
from consumer.scheduler import TASK_ERRORS
from consumer.watchdog.reporter import Reporter

_SOUND_AFTER = 300


class InternalWatch:
    """Speaks only when its own replica's lot changes, so that a sound one and a broken one do not argue."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._began = machine.monotonic()
        self._said: bool | None = None

    async def run(self) -> None:
        """Apart from the other checks, since the job that runs those may be the one that fails."""
        latest = TASK_ERRORS.latest
        ok = machine.monotonic() - max(self._began, latest.at if latest else 0) > _SOUND_AFTER
        if ok and self._said is not True:
            await self._reporter.report("internal", True, Recovery.INTERNAL_OK())
            self._said = True
        elif latest and not ok and self._said is not False:
            await self._reporter.report("internal", False, Fault.INTERNAL(what=latest.what))
            self._said = False
