"""Push notifications through an ntfy server."""

import re
from collections.abc import Hashable

import msgspec
from yarl import URL

from consumer.delivery.sinks.chat import Page, ThrottledError
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink
from handlers.model import Severity

_MOST_BYTES = 3500
"""Of the whole request. From 4,096 a message becomes a file, and Firebase cuts a push at 4,000."""
_LONGEST_TITLE = 1000
_PRIORITIES = {Severity.WARNING: 4, Severity.URGENT: 5, Severity.EMERGENCY: 5}
_USUAL_PRIORITY = 3
_QUOTA_SPENT = re.compile(rb'"code":\s*42908')


class NtfySink(ServiceSink):
    # By default a server lets each visitor save up 60 requests, at one in 5 seconds.
    limits = (Limit(every=0.05), Limit(every=5.1, burst=55))
    own_error = rb'\{\s*"code":\s*\d{5}'
    # A topic that is invalid, or reserved.
    destination_errors = (b"40009", b"40010")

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
        return await self.endpoint.post(body, headers, root)

    def judge(self, answer: Answer) -> None:
        if answer.status == 429 and _QUOTA_SPENT.search(answer.body):
            cause = "ntfy's daily quota of messages is spent"
            # At once, since it can last for hours.
            self.surroundings.report(
                "route", self.route.name, f"{cause}. Its events wait and are tried again"
            )
            raise ThrottledError(cause, after=answer.retry_after)
        super().judge(answer)

    @property
    def _topic(self) -> URL:
        return self.endpoint.url.with_path(self.endpoint.url.path.rstrip("/"))


SINK = NtfySink
