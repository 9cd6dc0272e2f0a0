"""Prefectures and forecast areas, and which of them an area code lies in."""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

from handlers.data import rows


class Place(NamedTuple):
    name: str
    english: str
    kana: str = ""


PREFECTURES = {code: Place(*names) for code, *names in rows("prefectures")}

_DIVIDED = ("01", "46", "47")
_DIVISIONS = rows("forecast_areas")

FORECAST_AREAS = {f"{code}0000": place for code, place in PREFECTURES.items() if code not in _DIVIDED}
FORECAST_AREAS |= {code: Place(name, english) for code, name, english, _ in _DIVISIONS}

_RUNS = sorted((start, area) for area, _, _, starts in _DIVISIONS for start in starts.split())
"""In the divided prefectures: the local-government codes at which each forecast area's runs begin."""


@lru_cache(maxsize=8192)
def forecast_area_of(code: str) -> str:
    """The forecast area of a municipality (7 digits) or sub-area (6).

    A code for the whole of a divided prefecture (010000) has none, and is returned as it is.
    """
    prefecture = code[:2]
    if prefecture not in _DIVIDED:
        return f"{prefecture}0000"
    if code in FORECAST_AREAS or not code[2:].strip("0"):
        return code.ljust(6, "0")[:6]
    if len(code) == 7:
        start, area = _RUNS[bisect_right(_RUNS, (code[:5], "~")) - 1]
        return area if start[:2] == prefecture else f"{prefecture}0000"
    if prefecture == "46":
        return "460040" if code.startswith("46004") else "460100"
    if code.startswith("014"):
        return "014030" if code.startswith("01403") else "014100"
    return f"{code[:3]}000"
