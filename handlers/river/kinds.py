"""The kinds of a river forecast. The code decides: 22 has 解除 in its name and is in force."""

from handlers.elements import Element, text
from handlers.model import Kind, Severity
from handlers.unknown import severity_from_name

HAZARD = "flood"
LIFTED = "10"
FLOODWATER_FORECAST = "53"
FOLLOW_UPS = frozenset({"21", "22", "31", "41"})
TOP_LEVEL = 5

_SEVERITIES = {2: Severity.ADVISORY, 3: Severity.WARNING, 4: Severity.URGENT, 5: Severity.EMERGENCY}
_KINDS = {
    "20": (2, "レベル２氾濫注意報"),
    "21": (2, "レベル２氾濫注意報"),
    "22": (2, "レベル２氾濫注意報（警報解除）"),
    "30": (3, "レベル３氾濫警報"),
    "31": (3, "レベル３氾濫警報"),
    "40": (4, "レベル４氾濫危険警報"),
    "41": (4, "レベル４氾濫危険警報"),
    "51": (5, "レベル５氾濫特別警報"),
    "53": (5, "レベル５氾濫特別警報（氾濫水の予報）"),
}


def is_known(code: str) -> bool:
    return code == LIFTED or code in _KINDS


def name_of(code: str) -> str:
    return _KINDS[code][1] if code in _KINDS else "レベル２氾濫注意報解除"


def read_kind(element: Element | None) -> Kind | None:
    code, name = text(element, "Code"), text(element, "Name")
    if code == LIFTED or not (code or name):
        return None
    if code in _KINDS:
        level, usual_name = _KINDS[code]
        return Kind(code, name or usual_name, _SEVERITIES[level], level)
    return Kind(code, name or code, severity_from_name(name), None)
