"""Finds places in the table by the names and codes that people write."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, lru_cache
from typing import TypeAlias

from consumer.areas.codes import from_local_government, is_place, is_prefecture, is_ward
from consumer.areas.spelling import plain
from consumer.areas.table import AreaTable, built_in_places
from handlers import places as built_in
from handlers.japan import FORECAST_AREAS, PREFECTURES, Place
from handlers.places import municipality_of
from handlers.regions import REGIONS

_SUFFIX = re.compile(r"(?<=.)([都府県市町村区]|地方|prefecture|city|town|village|region)$")
_KANA_SUFFIX = re.compile(r"(?<=.)(けん|ちょう|まち|むら|そん|[とふしく])$")
_ROMAN_SUFFIXES = {
    "都": ("to",), "府": ("fu",), "県": ("ken",), "市": ("shi",),
    "区": ("ku", "ward"), "町": ("cho", "machi"), "村": ("mura", "son"),
}  # fmt: skip
_DISTRICT = re.compile(r"^.{1,5}?郡(?=.+[町村]$)")
_SCRIPTS = {"name": re.compile("[^a-z]"), "english": re.compile("^[a-z]"), "kana": re.compile("^[ぁ-ゖー]+$")}

_Index: TypeAlias = dict[str, list[tuple[int, str]]]
"""From a spelling to codes, each with the rank of the table that has it. The lowest decides."""

_listed = cache(plain)
"""Each index and search spells the same names. Only for the tables' own, which are bounded."""


def _full_names(place: Place, script: str) -> list[str]:
    name = _listed(getattr(place, script))
    if not name or script != "english":
        return [name]
    suffixes = _ROMAN_SUFFIXES.get(place.name[-1], ())
    return [name, *(_SUFFIX.sub("", name) + suffix for suffix in suffixes)]


def _short_names(place: Place, script: str) -> list[str]:
    return [(_KANA_SUFFIX if script == "kana" else _SUFFIX).sub("", _listed(getattr(place, script)))]


_PREFECTURE_NAMES = {
    name: code
    for code, place in PREFECTURES.items()
    for script in _SCRIPTS
    for name in (
        *_full_names(place, script),
        f"{plain(place.english)}prefecture",
        *_short_names(place, script),
    )
}
_LENGTHS = sorted(set(map(len, _PREFECTURE_NAMES)), reverse=True)


@lru_cache(maxsize=16)
def qualifications(name: str) -> Sequence[tuple[str, str]]:
    """Each reading as a prefecture's code and a place in it: 東京都府中市, Fuchu City, Tokyo."""
    readings = []
    for length in _LENGTHS:
        if length < len(name):
            if code := _PREFECTURE_NAMES.get(name[:length]):
                readings.append((code, name[length:]))
            elif code := _PREFECTURE_NAMES.get(name[-length:]):
                readings.append((code, name[:-length]))
    return readings


class Gazetteer:
    """Every look-up takes a `spelling` and returns codes. More than one means that it is ambiguous."""

    def __init__(self, table: AreaTable) -> None:
        self.table = table
        self._indexes: dict[tuple[str, bool], _Index] = {}

    def by_name(self, name: str) -> list[str]:
        if name in _PREFECTURE_NAMES:
            return [_PREFECTURE_NAMES[name]]
        return self._find(name, short=False)

    def by_short_name(self, name: str) -> list[str]:
        """For a name without its 市, 町 or 村, or a part without its city."""
        return self._find(name, short=True)

    def region(self, name: str) -> tuple[Place, tuple[str, ...]] | None:
        """A group of places such as 東北地方, with all of them."""
        return self._regions.get(name)

    def by_code(self, code: str) -> list[str]:
        """For one of JMA's codes, or a local-government code."""
        table = self.table
        if is_place(code) and is_prefecture(code) and len(code) < 7:
            return [code[:2]]
        if code in table or code in built_in.DISTRICTS:
            return [code]
        local = from_local_government(code)
        # A spreadsheet drops the zero of 011000, which leaves Saitama's local-government code.
        if len(code) == 5 and local == code[:2] and f"0{code}" in table:
            return [local, f"0{code}"]
        return [local] if local and (local in table or (len(local) == 7 and table.parts(local))) else []

    def successors(self, code: str) -> list[str]:
        """The codes under which the fetched table lists a place that it no longer has under this one."""
        added, name = self.table.additions.places, self.table.name(code, "ja")
        if not added or code in added or len(code) == 2 or not name:
            return []
        same = self._index("name", short=False).get(plain(name), ())
        return [c for _, c in same if c in added and c[:2] == code[:2] and not self.table.overlap(code, c)]

    def search(self, name: str) -> list[str]:
        """Every place whose name holds the spelling or whose code begins with it."""
        scripts = _scripts(name)
        found = [
            code
            for code, place in sorted(self.table.places.items())
            if (len(code) == 2 or not is_prefecture(code))
            and (code.startswith(name) or any(name in _listed(getattr(place, each)) for each in scripts))
        ]
        # A city's name would bring all of its wards.
        return [
            code for code in found if len(code) < 7 or not is_ward(code) or municipality_of(code) not in found
        ]

    def similar(self, name: str) -> list[str]:
        """Places that a mistyped name may have meant."""
        if name.isdecimal():
            return [code for code in (f"0{name}",) if code in self.table.places]
        found: list[str] = []
        for prefecture, rest in (*qualifications(name), ("", name)):
            letters = set(rest[:-1])
            index = {text: [code] for text, code in _PREFECTURE_NAMES.items() if not prefecture}
            for script in _scripts(rest):
                for text, ranked in self._index(script, short=False).items():
                    if not letters.isdisjoint(text):
                        index[text] = [code for _, code in ranked if code.startswith(prefecture)]
            close = difflib.get_close_matches(rest, filter(index.get, index), n=8, cutoff=0.6)
            found += [code for text in close for code in index[text]]
        return list(dict.fromkeys(found))[:8]

    def describe(self, code: str, language: str = "ja") -> str:
        """The place's name with its prefecture, which a route accepts as written."""
        name = self.table.name(code, language)
        if name is None:
            city = self.table.name(municipality_of(code), language) if len(code) == 7 else None
            return f"{city} ({code})" if city else code
        if is_prefecture(code) or code in FORECAST_AREAS:
            return name
        prefecture = PREFECTURES[code[:2]]
        return f"{name}, {prefecture.english}" if language == "en" else f"{prefecture.name}{name}"

    def _find(self, name: str, *, short: bool) -> list[str]:
        readings = [("", name), *qualifications(name)]
        for prefecture, rest in readings:
            if found := self._look_up(rest, prefecture, short):
                return found
        for prefecture, rest in reversed(readings):
            if (district := _DISTRICT.match(rest)) and (
                found := self._look_up(rest[district.end() :], prefecture, short)
            ):
                towns = built_in.towns()
                own = [c for c in found if c in towns and plain(towns[c].district) == district[0]]
                return own or (found if prefecture else [])
        return []

    def _look_up(self, name: str, prefecture: str, short: bool) -> list[str]:
        indexes = (self._index(script, short=short) for script in _scripts(name))
        found = [pair for index in indexes for pair in index.get(name, ()) if pair[1].startswith(prefecture)]
        return self._distinct(code for rank, code in found if rank == min(found)[0]) if found else []

    def _distinct(self, codes: Iterable[str]) -> list[str]:
        """One of any places that share both name and ground, as the city and sub-area 大阪市 do."""
        kept: list[str] = []
        for code in sorted(codes, key=lambda code: (-len(code), code)):
            if not any(self.table.overlap(code, other) for other in kept):
                kept.append(code)
        return sorted(kept)

    def _index(self, script: str, *, short: bool) -> _Index:
        if (script, short) not in self._indexes:
            index: _Index = {}
            seen = set()
            for rank, code, place in self._ranked(script, short):
                if not is_prefecture(code) and (key := (code, getattr(place, script))) not in seen:
                    seen.add(key)
                    for name in filter(None, (_short_names if short else _full_names)(place, script)):
                        index.setdefault(name, []).append((rank, code))
            # Only now, since routes may be built in a thread.
            self._indexes[script, short] = index
        return self._indexes[script, short]

    def _ranked(self, script: str, short: bool) -> Iterator[tuple[int, str, Place]]:
        """A later table never changes what a name means. But JMA's English goes before keiho's own."""
        added = self.table.additions
        own, former = built_in_places().items(), added.former.places
        tables = (
            (former, self.table.places.items(), own)
            if script == "english"
            else (own, former, added.places.items())
        )
        for rank, places in enumerate(tables):
            for code, place in places:
                # Nagano, Nagano is the city, and not its part "Nagano, Nagano City".
                if not (
                    short
                    and script == "english"
                    and len(code) == 7
                    and code[5:] != "00"
                    and code not in added.places
                ):
                    yield rank, code, place
        for code, town in built_in.towns().items() if short and script == "name" else ():
            if town.name != built_in_places()[code].name:
                yield 0, code, Place(town.name, "")

    @cached_property
    def _regions(self) -> dict[str, tuple[Place, tuple[str, ...]]]:
        added = self.table.additions
        found: dict[str, tuple[Place, tuple[str, ...]]] = {}
        for names, codes in (
            *(((place,), codes) for place, codes in (*added.regions.items(), *added.former.regions[::-1])),
            *REGIONS.items(),
        ):
            for place in names:
                texts = place.name, place.name.partition("（")[0], place.english
                found |= dict.fromkeys(map(plain, filter(None, texts)), (names[0], codes))
        return found


def _scripts(name: str) -> list[str]:
    return [script for script, form in _SCRIPTS.items() if form.search(name)]


@lru_cache(maxsize=2)
def gazetteer(table: AreaTable) -> Gazetteer:
    return Gazetteer(table)
