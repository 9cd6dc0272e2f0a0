"""The checks on JMA's feeds and telegrams. The replica that polls runs them."""

from collections.abc import AsyncIterator, Iterator

from consumer import machine
from consumer.codes import Cause, Fault, Recovery
from consumer.dmdata.push import Push
from consumer.feed.faults import CHECK as _TELEGRAM
from consumer.feed.faults import Faults
from consumer.feed.follower import Follower
from consumer.feed.poller import Document, Streak
from consumer.feed.quota import BULK_LIMIT, Quota
from consumer.settings.model import WatchdogSettings
from consumer.watchdog.finding import Finding, span
from consumer.watchdog.push_check import check_push, is_worse
from consumer.watchdog.watchdog import Failing

_WRONG_DATE_SECONDS = 30


class FeedChecks:
    def __init__(
        self,
        *,
        follower: Follower,
        push: Push | None,
        faults: Faults,
        quota: Quota,
        limits: WatchdogSettings,
    ) -> None:
        self._follower = follower
        self._feeds = follower.feeds
        self._push = push
        self._faults = faults
        self._quota = quota
        self._limits = limits
        self._began = machine.monotonic()

    async def __call__(self, failing: Failing) -> AsyncIterator[Finding]:
        failing_codes = {name.removeprefix(_TELEGRAM) for name in failing if name.startswith(_TELEGRAM)}
        of_feeds = self._reachable, self._missing, self._fresh, self._cache, self._gap, self._clock
        findings = [finding for check in (*of_feeds, self._summary) for finding in check()]
        feeds_work = not all(document.error for document in self._feeds.shorts)
        findings += check_push(self._push, feeds_work=feeds_work, longest=self._limits.unreachable_after)
        for finding in (*findings, self._downloads(), *self._telegrams(failing_codes)):
            yield finding._replace(
                again=finding.check in failing and is_worse(finding, failing[finding.check])
            )

    @property
    def _all_answer(self) -> bool:
        return all(doc.absent or doc.answers for doc in self._feeds.shorts)

    def _reachable(self) -> Iterator[Finding]:
        shorts = self._feeds.shorts
        # A feed that is merely missing has its own check: it must not hide an outage of the others.
        served = [doc for doc in shorts if not (doc.absent and self._lasts(doc))] or shorts
        if lasting := list(filter(self._lasts, served)):
            facts = {"span": span(self._limits.unreachable_after), **_causes(lasting)}
            if self._push and (pushed := self._push.socket.classifications):
                yield Finding("jma", False, Fault.JMA_ONLY_PUSHED(pushed=list(pushed), **facts))
            else:
                yield Finding("jma", False, Fault.JMA_UNREACHABLE(**facts))
        elif all(document.answers for document in served):
            yield Finding("jma", True, Recovery.JMA_OK())

    def _missing(self) -> Iterator[Finding]:
        pollers = self._feeds.pollers.values()
        answering = [poller for poller in pollers if poller.short.answers]
        suspects = [s.short for s in pollers if s.short.absent] + [poller.long for poller in answering]
        if answering and (lasting := list(filter(self._lasts, suspects))):
            yield Finding("feed_missing", False, Fault.FEED_MISSING(**_causes(lasting)))
        elif all(document.answers for document in self._feeds.documents):
            yield Finding("feed_missing", True, Recovery.FEEDS_OK())

    def _lasts(self, document: Document) -> bool:
        failing_for = machine.monotonic() - document.failing_since
        return bool(document.error) and failing_for >= self._limits.unreachable_after

    def _fresh(self) -> Iterator[Finding]:
        regular = self._feeds.pollers["regular"].short
        # Whatever got the Date wrong for a moment may have got the feed's own time wrong too.
        if regular.read_at is None or (regular.wrong_date and not self._date_stays_wrong(regular.wrong_date)):
            return
        if regular.updated is None:
            yield Finding("feed", False, Fault.FEED_UNDATED())
        elif (behind := (regular.read_at - regular.updated).total_seconds()) > self._limits.stale_after:
            yield Finding("feed", False, Fault.FEED_STALE(span=span(behind)))
        else:
            yield Finding("feed", True, Recovery.FEED_UPDATED())

    def _cache(self) -> Iterator[Finding]:
        stale = {doc.name: doc.stale for doc in self._feeds.shorts if doc.stale}
        since = machine.monotonic() - self._limits.unreachable_after
        lasting = {
            f"{name}.xml": span(streak.seconds) for name, streak in stale.items() if streak.first <= since
        }
        if old := [Cause.OLD_COPY(feed=feed, span=age) for feed, age in lasting.items()]:
            yield Finding("feed_cache", False, Fault.FEED_CACHED(feeds=old))
        elif self._all_answer and not stale:
            yield Finding("feed_cache", True, Recovery.FEEDS_FRESH())

    def _gap(self) -> Iterator[Finding]:
        pollers = self._feeds.pollers.values()
        if holes := [f"{poller.long.name}.xml" for poller in pollers if poller.has_hole]:
            yield Finding("feed_gap", False, Fault.FEED_GAP(feeds=holes))
        elif self._follower.caught_up:
            yield Finding("feed_gap", True, Recovery.GAP_CLOSED())

    def _clock(self) -> Iterator[Finding]:
        streaks = [doc.wrong_date for doc in self._feeds.shorts if doc.wrong_date]
        if lasting := next(filter(self._date_stays_wrong, streaks), None):
            fault = Fault.DATE_AHEAD if lasting.seconds > 0 else Fault.DATE_BEHIND
            yield Finding("clock", False, fault(span=span(abs(lasting.seconds))))
        elif self._all_answer and not streaks:
            yield Finding("clock", True, Recovery.CLOCK_OK())

    def _date_stays_wrong(self, streak: Streak) -> bool:
        return streak.last - streak.first >= min(_WRONG_DATE_SECONDS, self._limits.unreachable_after)

    def _summary(self) -> Iterator[Finding]:
        last = max((source.summary_at or 0 for source in (self._follower, self._push) if source), default=0)
        limit = self._limits.summary_after
        if machine.monotonic() - (last or self._began) > limit:
            yield Finding("summary", False, Fault.NO_SUMMARY(span=span(limit)))
        elif last:
            yield Finding("summary", True, Recovery.SUMMARY_OK())

    def _downloads(self) -> Finding:
        if self._quota.allows(bulk=True):
            return Finding("downloads", True, Recovery.DOWNLOADS_OK())
        return Finding("downloads", False, Fault.DOWNLOADS_PAUSED(gigabytes=BULK_LIMIT // 10**9))

    def _telegrams(self, failing: set[str]) -> Iterator[Finding]:
        faults = self._faults.current()
        for code, message in faults.items():
            yield Finding(_TELEGRAM + code, False, message)
        for code in sorted(failing - faults.keys()):
            yield Finding(_TELEGRAM + code, True, Recovery.TELEGRAMS_OK(type=code))


def _causes(documents: list[Document]) -> dict[str, object]:
    return {"feeds": [f"{document.name}.xml" for document in documents], "cause": documents[0].error}
