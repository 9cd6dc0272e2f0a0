"""Google Chat's incoming webhooks, as text: a card would leave the notification empty."""

import re

from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text, disarm, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink, idempotency_key

_LONGEST_TEXT = 4096
"""What Chat allows a person to type. It is well within the 32,000 bytes documented for a message."""


class GoogleChatSink(ServiceSink):
    # One a second for a space. Its webhooks differ only in their queries, so they share the pace.
    limits = (Limit(every=1.2),)
    idempotent = True
    own_error = rb'\{\s*"error":\s*\{\s*"code"'
    destination_errors = (b"API key",)

    def payload(self, page: Page) -> Json:
        return {"text": _text(page)}

    def fits(self, page: Page) -> bool:
        return utf16_length(_text(page)) <= _LONGEST_TEXT

    async def request(self, page: Page, body: bytes) -> Answer:
        # Google documents requestId for the method but not for webhooks, so the fallback goes without.
        url = None if page.plain else self.endpoint.url.extend_query(requestId=idempotency_key(page, body))
        return await self.endpoint.post(body, JSON_HEADERS, url)


def _text(page: Page) -> str:
    message = page.message
    mention = re.sub(r"(?<!\w)@all\b", "<users/all>", page.mention)
    if page.plain:
        return as_text(message, disarm, mention)
    title = f"*{disarm(message.title)}* {mention}".strip()
    link = f"<{message.link}|{disarm(message.link_label)}>" if message.link else ""
    return "\n\n".join((title, *message.paragraphs(disarm, "*"), f"{disarm(message.footer)}\n{link}".strip()))


SINK = GoogleChatSink
