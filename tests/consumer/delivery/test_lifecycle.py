"""The decision alone: no store, no receiver and no clock."""

from datetime import timedelta

import pytest

from consumer.delivery.attempts import Attempts
from consumer.delivery.lifecycle import (
    GiveUp,
    Leave,
    Now,
    Outcome,
    Policy,
    Send,
    Turn,
    Wait,
    next_step,
    record,
)
from consumer.delivery.outbox import Outbox
from consumer.delivery.sink import RejectedError, TryAgainError
from consumer.settings.model import Route, Settings
from consumer.store.outboxes import Claim, OutboxEntry
from tests.support.desk import START, Desk, all_towns, rain
from tests.support.sinks import parcels_of

POLICY = Policy(Route(name="ops", sink="webhook"), Settings(), tells=lambda queued: True)


def at(seconds, *, sure=True):
    return Now(seconds, START.timestamp() + seconds, START + timedelta(seconds=seconds), sure)


def outbox_of(count):
    parcels = parcels_of(Desk().events(*(rain(0, {town: "03"}) for town in all_towns()[:count])))
    entries = [
        OutboxEntry(f"{START.timestamp():.0f}000-{n}", each.event.id) for n, each in enumerate(parcels)
    ]
    return Outbox("ops", Claim(count, entries, "", "", False), parcels)


def attempt(outbox, attempts, now, error=None, **outcome):
    step = next_step(outbox, attempts, POLICY, now)
    assert isinstance(step, Send), step
    step = step._replace(events=step.events[:1])
    record(step, Outcome(error, reached=not error, **outcome), outbox, attempts, POLICY, now)
    return step


def test_a_failure_and_then_a_success_are_each_one_write():
    outbox, attempts = outbox_of(1), Attempts(0)
    attempt(outbox, attempts, at(0), TryAgainError("HTTP 503", after=20))
    assert "HTTP 503" in outbox.take_changes().failure and outbox.take_changes() is None
    assert next_step(outbox, attempts, POLICY, at(5)) == Wait(15, or_for_news=False)
    attempt(outbox, attempts, at(20))
    written = outbox.take_changes()
    assert len(written.entries) == 1 and written.reached


def test_a_new_event_is_tried_at_once_however_many_refused_ones_wait_before_it():
    outbox, attempts, refusal = outbox_of(52), Attempts(0), RejectedError("HTTP 400")
    attempts.reported, new = True, outbox.waiting.pop()
    outbox.length -= 1
    for seconds in range(0, 300, 30):
        attempt(outbox, attempts, at(seconds), refusal)
        while attempts.trials:
            attempt(outbox, attempts, at(seconds), refusal)
    outbox.waiting.append(new)
    assert attempt(outbox, attempts, at(seconds + 3), refusal).turn is Turn.FIRST
    assert next_step(outbox, attempts, POLICY, at(seconds + 3)) == Send(Turn.TRIAL, [new])


@pytest.mark.parametrize(
    ("sure", "failures", "given_up"), [(True, 3, True), (False, 3, False), (True, 2, False)]
)
def test_an_old_event_is_given_up_only_on_three_answers_and_a_time_that_is_sure(sure, failures, given_up):
    outbox, attempts = outbox_of(1), Attempts(0)
    attempts.reported = True
    for seconds in (0, 90_000, 90_100)[:failures]:
        attempt(outbox, attempts, at(seconds, sure=sure), TryAgainError("HTTP 503"))
    assert isinstance(next_step(outbox, attempts, POLICY, at(seconds, sure=sure)), GiveUp) is given_up


def test_mail_that_is_put_off_enters_the_schedule_and_delays_no_later_event():
    outbox, attempts = outbox_of(2), Attempts(0)
    attempt(outbox, attempts, at(0), put_off=("night",))
    assert attempt(outbox, attempts, at(0), put_off=("night",)).turn is Turn.FIRST
    assert next_step(outbox, attempts, POLICY, at(0)) == Leave(at(1).jma)
    assert next_step(outbox, attempts, POLICY, at(1)) == Send(Turn.PUT_OFF, outbox.put_off, ("night",))
