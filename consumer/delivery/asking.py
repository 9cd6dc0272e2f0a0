"""Gives a message the key to its request. A key is in no event: it is looked up when the message is sent."""

from collections.abc import Sequence

from consumer.codes import Cause
from consumer.delivery.sink import Parcel, Sink, TryAgainError
from consumer.events import request_of
from consumer.store import requests
from consumer.store.connection import STORE_ERRORS
from consumer.wording.view import Ask


async def asks_of(sink: Sink, parcels: Sequence[Parcel]) -> tuple[Ask, ...]:
    """For each of their requests that can still be answered. The key covers only what these parcels show."""
    wanted = filter(None, (request_of(parcel.event) for parcel in parcels))
    rounds = {each.id: each.round for each in sorted(wanted, key=lambda each: each.round)}
    store, public_url, name = sink.surroundings.store, sink.surroundings.public_url, sink.route.name
    asks = []
    try:
        for request_id, round in rounds.items():
            if not (
                store and (request := await requests.find(store, request_id)) and request.can_be_answered
            ):
                continue
            if name not in request.asked:
                await requests.post(store, requests.Receipt(request_id, name))
            key = request.key_for(name, round)
            link = f"{public_url}/ack/{key}" if public_url and sink.route.shows_links else ""
            asks.append((request.opened_at, Ask(request_id, key, link)))
    except STORE_ERRORS as error:
        raise TryAgainError(Cause.REDIS_FAILED(error=type(error).__name__)) from None
    return tuple(ask for _, ask in sorted(asks, key=lambda pair: pair[0]))
