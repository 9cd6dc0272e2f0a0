"""Push notifications through an ntfy server. A button posts a request's key to a second topic."""

import asyncio
import re
from collections.abc import AsyncIterator, Hashable, Sequence
from contextlib import asynccontextmanager
from weakref import WeakSet

import msgspec
from msgspec import Struct
from yarl import URL

from consumer import machine
from consumer.codes import Cause, text_of
from consumer.delivery.answer_sink import AnswerSink, Reply
from consumer.delivery.sink import DeliveryError, Parcel, Surroundings, TryAgainError
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.chat import Page, ThrottledError
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink
from consumer.i18n import tr
from consumer.i18n.catalogue import catalogue
from consumer.routing.router import Scope
from consumer.semaphore import PrioritySemaphore
from consumer.settings.model import ConfigError, Route
from consumer.store.requests import Request
from consumer.store.wakes import gravity
from consumer.wording.view import Message
from handlers.model import Severity

_MOST_BYTES = 3500
"""Of the whole request. From 4,096 a message becomes a file, and Firebase cuts a push at 4,000."""
_LONGEST_TITLE = 1000
_PRIORITIES = {Severity.WARNING: 4, Severity.URGENT: 5, Severity.EMERGENCY: 5}
_USUAL_PRIORITY, _HIGHEST_PRIORITY = 3, 5
_QUOTA_SPENT = re.compile(rb'"code":\s*42908')
_BETWEEN_FAILED_LOGINS = 70
"""After a burst of 30, ntfy allows an address one failed login a minute. Then it refuses good ones too."""
_BEFORE_ALERTS = -100
_READ_AGAIN = 600
"""Seconds by which readings overlap, so that some wrong ones in a row lose no answer."""


class _Posted(Struct):
    event: str
    message: str = ""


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
        self.read_at: dict[str, int] = {}
        """When each answer topic was last read, by the server's clock."""


class NtfySink(AnswerSink, ServiceSink):
    # By default a server lets each visitor save up 60 requests, at one in 5 seconds.
    limits = (Limit(every=0.05), Limit(every=5.1, burst=55))
    own_error = rb'\{\s*"code":\s*\d{5}'
    # A topic that is invalid, or reserved.
    destination_errors = (b"40009", b"40010")
    # So many topics stay within the 8 kB that proxies allow a URL.
    read_together = 100

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        url = self.endpoint.url
        login = (route.token,) if route.token else (url.user, url.password, url.query.get("auth"))
        self._has_login = any(login)
        self._login = shared(_Login, (self.destination(), login)) if self._has_login else _Login()
        self._server = shared(_Server, self.destination())
        self._root = self._topic.parent.with_query(url.query)
        self._headers = {"Authorization": f"Bearer {route.token}"} if route.token else {}
        if route.token:
            self._root = self._root.with_user(None)
        answers = route.answer_topic or f"{self._topic.name[:60]}-ack"
        # Whoever gets the alert can read the button, so it holds no login.
        self._button = URL(answers) if "/" in answers else self._root.with_user(None) / answers
        if self._button.name == self._topic.name:
            raise ConfigError(
                tr("route {name}: answer_topic must not be the route's own topic", name=route.name)
            )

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
        payload: Json = {
            "topic": self._topic.name,
            "title": message.title,
            "message": as_text(message, str, page.mention).removeprefix(message.title).lstrip(),
            "priority": _PRIORITIES.get(rise or Severity.NOTICE, _USUAL_PRIORITY),
        }
        for ask in message.asks:
            label = catalogue(self.route.language).say("I have seen this")
            button = {"action": "http", "label": label, "url": str(self._button), "body": ask.key}
            payload |= {
                "priority": _HIGHEST_PRIORITY,
                "actions": [{**button, "method": "POST", "clear": True}],
            }
        return payload

    def fits(self, page: Page) -> bool:
        size = len(msgspec.json.encode(self.payload(page)))
        return size <= _MOST_BYTES and len(page.message.title.encode()) <= _LONGEST_TITLE

    async def request(self, page: Page, body: bytes) -> Answer:
        self._fail_while_refused()
        self._login.tried_at = machine.monotonic()
        # Posted to the topic, the JSON itself would be shown.
        answer = await self.endpoint.post(body, JSON_HEADERS | self._headers, self._root)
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

    def server(self) -> Hashable:
        return self.destination()

    def login(self) -> Hashable:
        return self._root, self.route.token

    def between_readings(self, *, pressing: bool) -> float:
        """Readings count against the same limit as alerts, and must leave them some to spare."""
        if pressing:
            return 0.2 if self._can_spare(5) else 10
        return 5.2 if self._can_spare(30) else 15

    def _can_spare(self, requests: int) -> bool:
        """Even those that are saved up go a moment apart."""
        return self.pace.delay(requests) <= requests * self.limits[0].every

    def sources(self, request: Request) -> Sequence[str]:
        return [self._button.name] if request.can_be_answered else []

    async def read(self, sources: Sequence[str], request: Request) -> list[Reply]:
        return [Reply(text.strip()) for text in await self._poll(sources)]

    async def try_answering(self) -> None:
        text = f"keiho test {machine.token(4)}"
        try:
            async with self.pace.turn():
                answer = await self.endpoint.post(text.encode(), {}, self._button)
            if not self.endpoint.accepted(answer):
                raise self.endpoint.failure(answer)
        except DeliveryError as error:
            raise TryAgainError(Cause.BUTTON_REFUSED(cause=text_of(error))) from None
        try:
            # A busy server writes its cache in batches.
            for pause in (0, 0.5, 2):
                await asyncio.sleep(pause)
                if text in await self._poll([self._button.name]):
                    return
            raise TryAgainError(Cause.ANSWER_NOT_KEPT())
        except DeliveryError as error:
            raise TryAgainError(Cause.ANSWERS_UNREAD(cause=text_of(error))) from None

    async def _poll(self, topics: Sequence[str]) -> list[str]:
        self._fail_while_refused()
        read_at = min(self._server.read_at.get(topic, 0) for topic in topics)
        query = {**self._root.query, "poll": "1", "since": read_at - _READ_AGAIN if read_at else "all"}
        async with self.pace.turn(_BEFORE_ALERTS):
            url = (self._root / ",".join(topics) / "json").with_query(query)
            answer = await self.endpoint.fetch(self._headers, url)
        if answer.status != 200:
            after = _BETWEEN_FAILED_LOGINS if answer.status == 401 else answer.retry_after
            raise TryAgainError(self.endpoint.explain(answer), after=after)
        try:
            posted = msgspec.json.Decoder(_Posted).decode_lines(answer.body)
        except (msgspec.DecodeError, UnicodeError):
            raise TryAgainError(Cause.NOT_THE_SERVICE()) from None
        if date := answer.date:
            self._server.read_at |= dict.fromkeys(topics, max(int(date.timestamp()), _READ_AGAIN))
        return [each.message for each in posted if each.event == "message"]

    @property
    def _topic(self) -> URL:
        return self.endpoint.url.with_path(self.endpoint.url.path.rstrip("/"))


SINK = NtfySink
