"""The limit on calls to one telephone number, which holds over all routes, replicas and restarts."""

from contextlib import suppress
from typing import NamedTuple

from consumer import machine
from consumer.events import event_id
from consumer.store.connection import STORE_ERRORS, Store

_MOST = 3
_WINDOW_MS = (15 * 60 + 5) * 1000
"""A little longer than 15 minutes, because a call is counted before it is placed."""


class Slot(NamedTuple):
    call: str
    wait: float = 0
    """Seconds until the number may be called. If there are any, no call has been counted."""


async def take(store: Store | None, number: str, *, drill: bool) -> Slot:
    """Drills have a limit of their own. Without the store there is none: its outage must still be told."""
    name = event_id(number, drill)
    call = name + machine.token(4)
    plan = {"number": name, "call": call, "most": _MOST, "window": _WINDOW_MS}
    with suppress(*STORE_ERRORS):
        if store:
            return Slot(call, await store.run("call_slot", plan) / 1000)
    return Slot(call)


async def give_back(store: Store | None, slot: Slot) -> None:
    """For a call that was certainly not placed."""
    with suppress(*STORE_ERRORS):
        if store:
            await store.call("ZREM", store.keys.calls, slot.call)
