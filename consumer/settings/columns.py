"""Chooses the columns that name a site and say where it is: by their headings, else by their cells."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from consumer.areas.addresses import locate, town_of_code
from consumer.i18n import joined, tr
from consumer.settings.headings import Meaning, Role, clean, heading, is_of_another, meaning, names_the_site
from handlers.places import at_postal_code

_LONGEST_CELL = 200
_ERROR = r"#(n/a|ref!|value!|name\?|div/0!|num!|null!|spill!|calc!)"
_NOTHING = re.compile(rf"[-‐―ー−—ｰ/]*|なし|不明|n/a|{_ERROR}", re.IGNORECASE)
_POSTAL = re.compile(r"([0-9]{3})[-‐‑‒–—―ー−]([0-9]{4})|([0-9]{5,7})(?:\.0+)?")
_STREET_NUMBER = re.compile(r"\d|丁目|番地")
_LARGEST_FIRST = (Role.PREFECTURE, Role.CITY, Role.ADDRESS)


@dataclass(frozen=True)
class Wanted:
    """The headings that the configuration names."""

    label: Sequence[str] = ()
    place: Sequence[str] = ()
    others: Sequence[str] = ()
    """Those of `per` and `group`."""


@dataclass
class Columns:
    """Each column is known by its position."""

    headings: Sequence[str]
    """As written."""
    names: Sequence[str]
    by_name: Mapping[str, int]
    lacking: Sequence[str]
    """What is wanted and is not there."""
    label: list[int] = field(default_factory=list)
    postal: list[int] = field(default_factory=list)
    code: list[int] = field(default_factory=list)
    place: list[int] = field(default_factory=list)
    """From the largest area to the smallest."""
    unused: list[int] = field(default_factory=list)
    """Others that look like places."""
    code_digits: int = 6
    """A spreadsheet drops leading zeros, so only the whole column tells 12203 from 012203."""
    full_addresses: bool = False
    """Most addresses begin with their municipality."""

    @property
    def of_the_place(self) -> list[int]:
        return [*self.postal, *self.code, *self.place]

    @property
    def in_use(self) -> list[int]:
        return [*self.label, *self.of_the_place]

    @property
    def score(self) -> int:
        return len(self.in_use) if self.of_the_place else 0

    @property
    def merit(self) -> tuple[bool, int]:
        return bool(self.score) and not self.lacking, self.score

    def shown(self, columns: Iterable[int]) -> str:
        return joined(clean(self.headings[n]) or tr("column {number}", number=n + 1) for n in columns)

    def label_of(self, cells: Sequence[str]) -> str:
        return " ".join(filter(None, (text_at(cells, column) for column in self.label)))

    def postal_of(self, cells: Sequence[str]) -> str:
        halves = [_given(cells, column) for column in self.postal]
        if len(halves) == 2 and all(map(str.isdecimal, halves)):
            halves[1] = halves[1].zfill(4)
        return _postal_code("".join(halves))

    def town_of(self, cells: Sequence[str]) -> str:
        """JMA's code for the row's local-government code, if it has a valid one."""
        return town_of_code(_given(cells, self.code[0]), self.code_digits) if self.code else ""

    def parts_of(self, cells: Sequence[str]) -> list[str]:
        return [part for column in self.place if (part := _given(cells, column))]


def text_at(cells: Sequence[str], column: int, longest: int = _LONGEST_CELL) -> str:
    """Empty for a formula's error, and beyond the end of a short row."""
    text = clean(cells[column].strip()[:longest]) if column < len(cells) else ""
    return "" if text.startswith("#") and re.fullmatch(_ERROR, text, re.IGNORECASE) else text


def _given(cells: Sequence[str], column: int) -> str:
    plain = unicodedata.normalize("NFKC", text_at(cells, column))
    return "" if _NOTHING.fullmatch(plain) else plain


def find_columns(
    headings: Sequence[str],
    wanted: Wanted,
    sample: Sequence[Sequence[str]] = (),
    aliases: Iterable[Sequence[str]] = (),
) -> Columns:
    """`sample` has the first rows under the headings. `aliases` are the rows of a header that has two."""
    headings = [*headings, *[""] * (max(map(len, sample), default=0) - len(headings))]
    names = [heading(text) for text in headings]
    by_name: dict[str, int] = {}
    for row in (headings, *aliases):
        for column, text in enumerate(row):
            by_name.setdefault(heading(text), column)

    def named(some: Sequence[str]) -> list[int]:
        return [by_name[name] for name in map(heading, some) if name in by_name]

    asked = (*wanted.place, *wanted.label, *wanted.others)
    lacking = [name for name in asked if heading(name) not in by_name]
    columns = Columns(headings, names, by_name, lacking)
    chooser = _Chooser(names, sample)
    columns.label = named(wanted.label) if wanted.label else chooser.best(Role.LABEL)
    seen = chooser.by_cells(but=columns.label)
    if wanted.place:
        for column in named(wanted.place):
            role = chooser.meanings[column].role if column in chooser.meanings else Role.ADDRESS
            {Role.POSTAL: columns.postal, Role.CODE: columns.code}.get(role, columns.place).append(column)
    else:
        own = {n: role for n, role in seen.items() if n not in named(wanted.others)}
        chooser.choose(columns, own)
    if columns.code:
        columns.code_digits = max((5, 6), key=lambda digits: chooser.codes(columns.code[0], digits))
    columns.full_addresses = any(seen.get(column) is Role.ADDRESS for column in columns.place)
    headed = (n for n, each in chooser.meanings.items() if each.role not in (Role.LABEL, Role.STREET))
    columns.unused = sorted(n for n in {*seen, *headed} - {*columns.in_use} if chooser.cells(n))
    return columns


class _Chooser:
    def __init__(self, names: Sequence[str], sample: Sequence[Sequence[str]]) -> None:
        self._names = names
        self._sample = sample
        self.meanings: dict[int, Meaning] = {
            column: found for column, name in enumerate(names) if (found := meaning(name))
        }
        # A head office's address is the site's only where the list has no other.
        own = {n: each for n, each in self.meanings.items() if not is_of_another(names[n])}
        placed = any(each.role in (Role.POSTAL, Role.CITY, Role.ADDRESS) for each in own.values())
        labels = {n: each for n, each in self.meanings.items() if each.role is Role.LABEL}
        self._usable = own | labels if placed else self.meanings

    def cells(self, column: int) -> list[str]:
        return [text for row in self._sample if column < len(row) and (text := _given(row, column))]

    def codes(self, column: int, digits: int) -> int:
        return sum(bool(town_of_code(text, digits)) for text in self.cells(column))

    def best(self, role: Role) -> list[int]:
        def demerit(column: int) -> tuple[bool, bool, int, bool]:
            name, rank = self._names[column], self.meanings[column].rank
            return is_of_another(name), not self.cells(column), rank, not names_the_site(name)

        return sorted(self._having(role), key=demerit)[:1]

    def _having(self, role: Role) -> list[int]:
        return [column for column, each in self._usable.items() if each.role is role]

    def by_cells(self, but: Sequence[int]) -> dict[int, Role]:
        """The columns in which most cells are places of one sort."""
        found = {}
        for column in range(len(self._names)) if self._sample else ():
            roles = [] if column in but else list(map(role_of_cell, self.cells(column)))
            for role in set(roles):
                if role and roles.count(role) * 2 > len(roles):
                    found[column] = role
        return found

    def choose(self, columns: Columns, seen: Mapping[int, Role]) -> None:
        chosen = {role: self.best(role) for role in (Role.POSTAL, *_LARGEST_FIRST)}
        unheaded = not any(chosen.values())
        addresses = (text for column in chosen[Role.ADDRESS] for text in self.cells(column))
        if not chosen[Role.ADDRESS] or not all(locate(text).is_certain for text in addresses):
            full = any(seen.get(column) is Role.ADDRESS for column in chosen[Role.ADDRESS])
            for column, role in seen.items():
                vacant = not chosen[role] or (role is Role.ADDRESS and not full)
                if vacant and column not in self.meanings and not is_of_another(self._names[column]):
                    chosen[role].insert(0, column)
                    full |= role is Role.ADDRESS
        columns.postal = chosen[Role.POSTAL]
        halves = {self._names[n][:-1] + "2" for n in columns.postal if self._names[n].endswith("1")}
        columns.postal += [columns.by_name[name] for name in halves if name in columns.by_name]
        columns.code = [
            n for n in self.best(Role.CODE) if not self._sample or self.codes(n, 5) or self.codes(n, 6)
        ]
        columns.place = [column for role in _LARGEST_FIRST for column in chosen[role]]
        streets = self._having(Role.STREET)
        columns.place += streets if columns.place or not columns.postal else ()
        if unheaded and not columns.label:
            others = (n for n in range(len(self._names)) if n not in columns.of_the_place)
            columns.label = [n for n in others if _are_names(self.cells(n))][:1]


def role_of_cell(text: str) -> Role | None:
    if (postal := _POSTAL.fullmatch(text.lstrip("〒 "))) and postal[1]:
        return Role.POSTAL if at_postal_code(postal[1] + postal[2]) else None
    found = locate(text)
    if found.is_town:
        return Role.CITY
    if found.prefecture and not found.rest:
        return Role.PREFECTURE
    # 福井市立図書館 is a name.
    return Role.ADDRESS if found.codes and _STREET_NUMBER.search(found.rest) else None


def _are_names(texts: Sequence[str]) -> bool:
    """Not numbers, and no address of a receiver, which a label would give away."""
    return len(set(texts)) * 2 > len(texts) and not any(re.search(r"^[\d\W]+$|://|@", text) for text in texts)


def _postal_code(text: str) -> str:
    """A spreadsheet makes a number of it, and drops its leading zeros."""
    if not (match := _POSTAL.fullmatch(re.sub("""[〒 ,'"=]""", "", text))):
        return text
    digits = match[3].zfill(7) if match[3] else match[1] + match[2]
    return f"{digits[:3]}-{digits[3:]}"
