"""The envelope that every telegram shares: safe parsing, `Control` and `Head`."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from lxml import etree

from handlers.elements import Element, TelegramError, child, local_name, moment, required, text
from handlers.model import REVISIONS

MAX_BYTES = 32 * 1024 * 1024
MAX_NODES = 1_000_000
"""Bounds the memory of a parse, at about 120 bytes each. See `_nodes` for what counts."""

_BYTES_PER_NODE = 40
_NEVER_TOO_MANY = MAX_NODES // 4
"""No byte counts for four nodes, so a document this short need not be counted."""
_ENCODING = re.compile(rb"""<\?xml\s[^<>]{0,80}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_OPENINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-32-le": (b"<\0\0\0",),
    "utf-32-be": (b"\0\0\0<",),
    "utf-16-le": (b"<\0",),
    "utf-16-be": (b"\0<",),
}
_DECLARATION = re.compile(rb"""<\?xml version=["']1\.0["'] encoding=["'](?i:utf-8)["'][^<>]*\?>""")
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
        return REVISIONS.get(self.info_type, 0)


def parse_xml(data: bytes) -> Element:
    """Parse without entities, DTDs or network. libxml2 itself refuses nesting deeper than 256."""
    data = within_limits(data)
    if not data:
        raise TelegramError("empty")
    if data[:14].lower().startswith((b"<!doctype html", b"<html")):
        raise TelegramError("an HTML page, not XML")
    if _opens(data, b"!", 0) and b"<!DOCTYPE" in data:
        # Refused unparsed: a DTD's entities and default attributes multiply what was counted.
        raise TelegramError("has a DOCTYPE, which JMA never sends")
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    try:
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise TelegramError(f"not well-formed XML: {' '.join(error.msg.split())[:200]}") from None


def within_limits(data: bytes) -> bytes:
    """The document in UTF-8, whatever it declares, if it is small enough to be parsed."""
    if len(data) > MAX_BYTES:
        raise TelegramError(f"larger than {MAX_BYTES >> 20} MB")
    data = _as_utf8(data.lstrip())
    if len(data) > _NEVER_TOO_MANY and _nodes(data) > MAX_NODES:
        raise TelegramError(f"more than {MAX_NODES:,} nodes (tags, attributes and text)")
    return data


def _nodes(data: bytes) -> int:
    """Counts high: any tag may be followed by a text, and an attribute costs as much as three nodes."""
    tags = data.count(b"<")
    elements = tags - data.count(b"</")
    return elements + tags + 3 * data.count(b"=") + len(data) // _BYTES_PER_NODE


def _as_utf8(data: bytes) -> bytes:
    """Other encodings could hide their tags from the count."""
    declared = _ENCODING.match(data)
    opened = (name for name, openings in _OPENINGS.items() if data.startswith(openings))
    encoding = declared[1].decode() if declared else next(opened, "utf-8")
    if encoding.lower() == "utf-8":
        return data
    if len(data) > MAX_BYTES // 2:
        raise TelegramError(f"larger than {MAX_BYTES >> 21} MB and not in UTF-8")
    with suppress(LookupError, ValueError):
        # These two are for host names, and would take hours.
        if codecs.lookup(encoding).name not in ("idna", "punycode"):
            return data.decode(encoding).encode()
    raise TelegramError(f"not well-formed XML: it cannot be read as {encoding}")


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
