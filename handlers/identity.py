"""Names a telegram by what it says, since two sources lay the same one out differently."""

from hashlib import sha256

import msgspec
from lxml import etree

from handlers.model import Report
from handlers.telegram import Telegram

_WHITE_SPACE = b" \t\r\n"
_BELOW_HEX = "-"
"""Older stores hold hashes of the bytes, in plain hex. Read again, a telegram must lose the tie."""

_encode = msgspec.json.Encoder(order="deterministic").encode
_attributes = etree.XPath("//@*", smart_strings=False)


def digest_of_tree(telegram: Telegram) -> str:
    root = telegram.head.getroottree().getroot()
    text = etree.tostring(root, method="text", encoding="utf-8")
    attributes = "".join(_attributes(root)).encode()
    return _digest(telegram, *(part.translate(None, _WHITE_SPACE) for part in (text, attributes)))


def digest_of_report(telegram: Telegram, report: Report) -> str:
    """For a type that is trimmed before parsing, whose tree depends on the layout."""
    heading = telegram.issued_at, telegram.drill, telegram.office, telegram.title, telegram.info_type
    return _digest(telegram, _encode(heading), _encode(report))


def _digest(telegram: Telegram, *parts: bytes) -> str:
    digest = sha256(telegram.control_title.encode())
    for part in parts:
        digest.update(part)
    return _BELOW_HEX + digest.hexdigest()[:24]
