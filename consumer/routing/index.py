"""Finds the targets that an item reaches without asking every one of them."""

from collections.abc import Iterable

from consumer.areas.table import AreaTable
from consumer.routing.targets import AT_SEA, Land, Target, places_of
from handlers.model import Area
from handlers.places import municipality_of
from handlers.reach import Item
from handlers.registry import traits

_REMEMBERED = 20_000
_FEW = 4


class TargetIndex:
    def __init__(self, targets: Iterable[Target], table: AreaTable) -> None:
        self._table = table
        self._all = list(targets)
        self._by_prefecture: dict[str, list[Target]] = {}
        self._by_city: dict[str, list[Target]] = {}
        """Places that are larger than a city go by their prefecture."""
        for target in self._all if len(self._all) > _FEW else ():
            code = target.code if isinstance(target, Land) else ""
            self._by_prefecture.setdefault(code[:2], []).append(target)
            self._by_city.setdefault(municipality_of(code) if len(code) == 7 else code[:2], []).append(target)
        self._known: dict[tuple[Area, bool], tuple[Target, ...]] = {}

    def reached_by(self, item: Item) -> tuple[Target, ...]:
        if not self._by_city:
            return self._among(self._all, item)
        reach = traits(item.product).reach
        if item.concerns is not None or reach.at_sea or reach.code_lengths:
            return self._among(self._near(item), item)
        key = (item.area, item.overview)
        if (found := self._known.get(key)) is None:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            found = self._known[key] = self._among(self._near(item), item)
        return found

    def _near(self, item: Item) -> list[Target]:
        places = places_of(item)
        if not places and item.product not in AT_SEA:
            return self._all
        index, keys = self._by_prefecture, dict.fromkeys(("", *(place[:2] for place in places)))
        if item.concerns is None and places and len(places[0]) == 7:
            index, keys[municipality_of(places[0])] = self._by_city, None
        return [target for key in keys for target in index.get(key, ())]

    def _among(self, targets: list[Target], item: Item) -> tuple[Target, ...]:
        return tuple(target for target in targets if target.reaches(item, self._table))
