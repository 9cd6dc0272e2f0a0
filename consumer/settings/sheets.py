"""Reads a CSV, TSV or xlsx file, as offices save them, into rows of text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from consumer.i18n import system_error, tr
from consumer.settings import text
from consumer.settings.model import ConfigError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_MEGABYTES = 64
"""For a file, and for what an xlsx unpacks to."""
_MAX_CELLS = 4_000_000
"""Of the rectangle around a sheet's values, all of which is held in memory."""
_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,3})([0-9]{1,9})["'][^<>]*(?<!/)>""")
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_DELIMITERS = ",\t;|、，"
_LINES_OF_ONE_ROW = 10

Row = tuple[int, list[str]]
"""Its number as a spreadsheet shows it, and its cells."""


@dataclass(frozen=True)
class Sheet:
    name: str
    """Empty for a text file."""
    readings: list[Iterator[Row]]
    """One for each delimiter that a text file may have. They read only as far as they are asked."""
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
    return _workbook(data) if data.startswith(b"PK\x03\x04") else [_text_sheet(data)]


def _text_sheet(data: bytes) -> Sheet:
    content = text.decode_leniently(data)
    if stated := _STATED_DELIMITER.match(content):
        return Sheet("", [_records(content[stated.end() :], stated[1])])
    return Sheet("", [_records(content, each) for each in _DELIMITERS if each in content or each == ","])


def _records(content: str, delimiter: str) -> Iterator[Row]:
    lines = [f"{line}\n" for line in content.split("\n")]
    at = number = 0
    while at < len(lines):
        following = lines[at : at + _LINES_OF_ONE_ROW]
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, used = next(reader), reader.line_num
        except csv.Error:
            # A stray quote must not swallow the rows after it.
            cells, used = _split_loosely(lines[at], delimiter), 1
        at, number = at + used, number + 1
        yield number, cells


def _split_loosely(line: str, delimiter: str) -> list[str]:
    if line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip('"') for cell in line.split(delimiter)]


def _workbook(data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _refuse_bombs(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            Sheet(
                each.name,
                [iter(_rows(book.get_sheet_by_name(each.name)))],
                hidden=each.visible != SheetVisibleEnum.Visible,
            )
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        ]
    except (ConfigError, KeyboardInterrupt):
        raise
    except BaseException:  # A panic in the reader is no Exception.
        raise ConfigError(tr("is damaged, or no xlsx file; save it again as xlsx or CSV")) from None


def _refuse_bombs(data: bytes) -> None:
    left = MAX_MEGABYTES << 20
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        archive.getinfo("xl/workbook.xml")
        for member in archive.infolist():
            with archive.open(member) as file:
                content = file.read(left + 1)
            if (left := left - len(content)) < 0:
                raise ConfigError(tr("unpacks to more than {limit} MB", limit=MAX_MEGABYTES))
            if cells := _FILLED_CELL.findall(content):
                columns = max(map(_column_number, {letters for letters, _ in cells}))
                if columns * max(int(row) for _, row in cells) > _MAX_CELLS:
                    raise ConfigError(tr("has values far outside its list; copy the list to a new file"))


def _column_number(letters: bytes) -> int:
    return sum((letter & 31) * 26**place for place, letter in enumerate(reversed(letters)))


def _rows(sheet: "CalamineSheet") -> list[Row]:
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    # A cell merged downward holds for each of its rows. One merged across is a title.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return list(enumerate(rows, 1))


def _cell(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
