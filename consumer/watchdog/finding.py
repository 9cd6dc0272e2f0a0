"""What a check has found."""

from typing import NamedTuple

from consumer.codes import Cause


class Finding(NamedTuple):
    check: str
    ok: bool
    message: str
    """A Fault or a Recovery."""
    again: bool = False
    """Tell it even if the check fails already, provided that the message is a new one."""


def span(seconds: float) -> str:
    if seconds >= 3 * 86400:
        return Cause.DAYS(count=round(seconds / 86400))
    if seconds >= 7200:
        return Cause.HOURS(count=round(seconds / 3600))
    return Cause.MINUTES(count=round(seconds / 60)) if seconds >= 120 else Cause.SECONDS(count=round(seconds))
