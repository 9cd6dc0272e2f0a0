"""What an area code says by its digits alone."""

from bisect import bisect_right
from functools import lru_cache

from handlers.japan import PREFECTURES

# A designated city's wards take the local-government codes that follow the city's own.
_DESIGNATED = (
    "01100", "04100", "11100", "12100", "14100", "14130", "14150", "15100", "22100", "22130",
    "23100", "26100", "27100", "27140", "28100", "33100", "34100", "40100", "40130", "43100",
)  # fmt: skip


def is_place(code: str) -> bool:
    """Whether it has the form of a prefecture (2 digits), a forecast area or sub-area (6), or a city (7)."""
    return len(code) in (2, 6, 7) and code.isascii() and code.isdigit() and code[:2] in PREFECTURES


def is_prefecture(code: str) -> bool:
    return not code[2:].strip("0")


@lru_cache(maxsize=8192)
def city_of(code: str) -> str:
    """The whole municipality that a seven-digit code is, or is a part or a ward of."""
    if code[2] == "1":
        city = _DESIGNATED[bisect_right(_DESIGNATED, code[:5]) - 1]
        if city[:2] == code[:2]:
            return f"{city}00"
    return f"{code[:5]}00"


def is_designated(code: str) -> bool:
    return city_of(code)[:5] in _DESIGNATED


def is_ward(code: str) -> bool:
    return city_of(code)[:5] != code[:5]


def from_local_government(code: str) -> str | None:
    """JMA's code for a local-government code of five digits, or of six with the right check digit."""
    if len(code) not in (5, 6) or code[:2] not in PREFECTURES:
        return None
    total = sum(int(digit) * weight for digit, weight in zip(code, (6, 5, 4, 3, 2), strict=False))
    if len(code) == 6 and int(code[5]) != (11 - total % 11) % 10:
        return None
    if code[2:5] == "000":
        return code[:2]
    return f"{code[:5]}00" if code[2] != "0" else None
