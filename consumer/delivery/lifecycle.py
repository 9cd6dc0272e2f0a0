"""The whole life of a queued event. There is no I/O here, and no clock but the one passed in.

`next_step` looks at a route's outbox and says what to do. `record` enters the outcome of a request in the
outbox, which the runner then saves in one write. docs/architecture.md shows the same as a table.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from consumer.backoff import Backoff
from consumer.codes import Cause, Fault, text_of
from consumer.delivery.attempts import STEP_ASIDE_AFTER, Attempts, is_refusal, retry_after
from consumer.delivery.outbox import Outbox, QueuedEvent
from consumer.delivery.sink import DeliveryError
from consumer.settings.model import Route, Settings
from consumer.store.outboxes import CLAIM_SIZE, OutboxEntry
from consumer.wording.health import given_up, refuses

_FALLBACK_AFTER = 60
_NEVER_SLOW = 2
_FEWEST_ATTEMPTS = 3
"""However old an event is, as after a long stop, one answer does not give it up."""
_MOST_PASSED = CLAIM_SIZE // 2
"""Events that are set aside or put off must leave room in a claim for those that wait."""
_PUT_OFF = Backoff(1, 300, jitter=0)
# A wake from another replica can be lost, so a route that rests still looks at its outbox.
_LONGEST_REST = 30
_LONGEST_REST_IF_NOTHING_WAITS = 2


class Now(NamedTuple):
    monotonic: float
    local: float
    """The machine's wall clock, to compare with the store's."""
    jma: datetime
    sure: bool
    """Whether JMA's time is known. Until it is, nothing is given up for its age."""


@dataclass(frozen=True)
class Policy:
    route: Route
    settings: Settings
    tells: Callable[[QueuedEvent], bool]
    """Whether sending the event would make a request, and so show anything about the receiver."""


class Turn(Enum):
    """Why these events are sent now."""

    FIRST = auto()
    """They are at the head of the queue."""
    TRIAL = auto()
    """The first has just been refused. If this later one is accepted, the fault is the first's own."""
    ASIDE = auto()
    PUT_OFF = auto()


class Send(NamedTuple):
    """Make one attempt, with as many of these as the sink takes together."""

    turn: Turn
    events: Sequence[QueuedEvent]
    only: tuple[str, ...] = ()
    """The only addresses to send to, for mail that was put off."""


class Wait(NamedTuple):
    """Claim the outbox again after so many seconds."""

    seconds: float
    or_for_news: bool = True
    """Behind a receiver that is down, a new event is no reason to look sooner."""


class Leave(NamedTuple):
    """Let the route go. With `until`, it enters the store's schedule, from which any replica takes it."""

    until: datetime | None = None


class Report(NamedTuple):
    """Tell the other routes that this one fails, and perhaps begin to use its fallback."""

    cause: str
    message: str
    again: bool = False
    """Even if they know that it fails."""
    fallback: str = ""


class GiveUp(NamedTuple):
    """Report it, and then make the events dead letters."""

    entries: Sequence[OutboxEntry]
    report: Report
    missed: bool
    """The receiver lacks news for it, and so is owed a snapshot."""


class Chore(Enum):
    COPY_TO_FALLBACK = auto()
    END_FALLBACK = auto()
    """The route has been given another fallback, or none."""
    RECOVER = auto()
    """Tell the other routes that this one works again, and end its fallback."""


Step: TypeAlias = Send | Wait | Leave | Report | GiveUp | Chore


class Outcome(NamedTuple):
    """Of one attempt."""

    error: DeliveryError | None = None
    reached: bool = False
    """The receiver took a request, if only for a part."""
    put_off: tuple[str, ...] = ()
    """The addresses that are still to get it."""
    took: float = 0
    put_off_for: float | None = None
    """In place of the usual backoff for those addresses."""


def next_step(outbox: Outbox, attempts: Attempts, policy: Policy, now: Now) -> Step:
    return (
        _trial(outbox, attempts, now)
        or chore(outbox, attempts, policy, now)
        or _give_up(outbox, attempts, policy, now)
        or _send_or_wait(outbox, attempts, policy, now)
    )


def _trial(outbox: Outbox, attempts: Attempts, now: Now) -> Send | None:
    """Straight after the refusal, or the receiver may simply have recovered in between."""
    if not attempts.trials or now.monotonic < attempts.closed_until:
        return None
    return Send(Turn.TRIAL, attempts.trials[:1])


def chore(outbox: Outbox, attempts: Attempts, policy: Policy, now: Now) -> Report | Chore | None:
    """What others must hear. This is also asked while a request hangs."""
    name, second, failure = policy.route.name, policy.route.fallback, outbox.failure
    limit, failing_for = policy.settings.watchdog.route_after, outbox.failing_for(now.jma)
    if outbox.was_damaged:
        cause = Cause.QUEUE_DAMAGED()
        return Report(cause, Fault.ROUTE_DAMAGED(route=name, cause=cause), again=True)
    if failure and failure.fallback not in ("", second):
        return Chore.END_FALLBACK
    if failure and failure.fallback and not outbox.is_copied:
        return Chore.COPY_TO_FALLBACK
    is_stuck = outbox.aside or (attempts.failures and failing_for >= _FALLBACK_AFTER)
    if failure and second and is_stuck and not failure.fallback:
        message = Fault.ROUTE_FALLBACK(route=name, cause=failure.text, fallback=second)
        return Report(failure.text, message, fallback=second)
    if failure and _works_again(outbox, attempts, policy, missed=failure.missed):
        return Chore.RECOVER
    if attempts.reported:
        return None
    if failure and attempts.failures and failing_for >= limit:
        return Report(failure.text, Fault.ROUTE_FAILING(route=name, cause=failure.text))
    lag = outbox.lag(now.local)
    if not attempts.failures and min(lag, now.monotonic - attempts.busy_since) > max(limit, _NEVER_SLOW):
        return Report(Cause.TOO_SLOW(), Fault.ROUTE_SLOW(route=name, seconds=round(lag)))
    return None


def _works_again(outbox: Outbox, attempts: Attempts, policy: Policy, *, missed: bool) -> bool:
    """After a report, the next event must show that. A route without changes has no snapshot coming."""
    if attempts.has_caught_up:
        return not outbox.aside
    return attempts.was_accepted and not (policy.route.changes or outbox.length or missed)


def _give_up(outbox: Outbox, attempts: Attempts, policy: Policy, now: Now) -> GiveUp | None:
    retry_for, max_queue = policy.settings.delivery.retry_for, policy.settings.delivery.max_queue
    if outbox.unreadable:
        return _dead((), Cause.EVENT_UNREADABLE(), outbox, outbox.unreadable)
    if excess := outbox.oldest_beyond(max_queue):
        return _dead(excess, Cause.QUEUE_FULL(count=max_queue), outbox)
    if superseded := [queued for queued in outbox.aside if queued.superseded]:
        return _dead(superseded, Cause.SUPERSEDED(), outbox)
    if old := [q for q in outbox.aside if q.is_snapshot and _has_waited(q, retry_for, now)]:
        return _dead(old, Cause.TOO_LONG(cause=Cause.REFUSED()), outbox)
    if excess := [*outbox.put_off, *outbox.aside][:-_MOST_PASSED]:
        return _dead(excess, Cause.TOO_MANY_REFUSED(count=_MOST_PASSED), outbox)
    if not (now.sure and attempts.just_failed):
        return None
    # A digest's later events have not waited as long as its first.
    old = [queued for queued in attempts.just_failed if _has_waited(queued, retry_for, now)]
    if old and (old[0].progress.owed or outbox.failing_for(now.jma) >= retry_for):
        return _dead(old, Cause.TOO_LONG(cause=attempts.cause), outbox)
    return None


def _has_waited(queued: QueuedEvent, seconds: float, now: Now) -> bool:
    """By JMA's clock too, since the store's or this machine's may be wrong."""
    return min(queued.age(now.local), (now.jma - queued.event.time).total_seconds()) >= seconds


def _dead(
    events: Sequence[QueuedEvent], reason: str, outbox: Outbox, unreadable: Sequence[OutboxEntry] = ()
) -> GiveUp:
    entries = [*unreadable, *(queued.entry for queued in events)]
    lost = (queued.event for queued in events if not queued.superseded)
    message = given_up(outbox.route, len(entries), reason, lost)
    missed = bool(unreadable) or any(queued.is_missed for queued in events)
    # The first loss is told even of a route that is known to be failing.
    is_first = missed and not (outbox.failure and outbox.failure.missed)
    return GiveUp(entries, Report(reason, message, again=is_first), missed)


def _send_or_wait(outbox: Outbox, attempts: Attempts, policy: Policy, now: Now) -> Step:
    if not outbox.waiting and outbox.has_unclaimed:
        return Wait(0)
    aside = outbox.aside_to_retry()
    put_off = outbox.next_put_off(attempts.put_off_tried) or outbox.next_put_off(())
    first_due = aside_due = math.inf
    if outbox.waiting:
        first_due = attempts.first_due(outbox.waiting[0], _later(outbox, attempts, policy))
    # Until one is refused again they keep their place. After that they yield to an event that waits.
    if aside and (attempts.aside_is_hopeful or first_due > now.monotonic):
        aside_due = attempts.aside_due
    put_off_due = attempts.put_off_due if put_off else math.inf
    if now.monotonic >= attempts.closed_until:
        if aside_due <= now.monotonic:
            return Send(Turn.ASIDE, [attempts.next_aside(aside)])
        if first_due <= now.monotonic:
            return Send(Turn.FIRST, outbox.waiting[: attempts.largest_batch])
        if put_off and put_off_due <= now.monotonic:
            return Send(Turn.PUT_OFF, *put_off)
    wait = max(attempts.closed_until, min(first_due, aside_due, put_off_due)) - now.monotonic
    if outbox.waiting:
        # The fallback and the checks must not wait out a long backoff or `Retry-After`.
        is_copying = bool(outbox.failure and outbox.failure.fallback)
        rest = min(wait, _LONGEST_REST, *_until_chores(outbox, policy, now))
        return Wait(rest, or_for_news=is_copying or attempts.is_refused(outbox.waiting[0]))
    if not all(queued.held and outbox.quiet_until for queued in outbox.aside):
        return Wait(min(wait, _LONGEST_REST_IF_NOTHING_WAITS))
    ends = (outbox.length and outbox.quiet_until, put_off and now.jma + timedelta(seconds=wait))
    return Leave(min((end for end in ends if isinstance(end, datetime)), default=None))


def _until_chores(outbox: Outbox, policy: Policy, now: Now) -> list[float]:
    limits = (policy.settings.watchdog.route_after, _FALLBACK_AFTER if policy.route.fallback else 0)
    failing_for = outbox.failing_for(now.jma)
    return [max(limit - failing_for, 0.01) for limit in limits if limit > failing_for]


def _later(outbox: Outbox, attempts: Attempts, policy: Policy) -> list[QueuedEvent]:
    """The events that may be tried in place of a first one that is refused."""
    later = outbox.out_of_turn() if attempts.is_refused(outbox.waiting[0]) else ()
    return list({queued.id: queued for queued in reversed(later) if policy.tells(queued)}.values())[::-1]


def record(
    send: Send, outcome: Outcome, outbox: Outbox, attempts: Attempts, policy: Policy, now: Now
) -> Report | None:
    """Enter what came of an attempt with `send.events`. An event that is set aside is to be reported."""
    events, error, report = send.events, outcome.error, None
    attempts.has_caught_up, attempts.was_accepted = False, outcome.reached and not error
    if send.turn is not Turn.TRIAL:
        attempts.just_failed = ()
    if error:
        attempts.cause, attempts.closed_until = text_of(error), now.monotonic + retry_after(error)
    elif send.turn is not Turn.PUT_OFF:
        outbox.accept(events, reached=outcome.reached, put_off=outcome.put_off)
        attempts.put_off_due = now.monotonic + _PUT_OFF.after(1)
    if send.turn is Turn.FIRST:
        _record_first(events, outcome, outbox, attempts, policy, now)
    elif send.turn is Turn.TRIAL:
        report = _record_trial(events[0], error, outbox, attempts)
    elif send.turn is Turn.ASIDE:
        report = _record_aside(events[0], error, outbox, attempts, now)
    else:
        _record_put_off(send, outcome, outbox, attempts, now)
    cause = attempts.cause if error else Cause.PUT_OFF()
    outbox.note_attempt(
        events, now.jma, reached=outcome.reached, cause=cause if error or outcome.put_off else ""
    )
    if outbox.failure and attempts.was_accepted and send.turn in (Turn.FIRST, Turn.ASIDE):
        is_behind = outbox.has_unclaimed and not outbox.waiting
        lag = events[-1].age(now.local) if is_behind else outbox.lag(now.local)
        # Well under the limit, so that a route near it is not reported again and again.
        if lag <= policy.settings.watchdog.route_after / 2:
            attempts.has_caught_up = True
            outbox.caught_up()
    return report


def _record_first(
    events: Sequence[QueuedEvent],
    outcome: Outcome,
    outbox: Outbox,
    attempts: Attempts,
    policy: Policy,
    now: Now,
) -> None:
    if outcome.reached or not outcome.error:
        attempts.succeeded(events)
    if not (error := outcome.error):
        return
    if events[0].is_snapshot and any(queued.is_snapshot for queued in outbox.aside):
        attempts.lose_patience(events[:1])
    attempts.failed(events, error, now.monotonic)
    attempts.just_failed = events if attempts.failures >= _FEWEST_ATTEMPTS else ()
    outbox.fail(attempts.cause, since=now.jma - timedelta(seconds=outcome.took))
    if len(events) == 1 and is_refusal(error):
        attempts.choose_trials(events[0], _later(outbox, attempts, policy), now.monotonic)
        outbox.before_trials = list(outbox.waiting)


def _record_trial(
    tried: QueuedEvent, error: DeliveryError | None, outbox: Outbox, attempts: Attempts
) -> Report | None:
    refused = attempts.refused
    # A refused report is dropped if the trial was its correction.
    if refused and refused.progress.aside and outbox.aside:
        attempts.stepped_aside([tried, refused, *outbox.aside], outbox.waiting)
        return _set_aside(refused, outbox, again=outbox.aside[0] in outbox.before_trials)
    if error and not is_refusal(error):
        attempts.trials = []
    else:
        attempts.tried(tried)
    return None


def _record_aside(
    queued: QueuedEvent, error: DeliveryError | None, outbox: Outbox, attempts: Attempts, now: Now
) -> Report | None:
    attempts.aside_is_hopeful = error is None
    if error:
        attempts.aside_failed(queued, outbox.aside_to_retry(), now.monotonic)
        attempts.just_failed = [queued] if attempts.aside_passes >= _FEWEST_ATTEMPTS else ()
        if not attempts.reported:
            # A crash may have come between its stepping aside and the report.
            outbox.fail(attempts.cause, since=now.jma)
            return _set_aside(queued, outbox, again=False)
    return None


def _set_aside(queued: QueuedEvent, outbox: Outbox, *, again: bool) -> Report:
    cause = outbox.failure.text if outbox.failure else ""
    return Report(cause, refuses(outbox.route, queued.event, cause), again)


def _record_put_off(send: Send, outcome: Outcome, outbox: Outbox, attempts: Attempts, now: Now) -> None:
    """They are tried in passes, oldest first, so that each address gets its mails in order."""
    owed = send.only if outcome.error else outcome.put_off
    refused = (
        bool(outcome.error and is_refusal(outcome.error)) and send.events[0].age(now.local) > STEP_ASIDE_AFTER
    )
    outbox.narrow_put_off(send.events, done=set(send.only) - set(owed), refused=refused)
    attempts.put_off_tried.update(queued.entry for queued in send.events)
    if owed and send.events[0].progress.tries >= _FEWEST_ATTEMPTS:
        attempts.just_failed, attempts.cause = send.events, Cause.PUT_OFF_FOR(addresses=list(owed))
    if not outbox.next_put_off(attempts.put_off_tried):
        tries = outbox.put_off[0].progress.tries if outbox.put_off else 1
        attempts.put_off_tried.clear()
        attempts.put_off_due = now.monotonic + (outcome.put_off_for or _PUT_OFF.after(tries))
