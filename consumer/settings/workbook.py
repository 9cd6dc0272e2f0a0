"""Reads the sheets of an xlsx file as streams, and only as far as they are asked for.

Libraries either hold a whole sheet in memory, with a copy of a shared text for each cell that has it, or give
an empty cell for an error and for a formula without a saved value.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from xml.parsers import expat

from consumer.i18n import tr
from consumer.settings.delimited import MAX_COLUMNS, Row
from consumer.settings.model import ConfigError
from consumer.settings.text import MAX_LINES

_CHUNK = 1 << 16
_DEEPEST = 50
_NO_VALUE = "#N/A"
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*/>')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})["']""")
_ESCAPED = re.compile("_x([0-9A-C][0-9A-F]{3})_")

_Element = tuple[str, dict[str, str], str]
"""Its tag without any prefix, its attributes, and its text."""


class Workbook:
    def __init__(self, data: bytes, megabytes: int) -> None:
        """Raises ConfigError, as reading its rows may. No more than `megabytes` are unpacked."""
        self._megabytes = megabytes
        self._unpacked = 0
        self._strings: list[str] = []
        self._more_strings: Iterator[str] = iter(())
        with _as_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            self._members = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
            self.sheets = list(self._listed())
            """The name of each, the part of the archive that holds it, and whether it is hidden."""

    def rows(self, part: str) -> Iterator[Row]:
        """A cell merged downward holds for each of its rows. One merged across is a title."""
        with _as_damage():
            merges = self._merges(part)
            merged: dict[int, tuple[int, str]] = {}
            for number, cells in self._values(part):
                for column, bottom in merges.get(number, {}).items():
                    merged[column] = bottom, cells.get(column, "")
                if merged:
                    merged = {column: each for column, each in merged.items() if each[0] >= number}
                    cells |= {column: text for column, (_, text) in merged.items()}
                yield number, [cells.get(column, "") for column in range(max(cells) + 1)]

    def _listed(self) -> Iterator[tuple[str, str, bool]]:
        parts = {}
        for _, link, _ in self._elements("xl/_rels/workbook.xml.rels"):
            part = posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
            if link.get("Type", "").endswith("/worksheet"):
                parts[link["Id"]] = part
            elif link.get("Type", "").endswith("/sharedStrings"):
                self._more_strings = self._shared_strings(part)
        for tag, sheet, _ in self._elements("xl/workbook.xml"):
            key = next((value for name, value in sheet.items() if name.endswith(":id")), "")
            if tag == "sheet" and key in parts:
                yield sheet["name"], parts.pop(key), sheet.get("state", "visible") != "visible"

    def _merges(self, part: str) -> dict[int, dict[int, int]]:
        """By top row and column, the bottom row. They come after the cells, so this is a pass of its own."""
        merges: dict[int, dict[int, int]] = {}
        before = b""
        for chunk in self._counted(self._chunks(part)):
            for letters, top, bottom in _MERGED.findall(before + chunk):
                if top != bottom and (column := _column(letters.decode())) < MAX_COLUMNS:
                    merges.setdefault(int(top), {})[column] = int(bottom)
            before = chunk[-100:]
        return merges

    def _values(self, part: str) -> Iterator[tuple[int, dict[int, str]]]:
        number, column = 0, -1
        cells: dict[int, str] = {}
        value, formula, runs = "", False, list[str]()
        # A formatted sheet has millions of empty cells. Cutting them out is quicker than parsing them.
        chunks = (_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", chunk)) for chunk in self._chunks(part))
        for tag, attributes, text in _parsed(chunks):
            if tag == "v":
                value = text
            elif tag == "c":
                column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else column + 1
                shown = self._shown(attributes.get("t", "n"), value or "".join(runs), formula)
                if shown and not shown.isspace() and column < MAX_COLUMNS:
                    cells[column] = shown
                value, formula, runs = "", False, []
            elif tag == "row":
                if (number := max(int(attributes.get("r", 0)), number + 1)) > MAX_LINES:
                    raise ConfigError(tr("has more than {limit} lines, empty ones included", limit=MAX_LINES))
                if cells:
                    yield number, cells
                cells, column = {}, -1
            elif tag == "f":
                formula = True
            else:
                _add_run(runs, tag, text)

    def _shown(self, kind: str, value: str, formula: bool) -> str:
        if not value:
            # A formula that gave an empty text has the type `str`.
            return _NO_VALUE if kind == "e" or (formula and kind != "str") else ""
        if kind == "s":
            if (lacking := int(value) + 1 - len(self._strings)) > 0:
                self._strings += islice(self._more_strings, lacking)
            return self._strings[int(value)]
        if kind == "n" and not value.isdecimal():
            return str(float(value)).removesuffix(".0")
        return str(value == "1") if kind == "b" else value

    def _shared_strings(self, part: str) -> Iterator[str]:
        runs: list[str] = []
        for tag, _, text in self._elements(part):
            _add_run(runs, tag, text)
            if tag == "si":
                yield "".join(runs)
                runs.clear()

    def _elements(self, part: str) -> Iterator[_Element]:
        return _parsed(self._counted(self._chunks(part)))

    def _chunks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._members[part.lower()]) as file:
            while chunk := file.read(_CHUNK):
                yield chunk

    def _counted(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._unpacked += len(chunk)
            if self._unpacked > self._megabytes << 20:
                raise ConfigError(tr("unpacks to more than {limit} MB", limit=self._megabytes))
            yield chunk


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except ConfigError:
        raise
    except Exception:  # Each of zip, its codecs and XML fails in ways of its own.
        raise ConfigError(tr("is damaged, or is not an xlsx file; save it again as xlsx or CSV")) from None


def _parsed(chunks: Iterable[bytes]) -> Iterator[_Element]:
    """Each element as it ends. No tree is built."""
    ended: list[_Element] = []
    opened: list[dict[str, str]] = []
    text: list[str] = []

    def start(_: str, attributes: dict[str, str]) -> None:
        opened.append(attributes)
        text.clear()

    def end(name: str) -> None:
        ended.append((name.rpartition(":")[2], opened.pop(), "".join(text)))
        text.clear()

    def refuse_entities(*_: object) -> None:
        raise ValueError("a DTD")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse_entities
    for chunk in chunks:
        parser.Parse(chunk)
        if len(opened) > _DEEPEST:
            raise ValueError("nested too deeply")
        yield from ended
        ended.clear()
    parser.Parse(b"", True)
    yield from ended


def _add_run(runs: list[str], tag: str, text: str) -> None:
    """A text comes in runs, followed by its furigana, which are no part of it."""
    if tag == "t":
        runs.append(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text)
    elif tag == "rPh":
        del runs[-1:]


@lru_cache(maxsize=MAX_COLUMNS)
def _column(letters: str) -> int:
    return sum((ord(letter) & 31) * 26**place for place, letter in enumerate(reversed(letters[:4]))) - 1
