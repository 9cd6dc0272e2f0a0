"""Reads a CSV, TSV or xlsx file, as offices save them, into rows of text."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from consumer.i18n import system_error, tr
from consumer.settings import text
from consumer.settings.delimited import DELIMITERS, Row, records, stated_delimiter
from consumer.settings.model import ConfigError

MAX_MEGABYTES = 64
"""For a file, and for what is unpacked of an xlsx."""
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_LINES_SEARCHED = 100


@dataclass(frozen=True)
class Sheet:
    name: str
    """Empty for a text file."""
    readings: list[Iterator[Row]]
    """The rows that are not empty, once for each delimiter that a text file may have. They read only as far
    as they are asked, and may raise ConfigError."""
    hidden: bool = False


def read_sheets(path: Path) -> list[Sheet]:
    """Raises ConfigError. The content tells the format: the name often lies."""
    try:
        with path.open("rb") as file:
            data = file.read((MAX_MEGABYTES << 20) + 1)
    except (OSError, ValueError) as error:
        cause = system_error(error) if isinstance(error, OSError) else error
        raise ConfigError(tr("cannot be read: {cause}", cause=cause)) from None
    if len(data) > MAX_MEGABYTES << 20:
        raise ConfigError(tr("is larger than {limit} MB", limit=MAX_MEGABYTES))
    if data.startswith(_OLD_OR_LOCKED):
        raise ConfigError(tr("has a password, or is an old xls file; save it as a plain xlsx or CSV"))
    if not data.startswith(b"PK\x03\x04"):
        return [_text_sheet(data)]
    # Most daemons never read one, and so need not hold its libraries in memory.
    from consumer.settings.workbook import Workbook

    book = Workbook(data, MAX_MEGABYTES)
    return [Sheet(name, [book.rows(part)], hidden) for name, part, hidden in book.sheets]


def _text_sheet(data: bytes) -> Sheet:
    lines = text.lines(data)
    if stated := stated_delimiter(next(lines, "")):
        return Sheet("", [records(lines, stated)])
    filled = (line[:10_000] for line in text.lines(data) if not line.isspace())
    head = "".join(islice(filled, _LINES_SEARCHED))
    return Sheet("", [records(text.lines(data), each) for each in DELIMITERS if each in head or each == ","])
