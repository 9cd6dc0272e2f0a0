"""Reads the blocks that all volcano telegrams share."""

import re
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from handlers.elements import Element, child, children, descendants, text
from handlers.model import Area
from handlers.telegram import Telegram
from handlers.volcano.details import VolcanoMunicipality, VolcanoPoint

SUBJECT = "volcano"
VOLCANO_CODE = re.compile("[0-9]{3}")

_VOLCANO = "火山名"
_MUNICIPALITY = "市町村等"
_RESPONSE = "防災対応"
_MUNICIPALITY_CODE = re.compile("[0-9]{7}")
_COORDINATE = re.compile(r"([+-])(\d\d)(\d\d(?:\.\d+)?)([+-])(\d{3})(\d\d(?:\.\d+)?)([+-]\d{1,5})?/?")


class VolcanoText(Struct, frozen=True, omit_defaults=True):
    activity: str = ""
    precautions: str = ""
    next_advisory: str = ""
    other: str = ""
    appendix: str = ""
    note: str = ""


def describe(telegram: Telegram) -> VolcanoText:
    content = child(telegram.body, "VolcanoInfoContent")
    return VolcanoText(
        activity=text(content, "VolcanoActivity"),
        precautions=text(content, "VolcanoPrevention"),
        next_advisory=text(content, "NextAdvisory"),
        other=text(content, "OtherInfo"),
        appendix=text(content, "Appendix"),
        note=text(content, "Text") or text(telegram.body, "Text"),
    )


def volcanoes(telegram: Telegram, problems: list[str]) -> Iterator[tuple[Area, Element, Element]]:
    """Each volcano with its Item and its Area element."""
    for _, item, element in _listed(telegram, _VOLCANO):
        code, name = text(element, "Code"), text(element, "Name")
        if VOLCANO_CODE.fullmatch(code):
            yield Area(code, name or code), item, element
        else:
            problems.append(f"the volcano {name[:20]!r} has no usable code: {code[:20]!r}")


def municipalities(telegram: Telegram, problems: list[str]) -> tuple[VolcanoMunicipality, ...]:
    found: dict[str, VolcanoMunicipality] = {}
    for block, item, element in _listed(telegram, _MUNICIPALITY):
        code, name, said = text(element, "Code"), text(element, "Name"), text(item, "Kind", "Name")
        if not _MUNICIPALITY_CODE.fullmatch(code):
            problems.append(f"the municipality {name[:20]!r} has no usable code: {code[:20]!r}")
            continue
        known = found.get(code) or VolcanoMunicipality(code, name)
        found[code] = replace(known, response=said) if _RESPONSE in block else replace(known, warning=said)
    return tuple(found.values())


def municipal_conditions(telegram: Telegram) -> set[str]:
    return {text(item, "Kind", "Condition") for _, item, _ in _listed(telegram, _MUNICIPALITY)}


def location(area: Element) -> tuple[VolcanoPoint | None, int | None]:
    """The position and the elevation. JMA writes degrees and decimal minutes: +3026.60+13013.03+657/."""
    match = _COORDINATE.fullmatch(text(area, "Coordinate"))
    if match is None:
        return None, None
    point = VolcanoPoint("Point", (_degrees(*match.group(4, 5, 6)), _degrees(*match.group(1, 2, 3))))
    return point, int(match[7]) if match[7] else None


def _degrees(sign: str, degrees: str, minutes: str) -> float:
    return round((int(degrees) + float(minutes) / 60) * (-1 if sign == "-" else 1), 4)


def _listed(telegram: Telegram, code_type: str) -> list[tuple[str, Element, Element]]:
    """(block type, Item, Area) from the body, or failing that from the headline, which repeats it."""
    for blocks in (children(telegram.body, "VolcanoInfo"), descendants(telegram.head, "Information")):
        found = [
            (block.get("type", ""), item, area)
            for block in blocks
            for item in children(block, "Item")
            for areas in children(item, "Areas")
            if code_type in areas.get("codeType", "")
            for area in children(areas, "Area")
        ]
        if found:
            return found
    return []
