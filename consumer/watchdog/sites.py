"""The check `sites`: rows that are not served as written, and files that could not be read again."""

from collections.abc import Sequence

from consumer.logs import one_line, redact
from consumer.settings.model import SiteFault
from consumer.store.connection import Store, patiently
from consumer.store.journal import failing_checks
from consumer.watchdog.reporter import Reporter

_CHECK = "sites"
_ROWS_NAMED = 100


async def check_sites(store: Store, reporter: Reporter, faults: Sequence[SiteFault], unreadable: str) -> None:
    standing = (await patiently(lambda: failing_checks(store))).get(_CHECK)
    parts = [f"The old sites stay, because {unreadable}."] if unreadable else []
    if faults:
        named = "; ".join(fault.text for fault in faults[:_ROWS_NAMED])
        more = f"; and {len(faults) - _ROWS_NAMED} more" if faults[_ROWS_NAMED:] else ""
        parts.append(f"Some sites are not served as written: {named}{more}. `keiho check` lists them.")
    message = one_line(redact(" ".join(parts)))
    if message and (standing is None or standing.message != message):
        await reporter.report(_CHECK, False, message, again=True)
    elif standing and not message:
        await reporter.report(_CHECK, True, "Every site is served again.")
