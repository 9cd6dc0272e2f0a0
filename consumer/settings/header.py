"""Finds the header among the first rows of a list of sites."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from consumer.settings.columns import Columns, Wanted, find_columns, role_of_cell
from consumer.settings.delimited import Row
from consumer.settings.headings import Role, heading, meaning

ROWS_ABOVE_HEADER = 30
_LONGEST_HEADING = 100
_STREET = re.compile(r"[\d一二三四五六七八九](番地|丁目)")
_NO_HEADING = re.compile(r"|.{3,}\d.*|.+[都道府県市区町村]")


def find_header(rows: Sequence[Row], wanted: Wanted) -> tuple[Columns, int]:
    """The columns, and the position of the first row under their headings."""
    cells = [row for _, row in rows]
    top = [[cell[:_LONGEST_HEADING] for cell in row] for row in cells[: ROWS_ABOVE_HEADER + 1]]
    if not top:
        return find_columns((), wanted), 0
    candidates = [find_columns(() if _is_site(row) else row, wanted) for row in top[:ROWS_ABOVE_HEADER]]
    at = max(range(len(candidates)), key=lambda n: candidates[n].merit)
    if not candidates[at].score:
        return _by_cells_alone(top, cells, wanted)
    upper, lower = list[str](), top[at]
    if at + 1 < len(top) and _continues_below(candidates[at], top[at + 1], wanted):
        upper, lower, at = top[at], top[at + 1], at + 1
    elif at and _continues_above(candidates[at], top[at - 1], wanted):
        upper = top[at - 1]
    return _stacked(upper, lower, wanted, cells[at + 1 :]), at + 1


def _is_site(row: Sequence[str]) -> bool:
    """Its other cells, such as 学校 and 市町村, may well look like headings."""
    return any(_STREET.search(cell) or role_of_cell(cell) in (Role.ADDRESS, Role.POSTAL) for cell in row)


def _continues_below(header: Columns, lower: Sequence[str], wanted: Wanted) -> bool:
    """As 洪水 stands under 災害種別, or 市区町村 under 所在地. A site must never pass for that."""
    if _is_site(lower):
        return False
    names = dict(enumerate(map(heading, lower)))
    for column in header.in_use:
        if (name := names.get(column)) and name != header.names[column] and not meaning(name):
            return False
    spans = any(below and not above for above, below in zip_longest(header.names, names.values()))
    return spans or _stacked(header.headings, lower, wanted).merit > header.merit


def _continues_above(header: Columns, upper: Sequence[str], wanted: Wanted) -> bool:
    """As 法人 and 事業所 tell one 住所 from the other. A title adds nothing."""
    repeated = any(count > 1 and meaning(name) for name, count in Counter(header.names).items())
    return repeated or _stacked(upper, header.headings, wanted).merit > header.merit


def _stacked(
    upper: Sequence[str], lower: Sequence[str], wanted: Wanted, sample: Sequence[Sequence[str]] = ()
) -> Columns:
    """An upper heading holds for the columns to its right, up to the next."""
    headings, over = [], ""
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        over = above or (over if below else "")
        headings.append(below if below == over else f"{over} {below}".strip())
    return find_columns(headings, wanted, sample, aliases=(lower, upper))


def _by_cells_alone(top: list[list[str]], cells: list[list[str]], wanted: Wanted) -> tuple[Columns, int]:
    """No heading is known, so the first row that is no title is either the header or a site."""
    at = next((n for n, row in enumerate(top) if sum(map(bool, map(str.strip, row))) > 1), 0)
    columns = find_columns(top[at], wanted, cells[at + 1 :])
    if columns.score and all(_NO_HEADING.fullmatch(columns.names[n]) for n in columns.of_the_place):
        return find_columns((), wanted, cells), 0
    return columns, at + 1
