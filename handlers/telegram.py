"""The envelope that every telegram shares: safe parsing, `Control` and `Head`."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from lxml import etree

from handlers.elements import Element, TelegramError, child, local_name, moment, required, text

MAX_BYTES = 32 * 1024 * 1024
MAX_TAGS = 1_500_000
"""Bounds the tree's memory. The largest national summary has about a fifth of this."""

_DECLARATION = re.compile(rb'<\?xml version="1\.0" encoding="(?i:utf-8)"[^<>]*\?>')
_REVISIONS = {"訂正": 1, "取消": 2}
_IS_DRILL = {"通常": False, "訓練": True, "試験": True}


@dataclass(frozen=True, kw_only=True)
class Telegram:
    data: bytes
    code: str
    office_code: str
    """From the URL or file name; empty if that gives none."""
    control_title: str
    issued_at: datetime
    drill: bool
    office: str
    title: str
    reported_at: datetime
    target_at: datetime | None
    valid_until: datetime | None
    event_id: str
    serial: str
    info_type: str
    headline: str
    head: Element
    body: Element | None

    @property
    def cancelled(self) -> bool:
        return self.info_type == "取消"

    @property
    def revision(self) -> int:
        return _REVISIONS.get(self.info_type, 0)


def parse_xml(data: bytes) -> Element:
    """Parse without entities, DTDs or network. libxml2 itself refuses nesting deeper than 256."""
    if len(data) > MAX_BYTES:
        raise TelegramError(f"larger than {MAX_BYTES >> 20} MB")
    if len(data) > MAX_TAGS * 4 and data.count(b"<") > MAX_TAGS:
        raise TelegramError(f"more than {MAX_TAGS:,} tags")
    data = data.lstrip()
    if not data:
        raise TelegramError("empty")
    if data[:14].lower().startswith((b"<!doctype html", b"<html")):
        raise TelegramError("an HTML page, not XML")
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise TelegramError(f"not well-formed XML: {' '.join(error.msg.split())[:200]}") from None
    if root.getroottree().docinfo.doctype:
        raise TelegramError("has a DOCTYPE, which JMA never sends")
    return root


def is_plain(data: bytes) -> bool:
    """Whether it is UTF-8 with no comment, CDATA or instruction, so that what looks like a tag is one."""
    declaration = _DECLARATION.match(data)
    return not (declaration is None or _opens(data, b"!", 0) or _opens(data, b"?", declaration.end()))


def _opens(data: bytes, mark: bytes, start: int) -> bool:
    # A search for one byte is many times faster than for two, and JMA writes neither mark.
    return data.find(mark, start) >= 0 and data.find(b"<" + mark, start) >= 0


def control_title(root: Element) -> str:
    if local_name(root) != "Report":
        raise TelegramError(f"not a JMA telegram: its root element is <{local_name(root)[:40]}>")
    return required(root, "Control", "Title")


def open_telegram(root: Element, data: bytes, code: str, office_code: str) -> Telegram:
    issued_at = moment(root, "Control", "DateTime")
    head = child(root, "Head")
    if issued_at is None or head is None:
        raise TelegramError("Control/DateTime or Head is missing")
    status = required(root, "Control", "Status")
    if status not in _IS_DRILL:
        raise TelegramError(f"unknown Control/Status {status[:20]!r}")
    return Telegram(
        data=data,
        code=code,
        office_code=office_code,
        control_title=control_title(root),
        issued_at=issued_at.astimezone(UTC),
        drill=_IS_DRILL[status],
        office=text(root, "Control", "PublishingOffice") or text(root, "Control", "EditorialOffice"),
        title=text(head, "Title"),
        reported_at=moment(head, "ReportDateTime") or issued_at,
        target_at=moment(head, "TargetDateTime"),
        valid_until=moment(head, "ValidDateTime"),
        event_id=text(head, "EventID"),
        serial=text(head, "Serial"),
        info_type=required(root, "Head", "InfoType"),
        headline=text(head, "Headline", "Text"),
        head=head,
        body=child(root, "Body"),
    )
