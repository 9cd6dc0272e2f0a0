"""The seas that JMA names, with coarse outlines of our own: a telegram gives a named sea no shape.

The outlines err on the large side, overlap, and take in land. They are for routing, not for navigation.
"""

from handlers.data import rows
from handlers.japan import Place

CORNERS = {code: corners for code, _, _, corners in rows("seas")}
"""Of each whole sea, as "longitude,latitude". Its outline is their convex hull."""

_DIVIDED = ("9010", "9020", "9030", "9040", "9050", "9060", "9070", "9240", "9250")
# By the code's last digit: the part's names, and the shares of the sea's width and height that it spans.
PARTS = {
    "1": ("東部", "Eastern", (0.4, 1.0), (0.0, 1.0)),
    "2": ("南部", "Southern", (0.0, 1.0), (0.0, 0.6)),
    "3": ("西部", "Western", (0.0, 0.6), (0.0, 1.0)),
    "4": ("北部", "Northern", (0.0, 1.0), (0.4, 1.0)),
    "5": ("中部", "Central", (0.0, 1.0), (0.1, 0.8)),
}

SEAS = {code: Place(name, english) for code, name, english, _ in rows("seas")}
SEAS |= {
    code[:3] + digit: Place(SEAS[code].name + suffix, f"{prefix} {SEAS[code].english}")
    for code in _DIVIDED
    for digit, (suffix, prefix, _, _) in PARTS.items()
}
"""By code. A code that does not end in 0 is a part of the sea that shares its first three digits."""

SEA_CODES = {place.name: code for code, place in SEAS.items()}
