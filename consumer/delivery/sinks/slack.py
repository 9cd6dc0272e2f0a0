"""Slack's incoming webhooks, with Block Kit, and those of Mattermost and Rocket.Chat."""

import html
import re

from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.markup import as_text, disarm, disarm_broadcasts, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import Json, ServiceSink
from consumer.wording.view import Message

_LONGEST_HEADER = 150
_LONGEST_BLOCK = 3000
_LONGEST_TEXT = 4000
_MOST_BLOCKS = 50
_OWN_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
_SPECIAL = re.compile(r"[&<>*_~`\]@]")
_BARE_MENTION = re.compile(r"(?<!\w)@(?=\w)", re.ASCII)
_BARE_BROADCAST = re.compile(r"(?<![\w<|])@(channel|here|everyone)\b")


class SlackSink(ServiceSink):
    limits = (Limit(every=1.05),)
    # Slack's bare word, then the JSON of Mattermost and of Rocket.Chat.
    own_error = rb'[a-z]+(_[a-z]+)+$|\{.*"(status_code|success)"'
    destination_errors = (b"channel_", b"no_service", b"no_active_hooks", b"no_team", b"invalid_token")

    def payload(self, page: Page) -> Json:
        payload: Json = {"text": self._text(page), "unfurl_links": False, "unfurl_media": False}
        if not page.plain:
            payload["blocks"] = [_block(*block) for block in _blocks(page.message, _mention(page))]
        return payload

    def fits(self, page: Page) -> bool:
        # Escaping makes at most five of one character.
        if len(page.message.sections) < 10 and 5 * len(page.message.plain() + page.mention) < _LONGEST_BLOCK:
            return True
        if utf16_length(self._text(page)) > _LONGEST_TEXT:
            return False
        blocks = [] if page.plain else _blocks(page.message, page.mention)
        return len(blocks) <= _MOST_BLOCKS and all(utf16_length(b[2]) <= _LONGEST_BLOCK for b in blocks)

    def _text(self, page: Page) -> str:
        if page.plain or self.endpoint.url.host not in _OWN_HOSTS:
            # Mattermost and Rocket.Chat ignore the blocks.
            return as_text(page.message, _inert, _mention(page))
        return f"{_inert(page.message.title)} {_mention(page)}".strip()


def _mention(page: Page) -> str:
    """People write @channel, but from a program only <!channel> notifies."""
    return page.mention and _BARE_BROADCAST.sub(r"<!\1>", page.mention)


def _blocks(message: Message, mention: str) -> list[tuple[str, str, str]]:
    """For each block: its type, the type of its text, and the text."""
    title = _escape(message.title)
    link = f"<{_escape(message.link)}|{_inert(message.link_label)}>" if message.link else ""
    blocks = [
        ("header" if utf16_length(title) <= _LONGEST_HEADER else "section", "plain_text", title),
        # Beside blocks the top-level text is not shown, so the mention needs a block to notify from.
        ("section", "mrkdwn", mention),
        *(("section", "mrkdwn", s.written(_inert, "*")) for s in message.sections),
        ("section", "plain_text", _escape(message.headline)),
        ("section", "mrkdwn", "\n".join(map(_inert, message.figures))),
        ("section", "mrkdwn", "\n".join(map(_inert, message.notes))),
        ("context", "mrkdwn", f"{_inert(message.footer)}  {link}".strip()),
    ]
    return [block for block in blocks if block[2]]


def _block(kind: str, text_kind: str, text: str) -> Json:
    literal = {"verbatim": True} if text_kind == "mrkdwn" else {"emoji": False}
    content = {"type": text_kind, "text": text, **literal}
    return {"type": kind, "elements": [content]} if kind == "context" else {"type": kind, "text": content}


def _escape(text: str) -> str:
    return html.escape(text, quote=False)


def _inert(text: str) -> str:
    """For mrkdwn, whose formatting characters have no escape. Mattermost takes any @name for a mention."""
    if not _SPECIAL.search(text):
        return text
    return _BARE_MENTION.sub("＠", disarm_broadcasts(disarm(_escape(text))))


SINK = SlackSink
