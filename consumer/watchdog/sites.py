"""The check `sites`: rows that are not served as written, and files that could not be read again."""

from collections.abc import Sequence

from consumer.codes import Cause, Fault, Recovery
from consumer.settings.model import SiteFault
from consumer.watchdog.finding import Finding

_CHECK = "sites"
_ROWS_NAMED = 100


def check_sites(faults: Sequence[SiteFault], unreadable: str) -> Finding:
    rows = [fault.text for fault in faults[:_ROWS_NAMED]]
    if len(faults) > _ROWS_NAMED:
        rows.append(Cause.MORE_ROWS(count=len(faults) - _ROWS_NAMED))
    if rows and unreadable:
        return Finding(_CHECK, False, Fault.OLD_SITES_NOT_SERVED(cause=unreadable, rows=rows), again=True)
    if rows or unreadable:
        fault = Fault.SITES_NOT_SERVED(rows=rows) if rows else Fault.SITES_UNREADABLE(cause=unreadable)
        return Finding(_CHECK, False, fault, again=True)
    return Finding(_CHECK, True, Recovery.SITES_OK())
