"""A chat service that takes JSON over HTTP."""

import uuid
from abc import abstractmethod
from typing import ClassVar, TypeAlias

import msgspec

from consumer.delivery.sink import RefusedError, Surroundings, TryAgainError
from consumer.delivery.sinks.chat import ChatSink, LayoutRefusedError, Page, ThrottledError
from consumer.delivery.sinks.http import Answer, Endpoint
from consumer.routing.router import Scope
from consumer.settings.model import Route

Json: TypeAlias = dict[str, object]

JSON_HEADERS = {"Content-Type": "application/json; charset=UTF-8"}
_BAD_CONTENT = (400, 413)
_TRANSIENT = (407, 408, 425)


class ServiceSink(ChatSink):
    public_url: ClassVar[str] = ""

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        self.endpoint = Endpoint(route, surroundings, self.public_url)

    @abstractmethod
    def payload(self, page: Page) -> Json:
        """The body of the request."""

    async def post(self, page: Page) -> None:
        self.judge(await self.request(page, msgspec.json.encode(self.payload(page))))

    async def request(self, page: Page, body: bytes) -> Answer:
        return await self.endpoint.post(body, JSON_HEADERS)

    def judge(self, answer: Answer) -> None:
        """Return if the service has the message, and otherwise say whether to try again."""
        if answer.ok:
            return
        reason = self.endpoint.explain(answer)
        if answer.status == 429:
            raise ThrottledError(reason, after=answer.retry_after)
        if answer.status in _BAD_CONTENT:
            raise LayoutRefusedError(reason)
        if 400 <= answer.status < 500 and answer.status not in _TRANSIENT:
            raise RefusedError(reason)
        raise TryAgainError(reason, after=answer.retry_after)


def idempotency_key(page: Page, body: bytes) -> str:
    """The same on every replica, and never the same for two bodies."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{page.occasion} {body.decode()}"))
