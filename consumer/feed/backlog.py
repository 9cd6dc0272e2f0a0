"""Chooses, from their URLs alone, which entries are worth fetching."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from consumer.feed.atom import Entry
from handlers.handler import SUMMARY_LAG, Backlog
from handlers.registry import registry

LISTING_LAG = timedelta(minutes=3)
"""How long after its time an entry may be listed."""
_BEFORE_SUMMARY = SUMMARY_LAG + LISTING_LAG
_STILL_NEWS = timedelta(minutes=15)
# A series' newest telegram may be a drill, a 取消, unreadable, or about some of its areas only.
_WITHOUT_SUMMARY = timedelta(days=1)


def backlog_of(entry: Entry) -> Backlog:
    handler = registry().get(entry.code)
    return handler.backlog if handler else Backlog.NONE


def is_urgent(entry: Entry) -> bool:
    return entry.code in registry() and registry()[entry.code].urgent


def is_recent(entry: Entry, now: datetime) -> bool:
    return now - entry.updated < _STILL_NEWS


def oldest_first(entries: Iterable[Entry]) -> list[Entry]:
    """Without repeats. A tie goes by the time that begins the file name, then by the order of the feed."""
    distinct = {entry.url: entry for entry in entries}.values()
    return sorted(
        distinct, key=lambda entry: (entry.updated, entry.name[:14] if entry.name[:14].isdecimal() else "")
    )


def for_news(entries: Sequence[Entry], now: datetime) -> list[Entry]:
    """All but those that a later entry replaces. Takes and returns entries oldest first."""
    newest = {entry.series: entry for entry in entries}

    def wanted(entry: Entry) -> bool:
        backlog = backlog_of(entry)
        if backlog in (Backlog.ALL, Backlog.SUMMARISED) or _is_current(entry, newest[entry.series]):
            return True
        return backlog is Backlog.NEWEST and is_recent(entry, now)

    return [entry for entry in entries if wanted(entry)]


def for_first_start(entries: Sequence[Entry], now: datetime) -> list[Entry]:
    """Only what the present state depends on. Takes and returns entries oldest first."""
    newest = {entry.series: entry for entry in entries}
    summary = next((entry for entry in reversed(entries) if backlog_of(entry) is Backlog.SUMMARY), None)

    def wanted(entry: Entry) -> bool:
        backlog = backlog_of(entry)
        if backlog is Backlog.ALL:
            return now - entry.updated < registry()[entry.code].window
        if backlog is Backlog.SUMMARISED and summary:
            return summary.updated - entry.updated <= _BEFORE_SUMMARY
        if backlog is Backlog.SUMMARISED and now - entry.updated < _WITHOUT_SUMMARY:
            return True
        return entry is summary if backlog is Backlog.SUMMARY else _is_current(entry, newest[entry.series])

    return [entry for entry in entries if wanted(entry)]


def _is_current(entry: Entry, newest: Entry) -> bool:
    return entry is newest or newest.updated - entry.updated < registry()[entry.code].builds_on
