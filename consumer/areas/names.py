"""Finds places in the table by the names and codes that people write."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from consumer.areas.codes import city_of, from_local_government, is_place, is_prefecture
from consumer.areas.table import AreaTable
from handlers.japan import FORECAST_AREAS, PREFECTURES, Place

_SPELLING = str.maketrans(
    {chr(code): chr(code - 0x60) for code in range(ord("ァ"), ord("ン") + 1)}
    | dict(zip("ヶヵ﨑髙龍竈檜ōūôû", "けか崎高竜釜桧ouou", strict=True))
)
_PUNCTUATION = re.compile(r"[\s\-‐,.'・()/]+")
_SUFFIX = re.compile(r"(?<=.)([都府県市町村区]|地方|prefecture|city|town|village|region)$")
_KANA_SUFFIX = re.compile(r"(?<=.)(けん|ちょう|まち|むら|そん|[とふしく])$")
_ROMAN_SUFFIXES = {
    "都": ("to",), "府": ("fu",), "県": ("ken",), "市": ("shi",),
    "区": ("ku", "ward"), "町": ("cho", "machi"), "村": ("mura", "son"),
}  # fmt: skip
_DISTRICT = re.compile(r"^.{1,5}?郡(?=.+[町村]$)")


@lru_cache(maxsize=16384)
def spelling(text: str) -> str:
    """One spelling for all ways of typing a name: width, case, kana, spaces and punctuation."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text).casefold().translate(_SPELLING))


def _full_names(place: Place) -> Iterator[str]:
    english = spelling(place.english)
    yield from (spelling(place.name), english, spelling(place.kana))
    if english:
        stem = _SUFFIX.sub("", english)
        yield from (stem + suffix for suffix in _ROMAN_SUFFIXES.get(place.name[-1], ()))


def _short_names(place: Place) -> Iterator[str]:
    yield _SUFFIX.sub("", spelling(place.name))
    yield _SUFFIX.sub("", spelling(place.english))
    yield _KANA_SUFFIX.sub("", place.kana)


_PREFECTURE_NAMES = {
    name: code
    for code, place in PREFECTURES.items()
    for name in (*_full_names(place), f"{spelling(place.english)}prefecture", *_short_names(place))
}
_LONGEST_FIRST = sorted(_PREFECTURE_NAMES, key=len, reverse=True)


def qualifications(name: str) -> Iterator[tuple[str, str]]:
    """Each reading as a prefecture's code and a place in it: 東京都府中市, Fuchu City, Tokyo."""
    for prefix in _LONGEST_FIRST:
        if name != prefix and (name.startswith(prefix) or name.endswith(prefix)):
            rest = name.removeprefix(prefix) if name.startswith(prefix) else name.removesuffix(prefix)
            yield _PREFECTURE_NAMES[prefix], rest


def without_district(name: str) -> str:
    return _DISTRICT.sub("", name)


class Gazetteer:
    """Every look-up takes a `spelling` and returns codes. More than one means that it is ambiguous."""

    def __init__(self, table: AreaTable) -> None:
        self.table = table
        self._full: dict[str, list[str]] = {}
        self._short: dict[str, list[str]] = {}
        for code, place in table.places.items():
            if not is_prefecture(code):
                for index, names in ((self._full, _full_names(place)), (self._short, _short_names(place))):
                    for name in set(names) - {""}:
                        index.setdefault(name, []).append(code)
        self._regions = {
            spelling(name): tuple(filter(is_place, codes))
            for place, codes in table.regions.items()
            for name in (place.name, place.name.partition("（")[0], place.english)
        }

    def by_name(self, name: str) -> list[str]:
        if name in _PREFECTURE_NAMES:
            return [_PREFECTURE_NAMES[name]]
        return self._find(self._full, name)

    def by_short_name(self, name: str) -> list[str]:
        """For a name without its 市, 町 or 村."""
        return self._find(self._short, name)

    def region(self, name: str) -> tuple[str, ...]:
        """All the forecast areas of a region such as 東北地方."""
        return self._regions.get(name, ())

    def by_code(self, code: str) -> list[str]:
        table = self.table
        if is_place(code) and is_prefecture(code):
            return [code[:2]]
        if code in table.places:
            return [code]
        local = from_local_government(code)
        # A spreadsheet drops the zero of 011000, which leaves Saitama's local-government code.
        readings = [local, f"0{code}"] if len(code) == 5 and local == code[:2] else [local]
        if len(code) == 7 or (len(code) == 6 and not table.has_municipalities and _may_be_sub_area(code)):
            readings.append(code)
        return [found for found in readings if found and self._may_exist(found, guessed=found == f"0{code}")]

    def search(self, name: str) -> list[str]:
        """Every place whose name holds the spelling or whose code begins with it, exact matches first."""
        exact = self.by_code(name) if name.isdecimal() else self.by_name(name) + self.by_short_name(name)
        partial = [
            code
            for code, place in sorted(self.table.places.items())
            if (len(code) == 2 or not is_prefecture(code))
            and (code.startswith(name) or any(name in spelling(text) for text in place))
        ]
        return list(dict.fromkeys((*exact, *self.region(name), *partial)))

    def similar(self, name: str) -> list[str]:
        """Places that a mistyped name may have meant."""
        if name.isdecimal():
            return [code for code in (f"0{name}",) if code in self.table.places]
        index = self._full | {text: [code] for text, code in _PREFECTURE_NAMES.items()}
        found: list[str] = []
        for prefecture, rest in (*qualifications(name), ("", name)):
            names = [text for text, codes in index.items() if any(c.startswith(prefecture) for c in codes)]
            close = difflib.get_close_matches(rest, names, n=8, cutoff=0.6)
            found += [code for text in close for code in index[text] if code.startswith(prefecture)]
        return list(dict.fromkeys(found))[:8]

    def describe(self, code: str, language: str = "ja") -> str:
        """The place's name with its prefecture, which a route accepts as written."""
        name = self.table.name(code, language)
        if name is None:
            city = self.table.name(city_of(code), language) if len(code) == 7 else None
            return f"{city} ({code})" if city else code
        if is_prefecture(code) or code in FORECAST_AREAS:
            return name
        prefecture = PREFECTURES[code[:2]]
        return f"{name}, {prefecture.english}" if language == "en" else f"{prefecture.name}{name}"

    def _may_exist(self, code: str, *, guessed: bool) -> bool:
        if code in self.table.places:
            return True
        if guessed or not is_place(code):
            return False
        return not self.table.has_municipalities or (len(code) == 7 and bool(self.table.parts(code)))

    def _find(self, index: dict[str, list[str]], name: str) -> list[str]:
        for prefecture, rest in (("", name), *qualifications(name)):
            codes = index.get(rest) or index.get(without_district(rest), [])
            if found := [code for code in codes if code.startswith(prefecture)]:
                return self._distinct(found)
        return []

    def _distinct(self, codes: Iterable[str]) -> list[str]:
        """One of any places that share both name and ground, as the city and sub-area 大阪市 do."""
        kept: list[str] = []
        for code in sorted(codes, key=lambda code: (-len(code), code)):
            if not any(self.table.overlap(code, other) for other in kept):
                kept.append(code)
        return sorted(kept)


def _may_be_sub_area(code: str) -> bool:
    return code[2] == "0" or any(area[:3] == code[:3] for area in FORECAST_AREAS)


@lru_cache(maxsize=2)
def gazetteer(table: AreaTable) -> Gazetteer:
    return Gazetteer(table)
