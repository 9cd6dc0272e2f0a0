"""Reads an Atom feed into entries."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import groupby, islice, pairwise
from urllib.parse import urljoin

from msgspec import Struct

from consumer.reader import read_alone
from handlers.elements import TelegramError, children, local_name, text
from handlers.ignored import is_known
from handlers.model import EPOCH
from handlers.registry import Parsed, identify
from handlers.telegram import parse_xml, within_limits

MAX_ENTRIES = 100_000
"""A long feed holds up to about 15,000."""
LARGE_BYTES = 300_000
"""From this size, a feed must be parsed in a thread."""
_PIECE_BYTES = 32 * 1024
_ENTRY = re.compile(rb"<(?:\w{1,40}:)?entry\b")
_DECLARATION = re.compile(rb"<\?xml[^<>]*>")
_UTF8 = {"content-type": "application/xml; charset=utf-8"}
_ANY_CODE = re.compile(r"_([A-Z]{4}[0-9]{2})_[^/]*$")


class FeedError(ValueError):
    pass


class Entry(Struct, frozen=True, gc=False, omit_defaults=True):
    url: str
    code: str
    office: str
    updated: datetime
    title: str = ""
    """Kept only for a type that keiho does not know."""

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2][-120:]

    @property
    def series(self) -> str:
        return f"{self.code}_{self.office}"

    def describes(self, parsed: Parsed) -> bool:
        """An entry's `updated` is its telegram's `Control/DateTime`. The time in its name may be later."""
        issued = parsed.origin.issued_at
        is_in_time = issued == self.updated or self.updated < issued <= _time_in_name(self.url)
        return parsed.origin.code == self.code and is_in_time


@dataclass(frozen=True)
class Listing:
    updated: datetime | None
    entries: list[Entry]
    """Oldest first, as far as the feed's own order tells."""
    whole: bool = True
    """False if the feed was cut short, so that more entries may exist."""


def parse_feed(data: bytes, url: str) -> Listing:
    def parse_by(parser: Callable[[bytes, str], Listing]) -> Listing:
        return parser(data, url) if len(data) < LARGE_BYTES else read_alone(parser, data, url)

    try:
        return parse_by(_parse_strictly)
    except TelegramError as error:
        if not str(error).startswith("not well-formed"):
            raise FeedError(str(error)) from None
        return parse_by(partial(_parse_leniently, cause=str(error)))


def _parse_strictly(data: bytes, url: str) -> Listing:
    root = parse_xml(data)
    if local_name(root) != "feed":
        raise FeedError(f"not an Atom feed: its root element is <{local_name(root)[:40]}>")
    found = []
    for element in children(root, "entry"):
        fields = {local_name(child): child for child in reversed(element)}
        link = fields["link"].get("href", "") if "link" in fields else ""
        entry_id, updated, title = (text(fields.get(name)) for name in ("id", "updated", "title"))
        found.append((link, entry_id, updated, title))
        if len(found) > MAX_ENTRIES:
            raise FeedError(f"more than {MAX_ENTRIES:,} entries")
    return Listing(_time(text(root, "updated")), _entries(found, url))


def _parse_leniently(data: bytes, url: str, cause: str) -> Listing:
    """One stray ampersand in a headline must not hide every telegram."""
    try:
        data = within_limits(data)
        listings = [_parse_piece(piece, url) for piece in _pieces(data)]
    except Exception:
        raise FeedError(cause) from None
    entries = [entry for listing in reversed(listings) for entry in listing.entries]
    if not entries:
        raise FeedError(cause)
    return Listing(listings[0].updated, entries, data.rstrip().endswith(b"feed>"))


def _parse_piece(piece: bytes, url: str) -> Listing:
    with suppress(TelegramError):
        return _parse_strictly(piece + b"</feed>", url)
    import feedparser

    # As a stream: given bytes or text, feedparser may take them for a file name or a URL.
    stream = io.BytesIO(piece)
    parsed = feedparser.parse(
        stream, response_headers=_UTF8, sanitize_html=False, resolve_relative_uris=False
    )
    found = [
        (item.get("link", ""), item.get("id", ""), dict(item).get("updated", ""), item.get("title", ""))
        for item in parsed.entries
    ]
    return Listing(_time(dict(parsed.feed).get("updated", "")), _entries(found, url))


def _pieces(data: bytes) -> Iterator[bytes]:
    """The feed's head with a few entries at a time: feedparser can take 200 times what it is given."""
    starts = [match.start() for match in islice(_ENTRY.finditer(data), MAX_ENTRIES + 1)]
    longest = max(end - start for start, end in pairwise([0, *starts, len(data)]))
    if len(starts) > MAX_ENTRIES or longest > _PIECE_BYTES or b"<!ENTITY" in data:
        raise FeedError
    head = _DECLARATION.sub(b"", data[: starts[0]])
    cuts = [next(group) for _, group in groupby(starts, lambda start: start // _PIECE_BYTES)]
    for start, end in pairwise([*cuts, len(data)]):
        yield head + data[start:end]


def _entries(found: list[tuple[str, str, str, str]], feed_url: str) -> list[Entry]:
    entries = []
    for link, entry_id, updated, title in reversed(found):
        for url in (link.strip(), entry_id):
            code, office = identify(url)
            if not code and (match := _ANY_CODE.search(url)):
                code = match[1]
            if code and url.endswith(".xml"):
                absolute = url if "://" in url else urljoin(feed_url, url)
                at = _time(updated) or _time_in_name(url)
                entries.append(Entry(absolute, code, office, at, "" if is_known(code) else title[:100]))
                break
    return entries


def _time(value: str) -> datetime | None:
    try:
        parsed = datetime.fromisoformat(value)
    except ValueError:
        return None
    return parsed if parsed.tzinfo and 1970 < parsed.year < 9000 else None


def _time_in_name(url: str) -> datetime:
    try:
        return datetime.strptime(url.rpartition("/")[2][:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return EPOCH
