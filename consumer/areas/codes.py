"""What an area code says by its digits alone."""

from handlers.japan import PREFECTURES
from handlers.places import municipality_of


def is_place(code: str) -> bool:
    """Whether it has the form of a prefecture (2 digits), a forecast area or sub-area (6), or a city (7)."""
    return len(code) in (2, 6, 7) and code.isascii() and code.isdigit() and code[:2] in PREFECTURES


def is_prefecture(code: str) -> bool:
    return not code[2:].strip("0")


def is_ward(code: str) -> bool:
    return municipality_of(code)[:5] != code[:5]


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
