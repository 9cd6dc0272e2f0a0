"""What a check has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    check: str
    ok: bool
    message: str
    again: bool = False
    """Tell it even if the check fails already, provided that the message is a new one."""


def span(seconds: float) -> str:
    if seconds >= 3 * 86400:
        return f"{seconds / 86400:.0f} days"
    if seconds < 120:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
