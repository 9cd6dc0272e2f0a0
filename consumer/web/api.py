"""The JSON API: state, events and status."""

import asyncio

from aiohttp import web
from msgspec import Raw

from consumer.situation import Situation
from consumer.store import stream
from consumer.store.status import read_status, state_is_built
from consumer.web.answers import EventsAnswer, RefusalError, StateAnswer, json_response
from consumer.web.backend import Backend
from consumer.web.health import judge
from consumer.web.query import EVENTS_PARAMETERS, ORDERS, STATE_PARAMETERS, Query

_BATCH = 25
_MOST_SCANNED = 2000
_MOST_BYTES = 2 * 1024 * 1024
_APPLY_PATIENCE = 20


async def status(backend: Backend, _: web.Request) -> web.Response:
    held = await backend.mirror.current(backend.rehearsal)
    stored = await read_status(backend.store)
    standing = Situation(held, stored.doubts, backend.router().table).everywhere()
    return json_response(judge(stored, backend, standing))


async def state(backend: Backend, request: web.Request) -> web.Response:
    selection = Query(request, STATE_PARAMETERS).selection(backend)
    stored = await read_status(backend.store)
    if not await state_is_built(backend.store, stored):
        raise RefusalError(503, "not_ready", "keiho does not know yet: its first start is not done")
    cursor = await settled_cursor(backend, selection.drill)
    situation = Situation(backend.mirror.states[selection.drill], stored.doubts, backend.router().table)
    health = judge(
        stored, backend, situation.at(selection.targets) if selection.targets else situation.everywhere()
    )
    answer = StateAnswer(
        stale=health.stale,
        stale_reasons=health.stale_reasons,
        checked_at=health.checked_at,
        cursor=cursor,
        notes=selection.notes,
        drill=selection.drill,
        in_force=tuple(filter(selection.wants, situation.state.in_force())),
    )
    return json_response(answer)


async def settled_cursor(backend: Backend, drill: bool) -> str:
    """Bring the mirror up to date, and return a cursor up to which it holds every event's effect."""
    store, mirror = backend.store, backend.mirror
    cursor = await stream.last_cursor(store, drill)
    await mirror.current(drill)
    held = mirror.versions[drill]
    # The leader applies a commit when the store's reply comes, which can be after the reply to us.
    for _ in range(_APPLY_PATIENCE):
        if not mirror.leading or await mirror.is_current(drill) or mirror.versions[drill] != held:
            return cursor
        await asyncio.sleep(0.05)
    raise RefusalError(503, "not_ready", "keiho is reloading its state from the store")


async def events(backend: Backend, request: web.Request) -> web.Response:
    query = Query(request, EVENTS_PARAMETERS)
    selection, limit, cursor = query.selection(backend), query.limit(), query.cursor()
    forwards = query.choice("order", ORDERS, ORDERS[0]) == ORDERS[0]
    store, drill = backend.store, selection.drill
    found: list[Raw] = []
    scanned = size = 0
    gap = more = False
    while not more:
        if forwards:
            stretch = await stream.read_after(store, cursor or stream.START, _BATCH, drill)
        else:
            stretch = await stream.read_before(store, cursor, _BATCH, drill)
        gap |= stretch.gap and cursor is not None
        for entry in stretch.entries:
            if more := len(found) == limit or size > _MOST_BYTES or scanned == _MOST_SCANNED:
                break
            cursor, scanned = entry.cursor, scanned + 1
            if body := selection.narrow(entry.body):
                found.append(Raw(body))
                size += len(body)
        if len(stretch.entries) < _BATCH:
            break
    if gap and not scanned:
        # A cursor from another store may lie in the future, where no event would ever follow it.
        cursor = stream.START
    return json_response(EventsAnswer(cursor=cursor or stream.START, more=more, gap=gap, events=tuple(found)))
