"""Discord's webhooks: the title as content, which notifications show, and the rest as an embed."""

import re
from contextlib import suppress

import msgspec
from yarl import URL

from consumer.delivery.sinks.chat import Page, ThrottledError
from consumer.delivery.sinks.http import Answer, seconds
from consumer.delivery.sinks.markup import as_text, disarm_broadcasts, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import JSON_HEADERS, Json, ServiceSink
from consumer.wording.view import Message

_LONGEST_CONTENT = 2000
_LONGEST_DESCRIPTION = 4096
_SUPPRESS_EMBEDS = 1 << 2
_OWN_HOST = re.compile(r"(\w+\.)?discord(app)?\.com")
_MARKDOWN = re.compile(r"[\\*_~`|<>\[\]]|^\s*[#-]")


class _RateLimit(msgspec.Struct):
    retry_after: float


class DiscordSink(ServiceSink):
    # 5 in 2 seconds for a webhook, and 30 a minute for a channel.
    limits = (Limit(every=0.45), Limit(every=3.1, burst=10))
    own_error = rb'\{.*"code": ?\d'
    # An unknown or archived thread, and a forum without one.
    destination_errors = (b"Unknown Channel", b"Thread is", b"forum channels")

    def payload(self, page: Page) -> Json:
        payload: Json = {"content": _content(page), "allowed_mentions": _allowed(page.mention)}
        if page.plain:
            return {**payload, "flags": _SUPPRESS_EMBEDS}
        colour = int(page.message.colour.removeprefix("#"), 16)
        return {**payload, "embeds": [{"description": _description(page.message), "color": colour}]}

    def fits(self, page: Page) -> bool:
        return utf16_length(_content(page)) <= _LONGEST_CONTENT and (
            page.plain or utf16_length(_description(page.message)) <= _LONGEST_DESCRIPTION
        )

    async def request(self, page: Page, body: bytes) -> Answer:
        return await self.endpoint.post(body, JSON_HEADERS, request_url(self.endpoint.url))

    def judge(self, answer: Answer) -> None:
        if answer.headers.get("X-RateLimit-Remaining") == "0":
            self.pace.close_for(seconds(answer.headers.get("X-RateLimit-Reset-After", "")) or 0)
        if answer.status == 429 and not self.endpoint.accepted(answer):
            with suppress(msgspec.DecodeError):
                wait = seconds(msgspec.json.decode(answer.body, type=_RateLimit).retry_after)
                raise ThrottledError(self.endpoint.explain(answer), after=wait)
        super().judge(answer)


def request_url(url: URL) -> URL:
    """The URL that Discord hands out names no version of its API, and so gets a deprecated one."""
    if _OWN_HOST.fullmatch(url.host or "") and url.path.startswith("/api/webhooks/"):
        url = url.with_path(url.path.replace("/api/", "/api/v10/", 1), keep_query=True)
    # Without `wait`, Discord reports success even for a message that it did not save.
    return url.update_query(wait="true")


def _content(page: Page) -> str:
    if page.plain:
        return as_text(page.message, _inert, page.mention)
    return f"{_inert(page.message.title)} {page.mention}".strip()


def _description(message: Message) -> str:
    link = f"[{_escape(message.link_label)}]({message.link})" if message.link else ""
    return "\n\n".join((*message.paragraphs(_escape, "**"), f"{_escape(message.footer)}\n{link}".strip()))


def _allowed(mention: str) -> Json:
    """Only those whom the route's own mention names can be notified."""
    allowed: Json = {"parse": ["everyone"] if re.search("@(everyone|here)", mention) else []}
    for group, pattern in (("users", r"<@!?(\d+)>"), ("roles", r"<@&(\d+)>")):
        if ids := sorted(set(re.findall(pattern, mention))):
            allowed[group] = ids
    return allowed


def _escape(text: str) -> str:
    return _MARKDOWN.sub(lambda match: f"{match[0][:-1]}\\{match[0][-1]}", text)


def _inert(text: str) -> str:
    """For the content, where a route's own @here would let an @everyone through too."""
    return disarm_broadcasts(_escape(text))


SINK = DiscordSink
