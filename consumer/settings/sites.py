"""Reads the key `sites`: a file in which each row is a labelled area."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from os.path import expanduser
from pathlib import Path
from typing import NamedTuple

from consumer.codes import Cause
from consumer.i18n import joined, tr
from consumer.settings.columns import Columns, Wanted, text_at
from consumer.settings.delimited import Row
from consumer.settings.header import ROWS_ABOVE_HEADER, find_header
from consumer.settings.headings import clean, heading
from consumer.settings.model import ConfigError, RouteArea, SiteFault, SitesError
from consumer.settings.placing import Placed, area_named, judged_together, placed
from consumer.settings.sheets import Sheet, read_sheets
from consumer.settings.value import Value

MAX_ROWS = 50_000
_ROWS_SAMPLED = 100
_LONGEST_LABEL = 100
_LONGEST_ADDRESS = 200
_LONGEST_VALUE = 4000
_REMARK = re.compile(
    r"※.*|[#*＊] .*|注[:：)）].*|以上|(合|小|総)?計([ :：(（0-9].*)?|totals?\b.*", re.IGNORECASE
)
_FIGURE = re.compile(r"[0-9.,\s]*(件|店|店舗|か所)?\s*")


@dataclass(frozen=True)
class Site:
    area: RouteArea
    cells: Mapping[str, str]
    """By heading, those that the route names."""


class _List(NamedTuple):
    sheet: str
    columns: Columns
    rows: Iterator[Row]
    """Those under the header."""


class _Entry(NamedTuple):
    row: str
    label: str
    place: Placed
    cells: Mapping[str, str]


@dataclass
class SiteFiles:
    """Where the files are, and what reading them has brought to light."""

    folder: Path
    paths: list[Path] = field(default_factory=list)
    faults: list[SiteFault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def read(self, value: Value, route: Iterable[Value] = ()) -> tuple[list[Site], str]:
        """The sites, of which there is at least one, and the heading that `per` names.

        `route` has the values of the route's other keys, which may name columns.
        """
        known = ("file", "per", "group", "label", "place", "sheet", "within")
        keys = value.mapping(known) if value.is_mapping else {"file": value}
        if "file" not in keys:
            raise value.error(tr("needs `file`, as in {file: shops.csv, per: 担当}"))
        name = keys["file"].text()
        named = {key: [each.text() for each in keys[key].sequence()] for key in keys}
        per = keys["per"].text() if "per" in keys else ""
        group = keys["group"].text() if "group" in keys else ""
        others = [column for column in (per, group) if column]
        kept = [*others, *(column for each in route for column in each.placeholders() if per)]
        within = _within(keys["within"]) if "within" in keys else ""
        wanted = Wanted(named.get("label", ()), named.get("place", ()), others)
        self.paths.append(path := self.folder / expanduser(name))
        sites: list[Site] = []
        try:
            lists = self._lists(path, named.get("sheet"), wanted)
            for each in lists:
                where = f"{path.name} [{each.sheet}]" if lists[1:] else path.name
                self.notes += _columns_in_words(where, each.columns)
                entries = list(_entries(where, each, kept, within, MAX_ROWS - len(sites)))
                sites += self._sites(entries, heading(group))
            if not any(site.area.query or site.area.postal for site in sites):
                raise ConfigError(tr("lists no site with a place"))
        except ConfigError as error:
            raise SitesError(*value.error(tr("{file} {problem}", file=name, problem=error)).args) from None
        return sites, per

    def _lists(self, path: Path, names: Sequence[str] | None, wanted: Wanted) -> list[_List]:
        sheets = iter(_chosen(read_sheets(path), names))
        lists = []
        for sheet in sheets:
            lists.append(found := _list_in(sheet, wanted))
            if names is None and not _lack(found.columns):
                break
        if names is None:
            lists = [max(lists, key=lambda each: each.columns.merit)]
        if lack := next(filter(None, (_lack(each.columns) for each in lists)), ""):
            raise ConfigError(lack)
        if others := [sheet.name for sheet in sheets if _may_be_a_list(sheet, wanted)]:
            self.notes.append(
                tr(
                    "{file}: only the sheet {sheet} is read, not {others}; `sheet:` takes a list",
                    file=path.name,
                    sheet=lists[0].sheet,
                    others=joined(others),
                )
            )
        return lists

    def _sites(self, entries: Sequence[_Entry], group: str) -> Iterator[Site]:
        for entry, place in zip(entries, judged_together([each.place for each in entries]), strict=True):
            label = (entry.label or entry.place.address or place.postal)[:_LONGEST_LABEL]
            if not (place.address or place.postal):
                self.faults.append(SiteFault(entry.row, label, Cause.NO_PLACE()))
            elif place.trouble:
                self.faults.append(SiteFault(entry.row, label, Cause.PLACE_UNSURE(cause=place.trouble)))
            address = place.address[:_LONGEST_ADDRESS]
            area = RouteArea(
                address,
                label or entry.row,
                postal=place.postal,
                row=entry.row,
                also=place.also,
                group=entry.cells.get(group, "")[:_LONGEST_LABEL],
            )
            yield Site(area, entry.cells)


def headings_in(path: Path) -> list[str]:
    """Of the sheet that is most like a list of sites. It is empty if the file cannot be read."""
    try:
        found = [_list_in(sheet, Wanted()).columns for sheet in _chosen(read_sheets(path), None)]
    except ConfigError:
        return []
    return list(filter(None, map(clean, max(found, key=lambda columns: columns.merit).headings)))


def _within(value: Value) -> str:
    if code := area_named(value.text()):
        return code
    raise value.error(tr("must name one municipality or prefecture, as 香川県高松市 does"))


def _chosen(sheets: list[Sheet], names: Sequence[str] | None) -> list[Sheet]:
    if names is None or not any(sheet.name for sheet in sheets):
        return [sheet for sheet in sheets if not sheet.hidden] or [Sheet("", [iter(())])]
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known |= {heading(sheet.name): sheet for sheet in sheets}
    if lacking := [name for name in names if heading(name) not in known]:
        have = joined(sheet.name for sheet in sheets)
        raise ConfigError(tr("has no sheet {name}, only: {sheets}", name=lacking[0], sheets=have))
    return [known[name] for name in dict.fromkeys(map(heading, names))]


def _list_in(sheet: Sheet, wanted: Wanted) -> _List:
    """With the delimiter that gives the best header."""
    candidates: list[_List] = []
    for reading in sheet.readings:
        try:
            first = list(islice(reading, ROWS_ABOVE_HEADER + _ROWS_SAMPLED))
        except ConfigError:
            if not any(each.columns.score for each in candidates):
                raise
            continue
        columns, start = find_header(first, wanted)
        candidates.append(_List(sheet.name, columns, chain(first[start:], reading)))
    return max(candidates, key=lambda each: (each.columns.merit, len(each.columns.headings)))


def _may_be_a_list(sheet: Sheet, wanted: Wanted) -> bool:
    try:
        return not _lack(_list_in(sheet, wanted).columns)
    except ConfigError:
        return True


def _lack(columns: Columns) -> str:
    if not columns.headings:
        return tr("is empty")
    if columns.lacking:
        return tr("has no column {name}", name=columns.lacking[0])
    if not columns.score:
        return tr("has no heading such as 住所, 郵便番号 or address; name the column with `place:`")
    return ""


def _columns_in_words(where: str, columns: Columns) -> Iterator[str]:
    yield tr(
        "{file}: labels come from {label}, and places from {place}",
        file=where,
        label=columns.shown(columns.label or columns.place or columns.of_the_place),
        place=columns.shown(columns.of_the_place),
    )
    if columns.unused:
        yield tr(
            "{file}: not used, though it looks like a place: {columns}; `place:` chooses the columns",
            file=where,
            columns=columns.shown(columns.unused),
        )


def _entries(where: str, source: _List, kept: Sequence[str], within: str, most: int) -> Iterator[_Entry]:
    columns = source.columns
    positions = {name: columns.by_name[name] for name in map(heading, kept) if name in columns.by_name}
    for count, (number, cells) in enumerate(source.rows):
        if count >= most:
            raise ConfigError(tr("has more than {limit} rows", limit=MAX_ROWS))
        if _repeats_header(cells, columns):
            continue
        label = columns.label_of(cells)
        parts, postal, town = columns.parts_of(cells), columns.postal_of(cells), columns.town_of(cells)
        if parts or postal or town or label.isdigit() or not _is_remark(cells):
            place = placed(parts, postal, town, within, full_addresses=columns.full_addresses)
            # A cell that is filled down is kept once.
            own = {name: sys.intern(text_at(cells, n, _LONGEST_VALUE)) for name, n in positions.items()}
            yield _Entry(str(Cause.ROW(file=where, number=number)), label, place, own)


def _is_remark(cells: Sequence[str]) -> bool:
    """Or a row of totals."""
    texts = (clean(cell[:_LONGEST_LABEL]) for cell in filter(None, cells))
    first = next((text for text in texts if not _FIGURE.fullmatch(text)), None)
    return first is None or bool(_REMARK.fullmatch(first))


def _repeats_header(cells: Sequence[str], columns: Columns) -> bool:
    for column in columns.of_the_place:
        if not (text := text_at(cells, column)) or columns.by_name.get(heading(text)) != column:
            return False
    return True
