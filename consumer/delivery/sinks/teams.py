"""Microsoft Teams, through a Workflows webhook that posts an Adaptive Card."""

import re
from collections.abc import Iterator

import msgspec

from consumer.delivery.sinks.chat import Page
from consumer.delivery.sinks.markup import as_text, disarm, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import Json, ServiceSink
from consumer.wording.view import Message
from handlers.model import Severity

_MOST_BYTES = 26_000
"""Of "about 28 KB". A card that is too large is accepted and then dropped, so this keeps well clear."""
_PERSON = re.compile(
    r"[\w.+'-]+@[\w-]+(?:\.[\w-]+)+|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I | re.A
)
_STYLES = {Severity.WARNING: "warning", Severity.URGENT: "attention", Severity.EMERGENCY: "attention"}


class TeamsSink(ServiceSink):
    # 4 a second at the trigger. Beyond 25 posts in 300 seconds the flow fails, and tells nobody.
    limits = (Limit(every=0.3), Limit(every=21, burst=10))
    fold_from = 3
    own_error = rb'\{\s*"error":\s*\{\s*"code"'
    destination_errors = (b"WorkflowTriggerIsNotEnabled", b"ApiVersion")

    def payload(self, page: Page) -> Json:
        people = dict.fromkeys(_PERSON.findall(page.mention))
        mention = _PERSON.sub(r"<at>\g<0></at>", re.sub("</?at>", "", page.mention))
        if page.plain:
            body = [_text_block(re.sub("\n+", "\n\n", as_text(page.message, _inert, mention)))]
        else:
            body = [*_layout(page.message, mention)]
        entities = [
            {"type": "mention", "text": f"<at>{person}</at>", "mentioned": {"id": person, "name": person}}
            for person in people
        ]
        card = {
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "type": "AdaptiveCard",
            "version": "1.4",
            "fallbackText": _inert(page.message.title),
            "body": body,
            "actions": _actions(page),
            "msteams": {"width": "Full", **({"entities": entities} if entities else {})},
        }
        kind = "application/vnd.microsoft.card.adaptive"
        return {
            "type": "message",
            "summary": _inert(page.message.title),
            "attachments": [{"contentType": kind, "contentUrl": None, "content": card}],
        }

    def fits(self, page: Page) -> bool:
        # Microsoft does not say in which encoding a workflow measures the card.
        body = msgspec.json.encode(self.payload(page))
        return max(len(body), 2 * utf16_length(body.decode())) <= _MOST_BYTES


def _layout(message: Message, mention: str) -> Iterator[Json]:
    style = _STYLES.get(message.rise, "emphasis") if message.rise else "emphasis"
    yield {
        "type": "Container",
        "style": style,
        "items": [_run(message.title, size="Medium", weight="Bolder")],
    }
    if mention:
        yield _text_block(mention)
    for section in message.sections:
        if not section.in_title:
            yield _run(f"{section.mark} {section.heading}", weight="Bolder")
        yield from ({**_run(line), "spacing": "None"} for line in section.lines)
    for lines in ((message.headline,), message.figures, message.notes):
        for index, line in enumerate(filter(None, lines)):
            yield {**_run(line), "spacing": "None"} if index else _run(line)
    yield _run(message.footer, size="Small", isSubtle=True)


def _actions(page: Page) -> list[Json]:
    if page.plain or not page.message.link:
        return []
    return [{"type": "Action.OpenUrl", "title": page.message.link_label, "url": page.message.link}]


def _run(text: str, **style: object) -> Json:
    """Unlike a TextBlock, a TextRun takes no Markdown."""
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": _no_functions(text), **style}]}


def _text_block(text: str) -> Json:
    return {"type": "TextBlock", "text": text, "wrap": True}


def _no_functions(text: str) -> str:
    """Cards evaluate {{DATE(…)}} and {{TIME(…)}} in any text."""
    return text.replace("{{", "｛｛")


def _inert(text: str) -> str:
    return disarm(_no_functions(text))


SINK = TeamsSink
