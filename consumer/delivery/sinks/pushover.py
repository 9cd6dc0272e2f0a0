"""Pushover. A message that asks for an answer rings until its receipt is acknowledged or cancelled."""

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from urllib.parse import urlencode

import msgspec
from msgspec import Struct
from yarl import URL

from consumer.codes import Cause
from consumer.delivery.answer_sink import AnswerSink, Reply
from consumer.delivery.sink import Surroundings, TryAgainError
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import FORM_HEADERS, Json, ServiceSink
from consumer.routing.router import Scope
from consumer.semaphore import PrioritySemaphore
from consumer.settings.model import Route
from consumer.store import requests
from consumer.store.connection import patiently
from consumer.store.requests import Receipt, Request, Silenced
from handlers.model import Severity

_LONGEST_MESSAGE, _LONGEST_TITLE, _LONGEST_URL = 1024, 250, 512
_USUAL, _HIGH, _EMERGENCY = 0, 1, 2
_RING_EVERY = 60
_RING_FOR = 50 * _RING_EVERY
"""Pushover repeats a message 50 times at most."""
_AFTER_SERVER_ERROR = 5
_MOST_CONNECTIONS = 2


class _Accepted(Struct):
    receipt: str


class _Status(Struct):
    acknowledged: int
    acknowledged_by_device: str | None = None


class PushoverSink(AnswerSink, ServiceSink):
    limits = (Limit(every=0.02),)
    public_url = "https://api.pushover.net/1"
    own_error = rb'\{.*"errors"'
    destination_errors = (b'"token"', b'"user"')
    reread_after = 5.1

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        url = self.endpoint.url
        root, whole = re.subn(r"/messages\.json$", "", url.path.rstrip("/"))
        self._root = url.with_path(root if whole or root.endswith("/1") else f"{root}/1")
        self._connections = shared(PrioritySemaphore, self._root, _MOST_CONNECTIONS)

    def payload(self, page: Page) -> Json:
        message = page.message
        text = as_text(replace(message, link=""), str, page.mention).removeprefix(message.title).lstrip()
        form: Json = {"token": self.route.token, "user": self.route.to, "title": message.title}
        if 0 < len(message.link) <= _LONGEST_URL:
            form |= {"url": message.link, "url_title": message.link_label}
        if message.asks and page.is_first:
            return form | {"message": text, "priority": _EMERGENCY, "retry": _RING_EVERY, "expire": _RING_FOR}
        grave = not page.drill and message.rise and message.rise.rank >= Severity.URGENT.rank
        return form | {"message": text, "priority": _HIGH if grave else _USUAL}

    def fits(self, page: Page) -> bool:
        text, title = str(self.payload(page)["message"]), page.message.title
        return utf16_length(text) <= _LONGEST_MESSAGE and utf16_length(title) <= _LONGEST_TITLE

    async def post(self, page: Page) -> None:
        answer = await self._exchange(self._root / "messages.json", self.payload(page), page.priority)
        with suppress(msgspec.DecodeError):
            receipt = msgspec.json.decode(answer.body, type=_Accepted).receipt
            for ask in page.message.asks if re.fullmatch(r"[\w-]+", receipt) else ():
                await self._note(Receipt(ask.request, self.route.name, ask.key, receipt))

    def judge(self, answer: Answer) -> None:
        if answer.status >= 500 and not self.endpoint.accepted(answer):
            raise TryAgainError(
                self.endpoint.explain(answer), after=answer.retry_after or _AFTER_SERVER_ERROR
            )
        super().judge(answer)

    def server(self) -> Hashable:
        return self._root

    def between_readings(self, *, pressing: bool) -> float:
        return 0.05 if pressing else 0.5

    def sources(self, request: Request) -> Sequence[str]:
        return [each.receipt for each in request.receipts if each.route == self.route.name and each.receipt]

    async def read(self, sources: Sequence[str], request: Request) -> list[Reply]:
        sent = next(each for each in request.receipts if each.receipt == sources[0])
        receipts, token = self._root / "receipts", {"token": self.route.token}
        if request.can_be_answered:
            answer = await self._exchange((receipts / f"{sent.receipt}.json").with_query(token))
            try:
                status = msgspec.json.decode(answer.body, type=_Status)
            except (msgspec.DecodeError, UnicodeError):
                raise TryAgainError(Cause.NOT_THE_SERVICE()) from None
            device = status.acknowledged_by_device
            by = f"{self.route.name} ({device})" if device else ""
            return [Reply(sent.key, by)] if status.acknowledged == 1 else []
        if request.ended_at and self.surroundings.now() < request.ended_at + timedelta(seconds=_RING_FOR):
            answer = await self._exchange(receipts / sent.receipt / "cancel.json", token)
            if b'"status"' not in answer.body:
                raise TryAgainError(Cause.NOT_THE_SERVICE())
        await self._note(Silenced(request.id, sent.receipt))
        return []

    async def _note(self, note: Receipt | Silenced) -> None:
        if store := self.surroundings.store:
            await patiently(partial(requests.post, store, note))

    async def _exchange(
        self, url: URL, form: Mapping[str, object] | None = None, priority: int = 0
    ) -> Answer:
        async with self._connections.turn(priority):
            if form is None:
                answer = await self.endpoint.fetch({}, url)
            else:
                answer = await self.endpoint.post(urlencode(form).encode(), FORM_HEADERS, url)
        self.judge(answer)
        return answer


SINK = PushoverSink
