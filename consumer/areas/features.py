"""The names of what is not a place on land: seas, tsunami coasts, rivers and volcanoes."""

from consumer.areas.names import spelling
from handlers.marine import SEAS
from handlers.model import Product
from handlers.river.kinds import NAME_FORM as RIVER
from handlers.tsunami.tables import COAST_NAMES
from handlers.volcano.tables import NAME_FORM as VOLCANO
from handlers.volcano.tables import OTHER_NAMES

COASTS = COAST_NAMES
_OTHER_VOLCANOES = spelling(OTHER_NAMES).split("|")
_ALSO_ON_LAND = ("9330",)
"""小笠原諸島 means the islands; their waters go by the code."""

COAST_CODES = {spelling(name): code for code, name in COASTS.items()}
SEA_CODES = {code: code for code in SEAS} | {
    spelling(name): code for code, sea in SEAS.items() if code not in _ALSO_ON_LAND for name in sea if name
}


def looks_like(name: str) -> Product | None:
    """Whether a spelling is plainly a river's or a volcano's. Neither is in a table that keiho has."""
    if name in _OTHER_VOLCANOES or VOLCANO.fullmatch(name):
        return Product.VOLCANO
    return Product.RIVER if RIVER.fullmatch(name) else None
