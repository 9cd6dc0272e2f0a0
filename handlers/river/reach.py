from collections.abc import Sequence
from functools import lru_cache

import msgspec

from handlers.model import Area
from handlers.reach import Item, Reach
from handlers.river.details import RiverDetails

_decode = lru_cache(maxsize=64)(msgspec.json.Decoder(RiverDetails).decode)


class RiverReach(Reach):
    def areas(self, item: Item) -> Sequence[Area]:
        return item.area, *_decode(bytes(item.details)).rivers

    def districts(self, item: Item) -> Sequence[str]:
        return _decode(bytes(item.details)).other_districts
