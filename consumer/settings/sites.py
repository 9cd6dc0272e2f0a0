"""Reads the key `sites`: a file in which each row is a labelled area."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from os.path import expanduser
from pathlib import Path

from consumer.i18n import joined, tr
from consumer.settings.columns import Columns, clean, find_columns, heading
from consumer.settings.model import ConfigError, RouteArea, SiteFault, SitesError
from consumer.settings.sheets import Row, Sheet, read_sheets
from consumer.settings.value import Value

MAX_ROWS = 50_000
_ROWS_ABOVE_HEADER = 30
_LONGEST_LABEL = 100
_LONGEST_ADDRESS = 200
_REMARK = re.compile(
    r"※.*|[#*＊] .*|注[:：)）].*|以上|(合|小|総)?計([ :：(（0-9].*)?|totals?\b.*", re.IGNORECASE
)
_FIGURE = re.compile(r"[0-9.,]*(件|店|店舗|か所)?")


@dataclass(frozen=True)
class Site:
    area: RouteArea
    cells: Mapping[str, str]
    """By heading."""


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
        keys = (
            value.mapping(("file", "per", "label", "place", "sheet")) if value.is_mapping else {"file": value}
        )
        if "file" not in keys:
            raise value.error(tr("needs `file`, as in {file: shops.csv, per: 担当}"))
        name = keys["file"].text()
        named = {key: [each.text() for each in keys[key].sequence()] for key in keys.keys() - {"file"}}
        per = keys["per"].text() if "per" in keys else ""
        self.paths.append(path := self.folder / expanduser(name))
        try:
            sites = list(islice(self._sites(path, named), MAX_ROWS + 1))
            if len(sites) > MAX_ROWS:
                raise ConfigError(tr("has more than {limit} rows", limit=MAX_ROWS))
            if not any(site.area.query or site.area.postal for site in sites):
                raise ConfigError(tr("lists no site with a place"))
        except ConfigError as error:
            raise SitesError(*value.error(tr("{file} {problem}", file=name, problem=error)).args) from None
        return sites, per

    def _sites(self, path: Path, named: Mapping[str, list[str]]) -> Iterator[Site]:
        sheets = _chosen(read_sheets(path), named.get("sheet"))
        lists = [(sheet, *_header(sheet, named)) for sheet in sheets]
        if "sheet" not in named:
            usable = [each for each in lists if not _lack(each[1], named)]
            lists = usable[:1] or [max(lists, key=lambda each: each[1].score)]
            if others := [sheet.name for sheet, _, _ in usable[1:]]:
                self.notes.append(
                    tr(
                        "{file}: only the sheet {sheet} is read, not {others}; `sheet:` takes a list",
                        file=path.name,
                        sheet=lists[0][0].name,
                        others=joined(others),
                    )
                )
        for sheet, columns, rows in lists:
            if lack := _lack(columns, named):
                raise ConfigError(lack)
            yield from self._rows(f"{path.name} [{sheet.name}]" if lists[1:] else path.name, columns, rows)

    def _rows(self, where: str, columns: Columns, rows: Iterator[Row]) -> Iterator[Site]:
        headings = columns.headings
        for number, raw in rows:
            cells = [*map(clean, raw), *[""] * (len(headings) - len(raw))]
            label, postal, address = columns.site(cells)
            row = str(tr("{file}, row {number}", file=where, number=number))
            if not postal and not address:
                words = [cell for cell in cells if not _FIGURE.fullmatch(cell)]
                if not label.isdigit() and (not words or _REMARK.fullmatch(words[0])):
                    continue
                self.faults.append(SiteFault(row, label[:_LONGEST_LABEL], tr("no place is given")))
            elif _repeats_header(cells, columns):
                continue
            label = (label or address or postal or row)[:_LONGEST_LABEL]
            area = RouteArea(address[:_LONGEST_ADDRESS], label, postal=postal, row=row)
            yield Site(area, dict(zip(reversed(headings), cells[len(headings) - 1 :: -1], strict=True)))


def _chosen(sheets: list[Sheet], names: Sequence[str] | None) -> list[Sheet]:
    if names is None or not any(sheet.name for sheet in sheets):
        return [sheet for sheet in sheets if not sheet.hidden] or [Sheet("", [iter(())])]
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known |= {heading(sheet.name): sheet for sheet in sheets}
    if lacking := [name for name in names if heading(name) not in known]:
        have = joined(sheet.name for sheet in sheets)
        raise ConfigError(tr("has no sheet {name}, only: {sheets}", name=lacking[0], sheets=have))
    return [known[name] for name in dict.fromkeys(map(heading, names))]


def _header(sheet: Sheet, named: Mapping[str, list[str]]) -> tuple[Columns, Iterator[Row]]:
    """Of the first rows the one that is most like a header, and the rows under it."""
    candidates: list[tuple[Columns, Iterator[Row]]] = []
    for reading in sheet.readings:
        filled = (row for row in reading if any(map(str.strip, row[1])))
        first = list(islice(filled, _ROWS_ABOVE_HEADER))
        for position, (_, cells) in enumerate(first, 1):
            columns = find_columns(cells, named.get("label", ()), named.get("place", ()))
            candidates.append((columns, chain(first[position:], filled)))
    return max(
        candidates,
        key=lambda each: (not _lack(each[0], named), each[0].score),
        default=(find_columns((), (), ()), iter(())),
    )


def _lack(columns: Columns, named: Mapping[str, list[str]]) -> str:
    if not columns.headings:
        return tr("is empty")
    for name in chain(*(named.get(key, ()) for key in ("place", "label", "per"))):
        if heading(name) not in columns.headings:
            return tr("has no column {name}", name=name)
    if not columns.score:
        return tr("has no heading such as 住所, 郵便番号 or address; name the column with `place:`")
    return ""


def _repeats_header(cells: Sequence[str], columns: Columns) -> bool:
    return all(heading(cells[n][:100]) == columns.headings[n] for n in (*columns.postal, *columns.place))
