"""Runs checks, and reports each that has turned. A check only says what it finds."""

from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from typing import TypeAlias

from consumer.logs import one_line, redact
from consumer.store.connection import Store, patiently
from consumer.store.journal import Failure, failing_checks
from consumer.watchdog.finding import Finding
from consumer.watchdog.reporter import Reporter

Failing: TypeAlias = Mapping[str, Failure]
Check: TypeAlias = Callable[[Failing], AsyncIterator[Finding]]
"""Given the checks that fail now. One that cannot tell yet finds nothing: a restart is no recovery."""


async def run_checks(store: Store, reporter: Reporter, checks: Iterable[Check]) -> Failing:
    """Returns those that fail afterwards."""
    failing, has_turned = await patiently(lambda: failing_checks(store)), False
    for check in checks:
        async for finding in check(failing):
            told = failing.get(finding.check)
            again = bool(finding.again and told and told.message != one_line(redact(finding.message)))
            if again or finding.ok == bool(told):
                await reporter.report(finding.check, finding.ok, finding.message, again=again)
                has_turned = True
    return await patiently(lambda: failing_checks(store)) if has_turned else failing
