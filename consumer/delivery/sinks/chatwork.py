"""Chatwork's API, version 2."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from urllib.parse import urlencode

from consumer import machine
from consumer.delivery.sink import Parcel, Surroundings
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.chat import Page, ThrottledError
from consumer.delivery.sinks.http import Answer, seconds
from consumer.delivery.sinks.markup import as_text, utf16_length
from consumer.delivery.sinks.pace import Limit, Pace
from consumer.delivery.sinks.service import FORM_HEADERS, Json, ServiceSink
from consumer.routing.router import Scope
from consumer.settings.model import Route

_LONGEST_BODY = 65_535
_ROOM_WINDOW = 10.0
_TOKEN_WINDOW = 300.0
_TOKEN_LIMITS = (Limit(every=0.02), Limit(every=1.55, burst=100))
"""300 in five minutes, for all rooms together."""
_FULL_WIDTH = str.maketrans("[]", "［］")


class ChatworkSink(ServiceSink):
    # 10 in 10 seconds for a room.
    limits = (Limit(every=1.05),)
    public_url = "https://api.chatwork.com/v2"
    own_error = rb'\{\s*"errors"'

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        self._token_pace = shared(Pace, (route.sink, "token", route.url, route.token), _TOKEN_LIMITS)

    def destination(self) -> Hashable:
        return self.route.url, self.route.to

    def pause(self, waiting: Sequence[Parcel]) -> float:
        return max(super().pause(waiting), self._token_pace.delay())

    def payload(self, page: Page) -> Json:
        return {"body": _text(page), "self_unread": 1}

    def fits(self, page: Page) -> bool:
        return utf16_length(_text(page)) <= _LONGEST_BODY

    async def post(self, page: Page) -> None:
        url = self.endpoint.url / "rooms" / self.route.to / "messages"
        headers = {**FORM_HEADERS, "X-ChatWorkToken": self.route.token}
        async with self._token_pace.turn(page.priority):
            self.judge(await self.endpoint.post(urlencode(self.payload(page)).encode(), headers, url))

    def judge(self, answer: Answer) -> None:
        throttled = answer.status == 429 and not self.endpoint.accepted(answer)
        if throttled and b"per room" in answer.body:
            raise ThrottledError(self.endpoint.explain(answer), after=_ROOM_WINDOW)
        if (throttled or answer.headers.get("X-RateLimit-Remaining") == "0") and (wait := _to_reset(answer)):
            self._token_pace.close_for(wait)
            if throttled:
                raise ThrottledError(self.endpoint.explain(answer), after=wait)
        super().judge(answer)


def _to_reset(answer: Answer) -> float | None:
    """The header is a time on Chatwork's clock."""
    with suppress(ValueError):
        now = answer.date.timestamp() if answer.date else machine.time()
        wait = seconds(float(answer.headers.get("X-RateLimit-Reset", "")) - now)
        return wait and min(wait, _TOKEN_WINDOW)
    return None


def _text(page: Page) -> str:
    mention = re.sub(r"(?<!\w)@all\b", "[toall]", page.mention)
    return as_text(page.message, lambda text: text.translate(_FULL_WIDTH), mention)


SINK = ChatworkSink
