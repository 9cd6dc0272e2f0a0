"""The checks on JMA's feeds and telegrams. The replica that polls runs them."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from consumer.feed.allowance import BULK_LIMIT, Allowance
from consumer.feed.faults import Faults
from consumer.feed.follower import Follower
from consumer.settings.model import WatchdogSettings
from consumer.store.connection import Store, patiently
from consumer.store.journal import failing_checks
from consumer.watchdog.reporter import Reporter

_TELEGRAM = "telegram:"


class Finding(NamedTuple):
    check: str
    ok: bool
    message: str


class FeedChecks:
    """A check that cannot tell yet gives no finding: a restart must not pass for a recovery."""

    def __init__(
        self,
        *,
        store: Store,
        follower: Follower,
        faults: Faults,
        allowance: Allowance,
        reporter: Reporter,
        limits: WatchdogSettings,
    ) -> None:
        self._store = store
        self._follower = follower
        self._faults = faults
        self._allowance = allowance
        self._reporter = reporter
        self._limits = limits
        self._began = time.monotonic()
        self._inherited = False

    async def run(self) -> None:
        failing = await patiently(lambda: failing_checks(self._store))
        failing_codes = {name.removeprefix(_TELEGRAM): name for name in failing if name.startswith(_TELEGRAM)}
        if not self._inherited:
            self._inherited = True
            for code, name in failing_codes.items():
                self._faults.inherit(code, failing[name].message)
        findings = (*self._reachable(), *self._fresh(), *self._summary(), self._downloads())
        for finding in (*findings, *self._telegrams(set(failing_codes))):
            if finding.ok == (finding.check in failing):
                await self._reporter.report(*finding)

    def _reachable(self) -> Iterator[Finding]:
        documents, limit = self._follower.documents, self._limits.unreachable_after
        lasting = [doc for doc in documents if doc.error and time.monotonic() - doc.failing_since >= limit]
        if lasting:
            names = ", ".join(f"{document.name}.xml" for document in lasting)
            yield Finding(
                "jma",
                False,
                f"JMA has been unreachable for {_span(limit)} ({names}: {lasting[0].error}). "
                "Warnings may be issued that keiho does not see.",
            )
        elif all(document.read_at and not document.error for document in documents):
            yield Finding("jma", True, "JMA's feeds can be read again.")

    def _fresh(self) -> Iterator[Finding]:
        regular = self._follower.sources["regular"].short
        if regular.read_at is None:
            return
        if regular.updated is None:
            yield Finding(
                "feed", False, "regular.xml no longer says when it was updated, so it may be stale."
            )
        elif (behind := (regular.read_at - regular.updated).total_seconds()) > self._limits.stale_after:
            message = f"JMA answers, but regular.xml has not been updated for {_span(behind)}: it is stale."
            yield Finding("feed", False, message)
        else:
            yield Finding("feed", True, "JMA's feed is being updated again.")

    def _summary(self) -> Iterator[Finding]:
        last, limit = self._follower.intake.summary_at, self._limits.summary_after
        if time.monotonic() - (last or self._began) > limit:
            message = (
                f"No national summary (VPWS50) for {_span(limit)}: a missed warning would not be repaired."
            )
            yield Finding("summary", False, message)
        elif last:
            yield Finding("summary", True, "National summaries are arriving again.")

    def _downloads(self) -> Finding:
        if self._allowance.allows(bulk=True):
            return Finding("downloads", True, "Downloads are within the day's allowance again.")
        return Finding(
            "downloads",
            False,
            f"Over {BULK_LIMIT // 10**9} GB were downloaded from JMA today. Summaries and forecasts are "
            "paused until midnight JST, so that JMA does not block this address.",
        )

    def _telegrams(self, failing: set[str]) -> Iterator[Finding]:
        faults = self._faults.current()
        for code, message in faults.items():
            yield Finding(_TELEGRAM + code, False, message)
        for code in sorted(failing - faults.keys()):
            yield Finding(_TELEGRAM + code, True, f"No further fault in {code} telegrams.")


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
