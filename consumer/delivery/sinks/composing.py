"""Gets the message for some parcels. Routes that would get the same one have it worded once."""

import asyncio
import dataclasses
from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from operator import attrgetter

from consumer.delivery.sink import Parcel, Sink
from consumer.events import Event, fallback_of, is_drill, report_of
from consumer.settings.model import Route
from consumer.wording.compose import Occasion, compose, without_stalling
from consumer.wording.view import Message

_SHARED_FOR = 1.0
"""Seconds. A message also speaks of the state and the time."""
_but_its_receiver = attrgetter(
    *(f.name for f in dataclasses.fields(Route) if f.repr and f.compare and f.name not in ("name", "sink"))
)


def one_message(waiting: Sequence[Parcel]) -> list[Event]:
    """The events, from the first, that could share a digest. A report is of its own time, and goes alone."""
    first, events = waiting[0].event, (parcel.event for parcel in waiting)
    if report_of(first):
        return [first]
    kind = is_drill(first), fallback_of(first)
    return list(takewhile(lambda e: (is_drill(e), fallback_of(e)) == kind and not report_of(e), events))


async def message_for(sink: Sink, parcels: Sequence[Parcel], *, chat: bool) -> Message | None:
    surroundings, events = sink.surroundings, [parcel.event for parcel in parcels]
    whole = await surroundings.may_give_all_clear(events)
    state = await surroundings.state(is_drill(events[0]))
    scope, occasion = sink.scope, Occasion(held=any(parcel.held for parcel in parcels))
    if fallback := fallback_of(events[0]):
        scope = surroundings.scope_of(fallback.route) or scope
        occasion = Occasion(fallback_for=fallback.route, closing=fallback.closing)
    bodies = tuple(parcel.body for parcel in parcels)
    key, worded = (bodies, _but_its_receiver(sink.route), occasion, whole, chat), surroundings.worded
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
            whole=whole,
            occasion=occasion,
        )
        message = worded[key] = without_stalling(events, state, composing)
    return await asyncio.shield(message)
