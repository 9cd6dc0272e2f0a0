"""VPWS50, the national summary: megabytes every ten minutes, nearly all of them as they were last time.

Where the bytes are laid out as JMA writes them, the blocks are cut out before parsing and only the Items
that differ from the last summary's in more than their times are read. Anything else gets a plain, full parse.
"""

import re
from datetime import datetime
from functools import lru_cache
from hashlib import sha256
from html import escape

from msgspec.structs import replace

from handlers.elements import Element, TelegramError, child, local_name
from handlers.handler import SUMMARY_LAG
from handlers.model import JST, Product, Report
from handlers.telegram import Telegram, is_plain, parse_xml
from handlers.warnings.items import (
    Item,
    Place,
    read_coasts,
    read_item,
    read_municipalities,
    read_place,
    report,
)
from handlers.warnings.kinds import COASTAL, FAMILIES, MUNICIPAL
from handlers.warnings.properties import Fields
from handlers.warnings.statements import Context, Statement, read_statement

_CONTEXT = Context(FAMILIES["VPWS50"])
_OPENING = re.compile(rb'<Warning type="([^"<>&]*)">')
_MUNICIPAL = f'<Warning type="{MUNICIPAL}">'.encode()
_CLOSING = b"</Warning>"
_BLOCK_END = re.compile(rb"\s*</Warning>")
_TIME = re.compile(r'<DateTime type="発表時刻">(20\d\d-[-\d]{5}T[:\d]{8}\+09:00)</DateTime>'.encode())
_MAX_PLACES, _MAX_PLACE_BYTES = 5_000, 300
_MAX_BLOCKS = 20
_MAX_PIECE_BYTES = 500_000
"""Of an Item, and of what `trim` leaves. Their trees may stand beside that of a full parse."""
_MAX_BLOCK_BYTES = 12_000_000
"""Over twice the largest summary. A longer block is left to the limits of a full parse."""


class _LayoutError(Exception):
    """The bytes are not laid out as the shortcut expects."""


def trim(data: bytes) -> bytes:
    """The telegram without its headline's Items, and with every block but the coastal one emptied."""
    if not is_plain(data):
        return data
    headline = data.find(b"</Headline>")
    if headline < 0:
        return data
    information = data.find(b"<Information ", 0, headline)
    kept = [data[: headline if information < 0 else information]]
    position, municipal = headline, 0
    while opening := _OPENING.search(data, position):
        end = data.find(b"</Warning", opening.end())
        if end < 0 or not data.startswith(_CLOSING, end):
            return data
        kept.append(data[position : end if opening[1] == COASTAL.encode() else opening.end()] + _CLOSING)
        municipal += opening[0] == _MUNICIPAL
        position = end + len(_CLOSING)
        if len(kept) > _MAX_BLOCKS or end - opening.end() > _MAX_BLOCK_BYTES:
            return data
    left = sum(map(len, kept)) + len(data) - position
    return b"".join((*kept, data[position:])) if municipal == 1 and left <= _MAX_PIECE_BYTES else data


class SummaryReader:
    def __init__(self) -> None:
        # Replaced whole and never changed, so threads need no lock.
        self._last: dict[bytes, tuple[list[bytes], Item]] = {}
        self._places: dict[bytes, Place] = {}

    def read(self, telegram: Telegram) -> Report:
        as_of = min(telegram.issued_at, telegram.reported_at) - SUMMARY_LAG
        if telegram.cancelled:
            # It only repeated other telegrams, and those stand.
            return Report(as_of=as_of)
        body = telegram.body
        items = read_municipalities(body, _CONTEXT)
        if not items and body is not None:
            try:
                items = self._read_cut_block(telegram.data, body)
            except (_LayoutError, TelegramError):
                if trim(telegram.data) is not telegram.data:
                    body = child(parse_xml(telegram.data), "Body")
                    items = read_municipalities(body, _CONTEXT)
        coasts = read_coasts(body, _CONTEXT, items) if items else []
        return report(_CONTEXT.family, items + coasts, as_of)

    def _read_cut_block(self, data: bytes, body: Element) -> list[Item]:
        start = data.find(_MUNICIPAL)
        if start < 0:
            raise _LayoutError
        position = start + len(_MUNICIPAL)
        last, known, items = self._last, {}, []
        fragments = _Fragments(body, self._places)
        # Ends at the block's closing tag, since no Item that was read holds one.
        while not _BLOCK_END.match(data, position):
            end = data.find(b"</Item>", position)
            if not 0 <= end - position <= _MAX_PIECE_BYTES:
                raise _LayoutError
            pieces = _TIME.split(written := data[position:end])
            key, times = sha256(b"\0".join(pieces[::2])).digest(), pieces[1::2]
            item = (_retimed(*last[key], times) if key in last else None) or fragments.read_item(written)
            known[key] = times, item
            items.append(item)
            position = end + len(b"</Item>")
        self._last, self._places = known, fragments.places
        return items


def _retimed(old: list[bytes], item: Item, new: list[bytes]) -> Item | None:
    """None unless each time is simply that of one warning: a notice can depend on it."""
    if old == new:
        return item
    if item.problems or len(item.readings) != len(new):
        return None
    readings = []
    for reading, was, now in zip(item.readings, map(_moment, old), map(_moment, new), strict=False):
        if reading.product is not Product.WARNING or reading.as_of != was or now is None:
            return None
        readings.append(replace(reading, as_of=now))
    return Item(item.area, tuple(readings))


@lru_cache(maxsize=4096)
def _moment(written: bytes) -> datetime | None:
    try:
        # Times of one zone object compare several times faster.
        return datetime.fromisoformat(written.decode()).astimezone(JST)
    except ValueError:
        return None


class _Fragments:
    """Reads Items from their bytes. Neighbours are mostly told the same, so each Kind is read once."""

    def __init__(self, body: Element, places: dict[bytes, Place]) -> None:
        self.places = dict(places) if len(places) < _MAX_PLACES else {}
        declared = (f' xmlns:{prefix}="{escape(uri)}"' for prefix, uri in body.nsmap.items() if prefix)
        self._opening = f"<Item{''.join(declared)}>".encode()
        self._statements: dict[bytes, Statement] = {}

    def read_item(self, data: bytes) -> Item:
        before, opening, inner = data.partition(b"<Item>")
        if before.strip() or not opening:
            raise _LayoutError
        *kinds, rest = inner.split(b"</Kind>")
        statements = [self._statements.get(kind) or self._read_kind(kind) for kind in kinds]
        return read_item(self._read_place(rest), statements)

    def _read_place(self, data: bytes) -> Place:
        if place := self.places.get(data):
            return place
        fields = Fields(self._parse(data))
        if "Kind" in fields:
            raise _LayoutError
        place = read_place(fields)
        if len(data) <= _MAX_PLACE_BYTES:
            self.places[data] = place
        return place

    def _read_kind(self, data: bytes) -> Statement:
        item = self._parse(data + b"</Kind>")
        if len(item) != 1 or local_name(item[0]) != "Kind":
            raise _LayoutError
        self._statements[data] = statement = read_statement(item[0], _CONTEXT)
        return statement

    def _parse(self, inner: bytes) -> Element:
        return parse_xml(self._opening + inner + b"</Item>")
