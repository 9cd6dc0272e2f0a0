"""The built-in tables of places. `scripts/build_places.py` writes the files, which are read on first use."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

# Only volcano telegrams use this code. It is Tokyo's district of 八丈町 and 青ヶ島村.
DISTRICTS = {"1340000": ("1340100", "1340200")}
# Recently renamed or merged. A town is listed with its 郡, since quarters and other towns share its name.
FORMER_NAMES = {
    "篠山市": "2822100",
    "筑紫郡那珂川町": "4023100",
    "黒川郡富谷町": "0421600",
    "下都賀郡岩舟町": "0920300",
    "岩手郡滝沢村": "0321600",
    "山武郡大網白里町": "1223900",
    "南埼玉郡白岡町": "1124600",
    "愛知郡長久手町": "2323800",
    "石川郡野々市町": "1721200",
}


class Town(NamedTuple):
    """A warning area, a split municipality as a whole, or a ward of a designated city."""

    code: str
    name: str
    kana: str = ""
    english: str = ""
    group: str = ""
    """With `subdivision`, the larger areas that it lies in. Only a warning area has them."""
    subdivision: str = ""
    district: str = ""
    """The 郡 or island that Japan Post writes before the name."""
    region: str = ""
    """Its earthquake region, if earthquake telegrams use this very code."""
    coasts: tuple[str, ...] = ()
    part: str = ""
    """For a ward: the part of its city that it lies in wholly."""


class Feature(NamedTuple):
    """A tsunami coast, an earthquake region, a river or a volcano. JMA lists towns for the first two."""

    code: str
    name: str
    kana: str
    towns: frozenset[str] = frozenset()


def _lines(name: str) -> list[str]:
    lines = Path(__file__).with_name(f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


@cache
def towns() -> Mapping[str, Town]:
    shared: dict[str, str] = {}
    found = {}
    for line in _lines("towns"):
        code, name, kana, english, *rest = line.split("|")
        group, subdivision, district, region, coasts, part = (shared.setdefault(text, text) for text in rest)
        found[code] = Town(
            code, name, kana, english, group, subdivision, district, region, tuple(coasts.split()), part
        )
    return found


@cache
def _designated() -> list[str]:
    """A designated city's wards take the local-government codes that follow the city's own."""
    return [code for code, town in towns().items() if code[2] == "1" and _is_city(town)]


def _is_city(town: Town) -> bool:
    return town.code.endswith("00") and town.name.endswith("市")


@lru_cache(maxsize=8192)
def municipality_of(code: str) -> str:
    """The whole municipality that a seven-digit code is, or is a part or a ward of, listed or not."""
    if code[2] == "1":
        city = _designated()[bisect_right(_designated(), code) - 1]
        if city[:2] == code[:2]:
            return city
    return f"{code[:5]}00"


def is_designated(code: str) -> bool:
    return municipality_of(code) in _designated()


@cache
def _members() -> dict[str, tuple[Town, ...]]:
    found: dict[str, tuple[Town, ...]] = {}
    for code, town in towns().items():
        city = municipality_of(code)
        found[city] = (*found.get(city, ()), town)
    return found


def members(code: str) -> tuple[Town, ...]:
    """The municipality that a code belongs to, then its parts and wards."""
    return _members().get(municipality_of(code), ())


def parts_of(code: str) -> tuple[str, ...]:
    """The warning areas into which a municipality is split. Empty for any other code."""
    if len(code) != 7 or municipality_of(code) != code:
        return ()
    return tuple(town.code for town in members(code) if town.group and town.code != code)


def warning_areas(code: str) -> tuple[str, ...]:
    """Those that a municipality, a part or a ward may lie in."""
    town = towns().get(code)
    if town and (town.group or town.part):
        return (town.part or code,)
    return tuple(member.code for member in members(code) if member.group)


def coasts_of(code: str) -> tuple[str, ...]:
    return _distinct(coast for area in warning_areas(code) for coast in towns()[area].coasts)


def regions_of(code: str) -> tuple[str, ...]:
    own = towns().get(code)
    return (own.region,) if own and own.region else _distinct(town.region for town in members(code))


def _distinct(codes: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(codes) - {""}))


def _features(kind: str, belonging: Iterable[tuple[str, str]] = ()) -> dict[str, Feature]:
    within: dict[str, set[str]] = {}
    for feature, town in belonging:
        within.setdefault(feature, set()).add(town)
    rows = (line.split("|")[1:] for line in _lines("features") if line.startswith(kind))
    return {code: Feature(code, name, kana, frozenset(within.get(code, ()))) for code, name, kana in rows}


@cache
def coasts() -> Mapping[str, Feature]:
    return _features("coast", ((coast, code) for code, town in towns().items() for coast in town.coasts))


@cache
def regions() -> Mapping[str, Feature]:
    return _features("region", ((town.region, code) for code, town in towns().items()))


@cache
def rivers() -> Mapping[str, Feature]:
    return _features("river")


@cache
def volcanoes() -> Mapping[str, Feature]:
    return _features("volcano")


@cache
def _postal_runs() -> dict[str, str]:
    return {line[:3]: line[4:] for line in _lines("postal")}


def is_also_postal(code: str) -> bool:
    """Whether JMA's code for a place is a real postal code too. None of those is of the same place."""
    return code in _postal_runs()["jma"].split()


def at_postal_code(code: str) -> tuple[str, ...]:
    """The municipalities or wards of seven digits. Numbers between two real codes of one place match too."""
    for run in _postal_runs().get(code[:3], "").split():
        span, _, owners = run.partition(":")
        if span[:4] <= code[3:] <= span[-4:]:
            return tuple(f"{owner}00" for owner in owners.split(","))
    return ()
