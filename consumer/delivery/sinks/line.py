"""Push messages of LINE's Messaging API."""

import re
from collections.abc import Hashable

from consumer.delivery.sink import RefusedError
from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.http import Answer
from consumer.delivery.sinks.markup import as_text, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink, idempotency_key

_LONGEST_TEXT = 5000
_MENTIONEE = re.compile(r"@?\b([Aa]ll|ALL|U[0-9a-f]{32})\b", re.ASCII)
_GROUP_PREFIXES = ("C", "R")
_ALREADY_ACCEPTED = 409
_QUOTA_TRIES = 3
"""Another delivery in progress can reserve the rest of the quota for a moment."""


class LineSink(ServiceSink):
    limits = (Limit(every=0.1),)
    idempotent = True
    public_url = "https://api.line.me/v2/bot/message/push"
    _over_quota = 0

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
        over_quota = answer.status == 429 and b"monthly limit" in answer.body
        self._over_quota = self._over_quota + 1 if over_quota else 0
        if self._over_quota >= _QUOTA_TRIES:
            raise RefusedError("HTTP 429: the LINE account has reached its monthly limit of messages")
        if answer.status != _ALREADY_ACCEPTED:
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
