"""A chat service that takes JSON over HTTP."""

import re
import uuid
from abc import abstractmethod
from typing import ClassVar, TypeAlias

import msgspec

from consumer.codes import text_of
from consumer.delivery.sink import Surroundings, TryAgainError
from consumer.delivery.sinks.chat import ChatSink, LayoutRefusedError, Page, ThrottledError
from consumer.delivery.sinks.http import Answer, Endpoint
from consumer.routing.router import Scope
from consumer.settings.model import Route

Json: TypeAlias = dict[str, object]

JSON_HEADERS = {"Content-Type": "application/json; charset=UTF-8"}
FORM_HEADERS = {"Content-Type": "application/x-www-form-urlencoded"}
_BAD_DESTINATION = (401, 403, 404, 410)


class ServiceSink(ChatSink):
    public_url: ClassVar[str] = ""
    own_error: ClassVar[bytes]
    """A pattern for how the service's errors begin, which tells them from a proxy's or a firewall's."""
    destination_errors: ClassVar[tuple[bytes, ...]] = ()
    """Words in those of its answers of 400 that any message would get."""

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
        """Return if the service has the message, and otherwise say what the answer shows."""
        if self.endpoint.accepted(answer):
            return
        failure = self.endpoint.failure(answer)
        if answer.status == 429:
            raise ThrottledError(text_of(failure), after=failure.after)
        if re.match(self.own_error, answer.body.strip(), re.DOTALL):
            if answer.status in _BAD_DESTINATION or any(w in answer.body for w in self.destination_errors):
                raise TryAgainError(text_of(failure), after=failure.after)
            if answer.status == 400:
                raise LayoutRefusedError(text_of(failure))
        raise failure


def idempotency_key(page: Page, body: bytes) -> str:
    """The same on every replica, and never the same for two bodies."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{page.occasion} {body.decode()}"))
