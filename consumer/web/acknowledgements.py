"""The API of requests for an answer. Its POST is the only write that HTTP allows."""

import msgspec
from aiohttp import web

from consumer.store import requests
from consumer.store.requests import Request, Result
from consumer.web import guard
from consumer.web.answers import (
    Acknowledgement,
    AcknowledgementsAnswer,
    AnswerBody,
    RefusalError,
    json_response,
)
from consumer.web.backend import Backend


def shown(request: Request) -> Acknowledgement:
    return Acknowledgement(
        id=request.id,
        route=request.route,
        state="open" if request.is_open else request.state.value,
        round=request.round,
        drill=request.drill,
        opened_at=request.opened_at,
        ended_at=request.ended_at,
        asked=request.asked,
        by=request.by or None,
        alert=request.causes,
    )


async def listed(backend: Backend, _: web.Request) -> web.Response:
    found = [shown(request) for request in await requests.answerable(backend.store)]
    answer = AcknowledgementsAnswer(
        open=tuple(each for each in found if not each.ended_at),
        unanswered=tuple(each for each in found if each.ended_at),
    )
    return json_response(answer)


async def answer(backend: Backend, request: web.Request) -> web.Response:
    """Unlike the reading, this is never open for want of an `http.token`."""
    store, request_id, now = backend.store, request.match_info["id"], backend.clock.now()
    try:
        body = msgspec.json.decode(await request.read() or b"{}", type=AnswerBody)
    except (msgspec.DecodeError, UnicodeError):
        body = None
    key, keyed = (body and body.key) or guard.bearer(request), None
    if not guard.has_token(request, backend.settings.http.token):
        keyed = await requests.find_by_key(store, key)
        if not (keyed and keyed.request.id == request_id):
            advice = "send http.token, or the request's own key, as `Authorization: Bearer …`"
            raise RefusalError(401, "unauthorized", advice)
    if body is None:
        raise RefusalError(400, "bad_body", 'send JSON such as {"by": "your name"}')
    if keyed:
        result, found = await requests.answer_by_key(store, key, body.by, now)
    else:
        result, found = await requests.answer(store, request_id, body.by.strip() or "API", now, body.round)
    if found is None:
        raise RefusalError(404, "not_found", "no request has this id; /api/v1/acknowledgements lists them")
    if result is Result.OVERTAKEN:
        raise RefusalError(409, "overtaken", "something has risen since, so the request stays open")
    return json_response(shown(found))
