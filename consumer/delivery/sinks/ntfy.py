"""Push notifications through an ntfy server."""

import re
from collections.abc import AsyncIterator, Hashable, Sequence
from contextlib import asynccontextmanager
from weakref import WeakSet

import msgspec
from yarl import URL

from consumer import machine
from consumer.codes import Cause
from consumer.delivery.sink import Parcel, Surroundings
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.chat import Page, ThrottledError
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink
from consumer.routing.router import Scope
from consumer.semaphore import PrioritySemaphore
from consumer.settings.model import Route
from consumer.store.wakes import gravity
from consumer.wording.view import Message
from handlers.model import Severity

_MOST_BYTES = 3500
"""Of the whole request. From 4,096 a message becomes a file, and Firebase cuts a push at 4,000."""
_LONGEST_TITLE = 1000
_PRIORITIES = {Severity.WARNING: 4, Severity.URGENT: 5, Severity.EMERGENCY: 5}
_USUAL_PRIORITY = 3
_QUOTA_SPENT = re.compile(rb'"code":\s*42908')
_BETWEEN_FAILED_LOGINS = 70
"""After a burst of 30, ntfy allows an address one failed login a minute. Then it refuses good ones too."""


class _Login:
    def __init__(self) -> None:
        self.sending = PrioritySemaphore(5)
        """Routes wait here, and not for the server's pace, which a refused login would use up for all."""
        self.refusal = ""
        self.tried_at = 0.0


class _Server:
    def __init__(self) -> None:
        self.refused: WeakSet[_Login] = WeakSet()
        """They share the address's allowance, so each rests the longer, the more there are."""


class NtfySink(ServiceSink):
    # By default a server lets each visitor save up 60 requests, at one in 5 seconds.
    limits = (Limit(every=0.05), Limit(every=5.1, burst=55))
    own_error = rb'\{\s*"code":\s*\d{5}'
    # A topic that is invalid, or reserved.
    destination_errors = (b"40009", b"40010")

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        url = self.endpoint.url
        login = (route.token,) if route.token else (url.user, url.password, url.query.get("auth"))
        self._has_login = any(login)
        self._login = shared(_Login, (self.destination(), login)) if self._has_login else _Login()
        self._server = shared(_Server, self.destination())

    async def send(self, parcels: Sequence[Parcel]) -> None:
        if self.tells(parcels):
            async with self._turn(-max(gravity(parcel.event) for parcel in parcels)):
                await super().send(parcels)

    async def tell(self, message: Message) -> None:
        async with self._turn(0):
            await super().tell(message)

    @asynccontextmanager
    async def _turn(self, priority: int) -> AsyncIterator[None]:
        async with self._login.sending.turn(priority):
            self._fail_while_refused()
            yield

    def _fail_while_refused(self) -> None:
        """Failing keeps the route's check and fallback working. An `after` would stop other logins too."""
        login, refused = self._login, self._server.refused
        if login in refused and machine.monotonic() < login.tried_at + _BETWEEN_FAILED_LOGINS * len(refused):
            raise ThrottledError(login.refusal)

    def destination(self) -> Hashable:
        return URL(self.route.url).host_port_subcomponent

    def payload(self, page: Page) -> Json:
        message = page.message
        rise = None if page.drill else message.rise
        return {
            "topic": self._topic.name,
            "title": message.title,
            "message": as_text(message, str, page.mention).removeprefix(message.title).lstrip(),
            "priority": _PRIORITIES.get(rise or Severity.NOTICE, _USUAL_PRIORITY),
        }

    def fits(self, page: Page) -> bool:
        size = len(msgspec.json.encode(self.payload(page)))
        return size <= _MOST_BYTES and len(page.message.title.encode()) <= _LONGEST_TITLE

    async def request(self, page: Page, body: bytes) -> Answer:
        # Posted to the topic, the JSON itself would be shown.
        root, headers = self._topic.parent.with_query(self.endpoint.url.query), JSON_HEADERS
        if self.route.token:
            root, headers = root.with_user(None), {**headers, "Authorization": f"Bearer {self.route.token}"}
        self._fail_while_refused()
        self._login.tried_at = machine.monotonic()
        answer = await self.endpoint.post(body, headers, root)
        if answer.status == 401 and self._has_login:
            self._login.refusal, self._login.tried_at = self.endpoint.explain(answer), machine.monotonic()
            self._server.refused.add(self._login)
        elif answer.status != 429 and answer.status < 500:
            self._server.refused.discard(self._login)
        return answer

    def judge(self, answer: Answer) -> None:
        if answer.status == 429 and _QUOTA_SPENT.search(answer.body):
            cause = Cause.NTFY_QUOTA()
            # At once, since it can last for hours.
            self.surroundings.report("route", self.route.name, cause)
            raise ThrottledError(cause, after=answer.retry_after)
        super().judge(answer)

    @property
    def _topic(self) -> URL:
        return self.endpoint.url.with_path(self.endpoint.url.path.rstrip("/"))


SINK = NtfySink
