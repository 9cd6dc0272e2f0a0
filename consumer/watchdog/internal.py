"""Tells the routes when one of keiho's own background jobs fails."""

from collections.abc import AsyncIterator

from consumer import machine
from consumer.scheduler import TASK_ERRORS
from consumer.watchdog.finding import Finding
from consumer.watchdog.watchdog import Failing

_SOUND_AFTER = 300


class InternalWatch:
    """Speaks only when its own replica's lot changes, so that a sound one and a broken one do not argue."""

    def __init__(self) -> None:
        self._began = machine.monotonic()
        self._said: bool | None = None

    @property
    def has_news(self) -> bool:
        return self._is_sound() != self._said and (self._is_sound() or TASK_ERRORS.latest is not None)

    async def __call__(self, _: Failing) -> AsyncIterator[Finding]:
        ok, latest = self._is_sound(), TASK_ERRORS.latest
        if ok:
            yield Finding("internal", True, "No further fault in keiho itself.")
        elif latest:
            message = f"A fault in keiho itself ({latest.what}): alerts may be missed. The log has details."
            yield Finding("internal", False, message)
        self._said = ok

    def _is_sound(self) -> bool:
        latest = TASK_ERRORS.latest
        return machine.monotonic() - max(self._began, latest.at if latest else 0) > _SOUND_AFTER
