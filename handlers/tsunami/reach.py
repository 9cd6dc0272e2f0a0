"""A coast reaches the towns on it. A warning also reaches those that may lie on a tidal river."""

from functools import cache

from handlers import places
from handlers.model import Severity
from handlers.reach import Item, Reach
from handlers.tsunami.tables import ISLAND_COASTS


class CoastReach(Reach):
    def reaches(self, item: Item, towns: frozenset[str]) -> bool | None:
        coast = places.coasts().get(item.area.code)
        if coast is None:
            return None
        if not coast.towns.isdisjoint(towns):
            return True
        return (
            item.severity.rank >= Severity.URGENT.rank
            and coast.code not in ISLAND_COASTS
            and next(iter(towns))[:2] in prefectures_on(coast.code)
            and self.is_inland(item, towns)
        )

    def is_inland(self, item: Item, towns: frozenset[str]) -> bool:
        return item.area.code in places.coasts() and _coastal().isdisjoint(towns)


@cache
def _coastal() -> frozenset[str]:
    return frozenset().union(*(coast.towns for coast in places.coasts().values()))


@cache
def prefectures_on(coast: str) -> tuple[str, ...]:
    """Empty, so everyone, for a coast that is not listed."""
    listed = places.coasts().get(coast)
    return tuple(sorted({town[:2] for town in listed.towns})) if listed else ()
