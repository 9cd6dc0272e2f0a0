"""The checks on JMA's feeds and telegrams. The replica that polls runs them."""

from collections.abc import AsyncIterator, Iterator

from consumer import machine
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
from consumer.wording.health import STILL_PUSHED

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
            effect = "Warnings may be issued that keiho does not see."
            if self._push and (pushed := self._push.socket.classifications):
                effect = f"{STILL_PUSHED} ({', '.join(pushed)}). What it does not bring is missed."
            yield Finding(
                "jma",
                False,
                f"JMA has been unreachable for {span(self._limits.unreachable_after)} ({_causes(lasting)}). "
                f"{effect}",
            )
        elif all(document.answers for document in served):
            yield Finding("jma", True, "JMA's feeds can be read again.")

    def _missing(self) -> Iterator[Finding]:
        pollers = self._feeds.pollers.values()
        answering = [poller for poller in pollers if poller.short.answers]
        suspects = [s.short for s in pollers if s.short.absent] + [poller.long for poller in answering]
        if answering and (lasting := list(filter(self._lasts, suspects))):
            message = f"JMA answers, but not for every feed ({_causes(lasting)}): telegrams may be missed."
            yield Finding("feed_missing", False, message)
        elif all(document.answers for document in self._feeds.documents):
            yield Finding("feed_missing", True, "Every feed can be read again.")

    def _lasts(self, document: Document) -> bool:
        failing_for = machine.monotonic() - document.failing_since
        return bool(document.error) and failing_for >= self._limits.unreachable_after

    def _fresh(self) -> Iterator[Finding]:
        regular = self._feeds.pollers["regular"].short
        # Whatever got the Date wrong for a moment may have got the feed's own time wrong too.
        if regular.read_at is None or (regular.wrong_date and not self._date_stays_wrong(regular.wrong_date)):
            return
        if regular.updated is None:
            yield Finding(
                "feed", False, "regular.xml no longer says when it was updated, so it may be stale."
            )
        elif (behind := (regular.read_at - regular.updated).total_seconds()) > self._limits.stale_after:
            message = f"JMA answers, but regular.xml has not been updated for {span(behind)}: it is stale."
            yield Finding("feed", False, message)
        else:
            yield Finding("feed", True, "JMA's feed is being updated again.")

    def _cache(self) -> Iterator[Finding]:
        stale = {doc.name: doc.stale for doc in self._feeds.shorts if doc.stale}
        since = machine.monotonic() - self._limits.unreachable_after
        if lasting := [f"{name}.xml, {span(s.seconds)} old" for name, s in stale.items() if s.first <= since]:
            message = f"A cache keeps serving an old copy ({'; '.join(lasting)}): new telegrams are not seen."
            yield Finding("feed_cache", False, message)
        elif self._all_answer and not stale:
            yield Finding("feed_cache", True, "The feeds are fresh again.")

    def _gap(self) -> Iterator[Finding]:
        pollers = self._feeds.pollers.values()
        if holes := [f"{poller.long.name}.xml" for poller in pollers if poller.has_hole]:
            yield Finding(
                "feed_gap",
                False,
                f"JMA's long feed ends before its short one begins ({', '.join(holes)}). "
                "Telegrams issued between the two are missing until JMA rebuilds it.",
            )
        elif self._follower.caught_up:
            yield Finding("feed_gap", True, "The missing telegrams have been read.")

    def _clock(self) -> Iterator[Finding]:
        streaks = [doc.wrong_date for doc in self._feeds.shorts if doc.wrong_date]
        if lasting := next(filter(self._date_stays_wrong, streaks), None):
            yield Finding(
                "clock",
                False,
                f"The Date in JMA's answers is {span(abs(lasting.seconds))} "
                f"{'ahead of' if lasting.seconds > 0 else 'behind'} keiho's time, and nothing bears it out. "
                "Check this machine's clock and any proxy. Alerts still flow, but may expire late.",
            )
        elif self._all_answer and not streaks:
            yield Finding("clock", True, "JMA's time and keiho's agree again.")

    def _date_stays_wrong(self, streak: Streak) -> bool:
        return streak.last - streak.first >= min(_WRONG_DATE_SECONDS, self._limits.unreachable_after)

    def _summary(self) -> Iterator[Finding]:
        last = max((source.summary_at or 0 for source in (self._follower, self._push) if source), default=0)
        limit = self._limits.summary_after
        if machine.monotonic() - (last or self._began) > limit:
            message = (
                f"No national summary (VPWS50) for {span(limit)}: a missed warning would not be repaired."
            )
            yield Finding("summary", False, message)
        elif last:
            yield Finding("summary", True, "National summaries are arriving again.")

    def _downloads(self) -> Finding:
        if self._quota.allows(bulk=True):
            return Finding("downloads", True, "Downloads are within the day's quota again.")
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


def _causes(documents: list[Document]) -> str:
    return f"{', '.join(f'{document.name}.xml' for document in documents)}: {documents[0].error}"
