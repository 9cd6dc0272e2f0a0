"""Finds the targets that an item reaches without asking every one of them."""

from collections.abc import Iterable

from consumer.areas.table import AreaTable
from consumer.routing.targets import AT_SEA, Land, Target, places_of
from handlers.model import Area
from handlers.reach import Item
from handlers.registry import traits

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
        reach = traits(item.product).reach
        if item.concerns is not None or reach.at_sea or reach.code_lengths:
            return self._find(item)
        key = (item.area, item.overview, reach.short_names)
        if key not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            self._known[key] = self._find(item)
        return self._known[key]

    def _find(self, item: Item) -> tuple[Target, ...]:
        candidates = self._all
        places = places_of(item)
        if places or item.product in AT_SEA:
            prefectures = {"", *(place[:2] for place in places)}
            candidates = [target for key in prefectures for target in self._by_prefecture.get(key, ())]
        return tuple(target for target in candidates if target.reaches(item, self._table))
