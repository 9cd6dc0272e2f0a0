"""What several services' layouts have in common."""

from collections.abc import Callable

from consumer.wording.view import Message

_FULL_WIDTH = str.maketrans("*_~`<>", "＊＿～｀＜＞")


def disarm(text: str) -> str:
    """For services that have no escape: full-width forms read the same and mean nothing."""
    return text.translate(_FULL_WIDTH).replace("](", "]（")


def disarm_broadcasts(text: str) -> str:
    for name in ("everyone", "here", "channel", "all", "room"):
        text = text.replace(f"@{name}", f"＠{name}")
    return text


def utf16_length(text: str) -> int:
    """Where a service says "characters", this is the stricter of the two things it may mean."""
    return len(text.encode("utf-16-le")) // 2


def as_text(message: Message, escape: Callable[[str], str], mention: str) -> str:
    """The whole message with no formatting. The link is ours, and escaping would break it."""
    link = f"{escape(message.link_label)}: {message.link}" if message.link else ""
    title = f"{escape(message.title)} {mention}".strip()
    return "\n\n".join((title, *message.paragraphs(escape), f"{escape(message.footer)}\n{link}".strip()))
