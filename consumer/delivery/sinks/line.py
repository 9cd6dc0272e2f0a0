"""Push messages of LINE's Messaging API."""

import re
from collections.abc import Hashable

from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink, idempotency_key

_LONGEST_TEXT = 5000
_MENTIONEE = re.compile(r"@?\b([Aa]ll|ALL|U[0-9a-f]{32})\b", re.ASCII)
_GROUP_PREFIXES = ("C", "R")


class LineSink(ServiceSink):
    limits = (Limit(every=0.1),)
    idempotent = True
    public_url = "https://api.line.me/v2/bot/message/push"
    own_error = rb'\{\s*"message"'
    destination_errors = (b"The property, 'to',",)

    def destination(self) -> Hashable:
        return self.route.url, self.route.token, self.route.to

    def payload(self, page: Page) -> Json:
        return {"to": self.route.to, "messages": [self._message(page)]}

    def fits(self, page: Page) -> bool:
        return utf16_length(str(self._message(page)["text"])) <= _LONGEST_TEXT

    async def request(self, page: Page, body: bytes) -> Answer:
        headers = {
            **JSON_HEADERS,
            "Authorization": f"Bearer {self.route.token}",
            "X-Line-Retry-Key": idempotency_key(page, body),
        }
        return await self.endpoint.post(body, headers)

    def judge(self, answer: Answer) -> None:
        known = "X-Line-Accepted-Request-Id" in answer.headers or b"already accepted" in answer.body
        if not (answer.status == 409 and known):
            super().judge(answer)

    def _message(self, page: Page) -> Json:
        """Only textV2 can mention, and LINE refuses a mention outside a group."""
        names = _MENTIONEE.findall(page.mention)
        if page.plain or not names or not self.route.to.startswith(_GROUP_PREFIXES):
            return {"type": "text", "text": as_text(page.message, str, _MENTIONEE.sub("", page.mention))}
        keys = {name: f"m{index}" for index, name in enumerate(dict.fromkeys(names))}
        mention = _MENTIONEE.sub(lambda match: f"{{{keys[match[1]]}}}", _escape(page.mention))
        return {
            "type": "textV2",
            "text": as_text(page.message, _escape, mention),
            "substitution": {
                key: {"type": "mention", "mentionee": _mentionee(name)} for name, key in keys.items()
            },
        }


def _mentionee(name: str) -> Json:
    return {"type": "all"} if name.lower() == "all" else {"type": "user", "userId": name}


def _escape(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


SINK = LineSink
