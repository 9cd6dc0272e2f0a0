"""Keeps the state as it was at each report's time, while the state itself moves on.

Before the first step past such a time, a `Moment` is opened. From then on, a record that is overwritten is
kept for it as a `Past`, and a telegram issued by then is applied to it as well. All of that is part of the
step's own commit, so it survives whatever the state does.
"""

import logging
from collections.abc import Collection
from datetime import datetime, time, timedelta

from consumer.events import Change
from consumer.reports.rule import ON_THEIR_WAY
from consumer.reports.schedule import due_between, is_due, on_day_of
from consumer.settings.model import ReportTime
from consumer.state import diff
from consumer.state.records import FORGET_AFTER, Delta, Moment, Past, Reached, Weather
from consumer.state.state import State
from handlers.registry import Parsed

log = logging.getLogger(__name__)

SENT_WITHIN = timedelta(hours=1)
_FEEDS_REACH = FORGET_AFTER / 2


def opening(state: State, times: Collection[ReportTime], since: datetime, until: datetime) -> Delta:
    """Open a moment for each report that falls due in that span, and note that `until` has been reached."""
    if not times:
        return {Reached.name: None} if state.reached else {}
    delta: Delta = {Reached.name: Reached(max(since, until))}
    for at in sorted(due_between(times, max(since, until - _FEEDS_REACH), until) - state.moments.keys()):
        if until - at < SENT_WITHIN or _is_told_as_missed(times, at, until):
            moment = Moment(at, unconfirmed=until - since > _FEEDS_REACH)
            delta[moment.name] = moment
        else:
            log.warning(
                "The report of %s JST was missed by over an hour, and is not sent", f"{at:%m-%d %H:%M}"
            )
    return delta


def _is_told_as_missed(times: Collection[ReportTime], at: datetime, now: datetime) -> bool:
    """On its own day, silence could be taken for an answer."""
    is_current = on_day_of(at, time.max) > now or now - at < ON_THEIR_WAY
    return is_current and any(is_due(each, at) for each in times if each.rule or each.only_if_in_force)


def is_past_correcting(times: Collection[ReportTime], at: datetime, now: datetime) -> bool:
    """A decision is worth correcting for longer than a plain report."""
    if now - at < SENT_WITHIN:
        return False
    return now - at >= ON_THEIR_WAY or not any(is_due(each, at) for each in times if each.rule)


def keeping(state: State, at: datetime, step: Delta, parsed: Parsed | None) -> tuple[Delta, list[Change]]:
    """What a moment needs written together with a step of the state, and what the step changes about it."""
    kept, changes = state.pasts_of(at), []
    records = {name: state.records.get(name) for name in step if name not in kept}
    if parsed and parsed.origin.issued_at <= at:
        outcome = diff.diff(state.as_at(at), parsed, at)
        records |= outcome.delta
        changes = [change for event in outcome.events for change in event.data.changes]
    pasts = (Past(at, name, old) for name, old in records.items() if isinstance(old, Weather | None))
    return {past.name: past for past in pasts}, changes


def closing(state: State, moment: Moment) -> Delta:
    return dict.fromkeys((moment.name, *(past.name for past in state.pasts_of(moment.at).values())))


def state_at(state: State, moment: Moment) -> State:
    """A copy that another thread can read."""
    then = kept = state.as_at(moment.at)
    while (due := then.next_due()) and due <= moment.at:
        if then is kept:
            then = State(kept.records.values())
        then.apply(diff.sweep(then, due, moment.at).delta)
    if moment.unconfirmed:
        then = State(then.records.values())
        then.apply(diff.unconfirm(then, moment.at).delta)
    return then.frozen()
