"""Right: the store's stream tells each cell as JMA did, once, in order and in time."""

import math

from tests.chaos import oracle
from tests.simulation.checker.record import STALLS, clock, deadline, overlap, seconds

_BY_FEED = 100
"""Seconds: the cache holds a feed for a minute, and a failed poll waits half of one."""
_BY_SOCKET = 5
_OLD_FORECAST = 12 * 60
_FORECASTS = ("outlook", "early_notice", "rain_risk", "marine")
"""Of those that are no longer new, only the last is fetched."""
_LONGEST_RETRY = 600
_TORNADO_LASTS = 70 * 60


def check(record):
    for passage in record.passages:
        passage.scene.excused = _may_be_overtaken(record, passage)
        passage.scene.shaken = _is_shaken(record, passage) or _ties_with_a_summary(record, passage)
        passage.scene.shaken |= _has_notices_behind_a_summary(record, passage)
    for scene in record.scenes:
        scene.shaken |= not scene.telegram and bool(record.of_kind("store lost"))
    tally = oracle.judge_stream(record.scenes, record.known, [event for _, event in record.stream])
    record.held["changes in the stream"] += tally.counts["kept"]
    for example in tally.examples:
        record.require("changes in the stream", False, record.end, example)
    held = {cell: kind.code for cell, kind in record.states(record.end, record.end)[-1].items()}
    wrong = oracle.differences(held, oracle.final_picture(record.scenes)).values()
    record.require("the final state", not wrong, record.end, "; ".join(sorted(wrong)))
    _check_times(record)


def _hindrances(record, passage):
    feeds = [fault for fault in record.of_kind("feeds") if fault.target in ("all", passage.feed)]
    return [*record.of_kind(*STALLS, "long feeds", "cut off"), *feeds]


def _is_shaken(record, passage):
    """It was under way when the store was lost, or committed after the copy that the store went back to."""
    had = max(deadline(_hindrances(record, passage), passage.listed, _BY_FEED), *passage.served[-1:], 0)
    return overlap(record.of_kind("store lost"), passage.issued - _BY_FEED, had + 10)


def _ties_with_a_summary(record, passage):
    """A summary dates a Kind to the minute, so a late telegram of that minute still tells its change."""
    minute = passage.issued // 60
    alike = [p for p in record.passages if p.series is passage.series and p.issued // 60 == minute]
    return len(alike) > 1 and any(
        any(p.scene in summary.scene.restates.values() for p in alike)
        and any(summary.arrived < p.arrived and _may_be_overtaken(record, p) for p in alike)
        for summary in record.passages
        if summary.scene.restates
    )


def _has_notices_behind_a_summary(record, passage):
    """A summary has no time for the end of an upgrade notice, so a late telegram still tells of it."""
    has_notices = any(cell.product == "upgrade_notice" for cell in passage.scene.says)
    return (
        has_notices
        and _may_be_overtaken(record, passage)
        and any(
            summary.scene.restates and passage.issued < summary.issued and summary.arrived < passage.arrived
            for summary in record.passages
        )
    )


def _may_be_overtaken(record, passage):
    """By design a newer telegram goes ahead of one that cannot be had, and then tells its own change."""
    product = next((cell.product for cell in passage.scene.says), None)
    fetched = passage.served[-1] if passage.served else math.inf
    if len(passage.wrong) > 1 or overlap(record.of_kind("long feeds"), passage.listed, fetched):
        return True
    had = deadline(_hindrances(record, passage), fetched, _BY_FEED) - _BY_FEED
    if product in _FORECASTS and had - passage.issued > _OLD_FORECAST:
        return True
    # A summary waits only so long for the feed of warnings.
    feed = record.of_kind("feeds", target="extra") + record.of_kind("feeds", target="all")
    if product == "warning" and overlap(feed, passage.listed, fetched):
        return True
    could_commit = deadline(record.of_kind(*STALLS), fetched, 1)
    return any(
        newer.pushed < could_commit and newer.socket != passage.socket
        for newer in record.passages
        if newer.issued > passage.issued
        and (newer.series is passage.series or (newer.scene.restates and product == "warning"))
    )


def _check_times(record):
    passages = {
        f"{p.scene.telegram.code} of {p.scene.telegram.issued_at:%FT%TZ}": [] for p in record.passages
    }
    for passage in record.passages:
        passages[f"{passage.scene.telegram.code} of {passage.scene.telegram.issued_at:%FT%TZ}"].append(
            passage
        )
    for at, event in record.stream:
        for change in oracle.changes_of(event)[:1]:
            if change.action == "expired":
                _check_expiry(record, at, event, change)
            for passage in passages.get(change.cause, ()):
                if change.cell in passage.scene.says and change.action != "expired":
                    _check_delay(record, passage, at, change)


def _check_expiry(record, at, event, change):
    due = seconds(change.issued_at) // 60 * 60 + _TORNADO_LASTS
    record.require("nothing expires early", at >= due - 2, at, f"{change}, due at {clock(due)}")


def _check_delay(record, passage, at, change):
    faults = _hindrances(record, passage)
    due = deadline(faults, passage.listed, _BY_FEED)
    if passage.wrong:
        waited = min(passage.wrong[-1] - passage.wrong[0], _LONGEST_RETRY)
        due = deadline(faults, max(due, passage.wrong[-1] + waited), _BY_FEED)
    if not overlap(record.of_kind(*STALLS, "replica", "socket"), passage.pushed - 60, passage.pushed + 60):
        due = min(due, passage.pushed + _BY_SOCKET)
    if not passage.scene.shaken:
        record.require("committed in time", at <= due, at, lambda: f"{change}, due by {clock(due)}")
