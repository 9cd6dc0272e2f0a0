"""Finds the municipality or ward in a postal address."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from consumer.areas.codes import from_local_government, is_ward
from consumer.areas.spelling import plain
from handlers import places
from handlers.japan import PREFECTURES
from handlers.places import municipality_of

_CODE = r"(\d{3})\s*[-‐‑‒–—―−ー]?\s*(\d{4})(?!\d)"
_POSTAL = re.compile(rf"(?:^|(?:〒|郵便番号)[\s:]*){_CODE}", re.ASCII)
_COUNTRY = re.compile("^(日本国?|japan)、?")
_PREFECTURES = {plain(place.name): code for code, place in PREFECTURES.items()}
_STEMS = {name[:-1]: code for name, code in _PREFECTURES.items()}
_DISTRICT = re.compile("^[^市区]{1,5}?郡")
_BEGINNING = re.compile("^.{2,3}[都道府県]|.市(.+区)?$|.郡.+[町村]$")


def split_postal_code(text: str) -> tuple[str, str]:
    """The seven digits of a postal code that leads the text or follows 〒, if there is one, and the rest."""
    text = unicodedata.normalize("NFKC", text).strip()
    match = _POSTAL.search(text)
    if match is None:
        return "", text
    return match[1] + match[2], (text[: match.start()] + text[match.end() :]).strip(" ,、")


@cache
def _beginnings() -> dict[str, list[str]]:
    """All with which an address can begin, after its prefecture."""
    towns = places.towns()
    found: dict[str, list[str]] = {}
    for code, town in towns.items():
        names = set()
        if code == municipality_of(code):
            names = {town.name, town.district + town.name}
            # No address in 東村山郡 lies in 東村.
            found.setdefault(plain(town.district), [])
        elif is_ward(code):
            names = {town.name, town.name.removeprefix(towns[municipality_of(code)].name)}
        for name in names:
            found.setdefault(plain(name), []).append(code)
    return found | {plain(name): [code] for name, code in places.FORMER_NAMES.items()}


@cache
def _longest() -> dict[str, int]:
    """By its first two characters, how long a beginning can be."""
    return {name[:2]: len(name) for name in sorted(_beginnings(), key=len)}


def read_address(name: str) -> tuple[list[str], str]:
    """The municipalities or wards in which a `spelling` may lie, and what follows their name.

    The rest never picks a part of a split municipality: 日高川町中津川 does not lie in 日高川町中津.
    """
    name = _COUNTRY.sub("", name)
    if prefecture := _prefecture_at_start(name):
        return _after_prefecture(_PREFECTURES[prefecture], name[len(prefecture) :])
    codes, rest = _after_prefecture("", name)
    for length in (2, 3):
        if name[:length] in _STEMS:
            others, after = _after_prefecture(_STEMS[name[:length]], name[length:])
            # The longest name decides here too: 千葉市川市 is not in 千葉市.
            if others and (not codes or len(after) < len(rest)):
                codes, rest = others, after
    return codes, rest


def _prefecture_at_start(name: str) -> str:
    return next((name[:n] for n in (3, 4) if name[:n] in _PREFECTURES), "")


def _after_prefecture(prefecture: str, text: str) -> tuple[list[str], str]:
    codes, length = _leading(text, prefecture)
    if not codes and (district := _DISTRICT.match(text)):
        text = text[district.end() :]
        codes, length = _leading(text, prefecture)
        # A town may have changed its 郡. But a town of another 郡 is another town.
        codes = [code for code in codes if prefecture or (code[:2], district[0]) in _districts()]
    return (codes, text[length:]) if codes else ([], "")


class Located(NamedTuple):
    """What the beginning of an address says."""

    prefecture: str
    """Its code, if it is written."""
    codes: tuple[str, ...]
    rest: str
    is_certain: bool = False
    """It is no bare 町 or 村, which may be a quarter of any city, and no ward that several cities have."""
    begins_anew: bool = False
    """It names its prefecture, its 郡 or a 市."""

    @property
    def is_town(self) -> bool:
        return bool(self.codes) and not self.rest

    @property
    def areas(self) -> tuple[str, ...]:
        return self.codes or tuple(filter(None, [self.prefecture]))


@lru_cache(maxsize=4096)
def locate(address: str) -> Located:
    name = _COUNTRY.sub("", plain(split_postal_code(address)[1]))
    written = _prefecture_at_start(name)
    codes, rest = read_address(name)
    if not codes:
        return Located(_PREFECTURES.get(written, ""), (), name[len(written) :])
    head = name.removesuffix(rest)
    anew = bool(_BEGINNING.search(head))
    certain = anew or (head.endswith("区") and len(codes) == 1)
    return Located(_PREFECTURES.get(written, ""), tuple(codes), rest, certain, anew)


def town_of_code(text: str, digits: int) -> str:
    """JMA's code for a local-government code that may have lost its leading zero. Empty if there is none."""
    text = text.removesuffix(".0")
    code = from_local_government(text.zfill(digits)) if re.fullmatch("[0-9]{4,6}", text) else None
    if code is None or len(code) == 2 or code in places.towns():
        return code or ""
    # A ward that is no more lies in its city all the same.
    return municipality_of(code) if is_ward(code) else ""


@cache
def _districts() -> set[tuple[str, str]]:
    return {(code[:2], plain(town.district)) for code, town in places.towns().items() if town.district}


def split_restart(address: str) -> tuple[str, str, list[str]]:
    """Where an address that is joined from columns begins again: the text before, from there, and its codes.

    A bare 町 is no beginning, for quarters have such names too.
    """
    words, start, found = address.split(), 0, list[str]()
    for count in range(1, len(words)):
        if read_address(plain("".join(words[start:count])))[1]:
            break  # The street has begun.
        codes, rest = read_address(name := plain("".join(words[count:])))
        if codes and _BEGINNING.search(name.removesuffix(rest)):
            start, found = count, codes
    return " ".join(words[:start]), " ".join(words[start:]), found


def _leading(text: str, prefecture: str) -> tuple[list[str], int]:
    """The longest name decides: 四日市市, 大町市, 東村山市."""
    beginnings = _beginnings()
    for length in range(min(len(text), _longest().get(text[:2], 0)), 1, -1):
        if (codes := beginnings.get(text[:length])) is not None:
            within = [code for code in codes if code.startswith(prefecture)]
            if within or not codes:
                return within, length
    return [], 0


def site_of(code: str) -> str:
    """A ward stands for its part of a split city where the table can tell, else for the whole city."""
    areas = places.warning_areas(code) if len(code) == 7 and is_ward(code) else (code,)
    return areas[0] if len(areas) == 1 else municipality_of(code)
