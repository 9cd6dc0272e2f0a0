"""LINE WORKS, through its Incoming Webhook app."""

import re
from collections.abc import Hashable

from yarl import URL

from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.markup import as_text, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import Json, ServiceSink

_LONGEST_TEXT = 1900
"""Of 2,000, which leaves room for the title that the webhook was given."""
_TAG = re.compile(r"<m [^>]*>")
_BARE_MENTION = re.compile(r"(?<!\S)@([Aa]ll|[\w.+-]+@[\w.-]+)(?!\S)", re.ASCII)
_FULL_WIDTH = str.maketrans("<>", "＜＞")


class LineWorksSink(ServiceSink):
    # 120 a minute for a tenant.
    limits = (Limit(every=0.05), Limit(every=0.7, burst=30))
    own_error = rb'\{.*"description"'

    def destination(self) -> Hashable:
        # A URL does not show its tenant, so all are taken to have the same.
        return self.route.url and URL(self.route.url).host_port_subcomponent

    def payload(self, page: Page) -> Json:
        return {"body": {"text": _text(page)}}

    def fits(self, page: Page) -> bool:
        return utf16_length(_text(page)) <= _LONGEST_TEXT


def _text(page: Page) -> str:
    mention = _BARE_MENTION.sub(lambda match: f'<m userId="{match[1].lower()}">', page.mention)
    if page.plain:
        # A mention of someone who has left the room fails the whole message.
        mention = _TAG.sub(lambda match: match[0] if '"all"' in match[0] else "", mention)
    return as_text(page.message, lambda text: text.translate(_FULL_WIDTH), mention)


SINK = LineWorksSink
