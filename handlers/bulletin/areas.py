"""Reads the areas that bulletins are addressed to."""

import re
from collections.abc import Iterable

from handlers.elements import Element, text
from handlers.japan import PREFECTURES
from handlers.model import Area

_CODE = re.compile("[0-9]{6,7}")


def read_areas(elements: Iterable[Element | None], problems: list[str]) -> tuple[Area, ...]:
    """The readable ones, each once."""
    areas = {}
    for element in elements:
        code, name = text(element, "Code"), text(element, "Name")
        if _CODE.fullmatch(code) and code[:2] in PREFECTURES:
            areas[code] = Area(code, name or code)
        else:
            problems.append(f"the area {name[:20]!r} has no usable code: {code[:20]!r}")
    return tuple(areas.values())
