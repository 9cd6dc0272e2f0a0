"""Splits the lines of a CSV or TSV file into rows."""

import csv
import re
from collections import deque
from collections.abc import Iterator

from consumer.i18n import tr
from consumer.settings.model import ConfigError
from consumer.settings.text import LONGEST_LINE

DELIMITERS = ",\t;|、，"
MAX_COLUMNS = 1024
"""Those further to the right are not read."""
_MOST_READ_TWICE = 8 * LONGEST_LINE
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)

Row = tuple[int, list[str]]
"""Its number as a spreadsheet shows it, and its cells."""


def stated_delimiter(first_line: str) -> str | None:
    stated = _STATED_DELIMITER.match(first_line)
    return stated[1] if stated else None


def records(source: Iterator[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not empty. One that is valid CSV is read as that, and any other as a single line."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    lines, empty = _Lines(source), "\n"
    for number, line in enumerate(lines, 1):
        if line == empty:
            continue
        if '"' in line:
            cells = _quoted(line, lines, delimiter)
        else:
            cells = line.removesuffix("\n").split(delimiter, MAX_COLUMNS)
        if "".join(cells).strip():
            yield number, cells[:MAX_COLUMNS]
        elif line.count('"') % 2 == 0:
            empty = line  # A million more like it may follow.


class _Lines:
    """Lines that can be put back."""

    def __init__(self, source: Iterator[str]) -> None:
        self._source = source
        self._back: deque[str] = deque()
        self._read_twice = 0

    def __iter__(self) -> Iterator[str]:
        while line := self._back.popleft() if self._back else next(self._source, ""):
            yield line

    def put_back(self, lines: list[str]) -> None:
        self._back.extendleft(reversed(lines))
        self._read_twice += sum(map(len, lines))
        if self._read_twice > _MOST_READ_TWICE:
            raise ConfigError(tr("has too many quotes that are never closed; save it again as CSV"))


def _quoted(first: str, lines: _Lines, delimiter: str) -> list[str]:
    taken: list[str] = []

    def of_one_row() -> Iterator[str]:
        yield first
        room = LONGEST_LINE
        for line in lines:
            taken.append(line)
            if (room := room - len(line)) < 0:
                return
            yield line

    try:
        return next(csv.reader(of_one_row(), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        # A stray quote must not swallow the rows after it.
        lines.put_back(taken)
    if first.count('"') % 2 == 0:
        return next(csv.reader([first], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip('"') for cell in first.split(delimiter, MAX_COLUMNS)]
