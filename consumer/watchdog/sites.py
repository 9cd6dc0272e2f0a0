"""The check `sites`: rows that are not served as written, and files that could not be read again."""

from collections.abc import Sequence

from consumer.codes import Recovery
from consumer.settings.model import SiteFault
from consumer.watchdog.finding import Finding

_CHECK = "sites"
_ROWS_NAMED = 100


def check_sites(faults: Sequence[SiteFault], unreadable: str) -> Finding:
    parts = [f"The old sites stay, because {unreadable}."] if unreadable else []
    if faults:
        named = "; ".join(fault.text for fault in faults[:_ROWS_NAMED])
        more = f"; and {len(faults) - _ROWS_NAMED} more" if faults[_ROWS_NAMED:] else ""
        parts.append(f"Some sites are not served as written: {named}{more}. `keiho check` lists them.")
    if parts:
        return Finding(_CHECK, False, " ".join(parts), again=True)
    return Finding(_CHECK, True, Recovery.SITES_OK())
