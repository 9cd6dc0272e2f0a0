"""Gets the message for some parcels. Routes that would get the same one have it worded once."""

import asyncio
import dataclasses
from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from operator import attrgetter

from consumer import machine
from consumer.delivery.asking import asks_of
from consumer.delivery.sink import Parcel, Sink, Surroundings
from consumer.events import (
    AcknowledgementEvent,
    ChangeEvent,
    Doubt,
    Event,
    SnapshotEvent,
    fallback_of,
    is_drill,
    report_of,
    request_of,
)
from consumer.routing.scope import Scope
from consumer.settings.model import Route
from consumer.situation import Situation
from consumer.state.state import State
from consumer.store.doubts import NOT_READY, lasting
from consumer.wording.acknowledgement import asking
from consumer.wording.compose import Occasion, compose, without_stalling
from consumer.wording.view import Message
from consumer.wording.voice import Voice
from handlers.model import Action

_WAIT_FOR_DOWNLOADS = 1.0
_ASK_AGAIN = 0.02
_SHARED_FOR = 1.0
"""Seconds. A message also speaks of the state and the time."""
_but_its_receiver = attrgetter(
    *(f.name for f in dataclasses.fields(Route) if f.repr and f.compare and f.name not in ("name", "sink"))
)


def one_message(waiting: Sequence[Parcel]) -> list[Event]:
    return sharing_a_message([parcel.event for parcel in waiting])


def sharing_a_message(events: Sequence[Event]) -> list[Event]:
    """The events, from the first, that could share a digest. A report is of its own time, and goes alone."""
    if report_of(first := events[0]):
        return [first]
    kind = _kind(first)
    return list(takewhile(lambda event: _kind(event) == kind and not report_of(event), events))


def _kind(event: Event) -> object:
    request = event.data.id if isinstance(event, AcknowledgementEvent) else None
    return is_drill(event), fallback_of(event), request


async def _doubts(surroundings: Surroundings, parcels: Sequence[Parcel], scope: Scope) -> tuple[Doubt, ...]:
    """Only what could read as an all-clear waits for the answer."""
    first, deadline = parcels[0].event, machine.monotonic() + _WAIT_FOR_DOWNLOADS
    events = (parcel.event for parcel in parcels if isinstance(parcel.event, ChangeEvent))
    lifts = any(change.action is Action.LIFTED for event in events for change in event.data.changes)
    if not (
        lifts
        or len(parcels) > 1
        or parcels[0].held
        or isinstance(first, SnapshotEvent | AcknowledgementEvent)
    ):
        return (NOT_READY,)
    while True:
        doubts = await surroundings.present_doubts()
        here = Situation(State(), doubts, scope.table).passing_doubts(scope) if doubts else ()
        if not lifts:
            return lasting(here)
        if len(lasting(here)) == len(here) or machine.monotonic() > deadline:
            return tuple(here)
        await asyncio.sleep(_ASK_AGAIN)


async def message_for(sink: Sink, parcels: Sequence[Parcel], *, chat: bool) -> Message | None:
    if not (wanted := [each for parcel in parcels if (each := request_of(parcel.event))]):
        return await _shared_message(sink, parcels, chat=chat)
    asks, last = await asks_of(sink, parcels), parcels[-1].event
    if not asks and isinstance(last, AcknowledgementEvent) and request_of(last):
        return None  # The request has ended while its step waited. The next event says how.
    message = await _shared_message(sink, parcels, chat=chat)
    if not (message and asks):
        return message
    voice = Voice(sink.route.language, sink.surroundings.now())
    return asking(
        message, asks[-1], sink.answered_by, voice, joins=wanted[-1].round > 1 and not is_drill(last)
    )


async def _shared_message(sink: Sink, parcels: Sequence[Parcel], *, chat: bool) -> Message | None:
    surroundings, events = sink.surroundings, [parcel.event for parcel in parcels]
    scope, occasion = sink.scope, Occasion(held=any(parcel.held for parcel in parcels))
    if fallback := fallback_of(events[0]):
        scope = surroundings.scope_of(fallback.route) or scope
        occasion = Occasion(fallback_for=fallback.route, closing=fallback.closing, reason=fallback.reason)
    if isinstance(last := events[-1], AcknowledgementEvent):
        scope, own = surroundings.scope_of(last.data.route) or sink.scope, sink.scope
        follows = own.route.changes and all(
            own.covers(e) and own.rules.passes(e, e.kind) for e in last.data.alert
        )
        occasion = Occasion(fallback_for=occasion.fallback_for, hears_no_more=not follows)
    doubts = await _doubts(surroundings, parcels, scope)
    state = await surroundings.state(is_drill(events[0]))
    bodies = tuple(parcel.body for parcel in parcels)
    key, worded = (bodies, _but_its_receiver(sink.route), occasion, doubts, chat), surroundings.worded
    if (message := worded.get(key)) is None:
        if not worded:
            asyncio.get_running_loop().call_later(_SHARED_FOR, worded.clear)
        composing = partial(
            compose,
            events,
            scope,
            language=sink.route.language,
            now=surroundings.now(),
            chat=chat,
            doubts=doubts,
            occasion=occasion,
        )
        counts_sites = len(events) > 1 or occasion.held or report_of(events[0])
        sites = len(scope.areas) if counts_sites else 0
        message = worded[key] = without_stalling(events, state, composing, sites=sites)
    return await asyncio.shield(message)
