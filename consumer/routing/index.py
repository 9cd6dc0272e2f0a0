"""Finds the targets that an item reaches without asking every one of them."""

from collections.abc import Iterable

from consumer.areas.table import AreaTable
from consumer.routing.targets import Item, Land, Target, places_of
from handlers.model import Area, Product

_REMEMBERED = 20_000


class TargetIndex:
    def __init__(self, targets: Iterable[Target], table: AreaTable) -> None:
        self._table = table
        self._all = list(targets)
        self._by_prefecture: dict[str, list[Target]] = {}
        for target in self._all:
            self._by_prefecture.setdefault(target.code[:2] if isinstance(target, Land) else "", []).append(
                target
            )
        self._known: dict[tuple[Area, bool, bool], tuple[Target, ...]] = {}

    def reached_by(self, item: Item) -> tuple[Target, ...]:
        if item.concerns is not None or item.product in _BY_DETAILS:
            return self._find(item)
        key = (item.area, item.overview, item.product is Product.EARTHQUAKE)
        if key not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            self._known[key] = self._find(item)
        return self._known[key]

    def _find(self, item: Item) -> tuple[Target, ...]:
        candidates = self._all
        places = places_of(item)
        if places or item.product is Product.MARINE:
            prefectures = {"", *(place[:2] for place in places)}
            candidates = [target for key in prefectures for target in self._by_prefecture.get(key, ())]
        return tuple(target for target in candidates if target.reaches(item, self._table))


_BY_DETAILS = frozenset({Product.MARINE, Product.RIVER, Product.TSUNAMI, Product.VOLCANO})
