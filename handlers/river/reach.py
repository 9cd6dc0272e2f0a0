from collections.abc import Sequence
from functools import lru_cache

import msgspec

from handlers.japan import FORECAST_AREAS
from handlers.model import Area
from handlers.reach import Item, Reach
from handlers.river.details import RiverDetails

_decode = lru_cache(maxsize=64)(msgspec.json.Decoder(RiverDetails).decode)

# Rivers cross borders. These sets of prefectures overlap, so that every river lies within one of them.
_CATCHMENTS = (
    {1},
    {*range(2, 10), 15},
    {*range(7, 15), 19},
    {10, *range(14, 25)},
    {18, 21, *range(24, 32), 33},
    {28, *range(31, 36)},
    {*range(36, 40)},
    {*range(40, 47)},
    {47},
)


def prefectures_near(office: str) -> tuple[str, ...]:
    """Those through which one of the office's rivers could run."""
    own = int(office[:2]) if office in FORECAST_AREAS else 0
    return tuple(sorted({f"{number:02}" for each in _CATCHMENTS if own in each for number in each}))


class RiverReach(Reach):
    def areas(self, item: Item) -> Sequence[Area]:
        return item.area, *_decode(bytes(item.details)).rivers

    def districts(self, item: Item) -> Sequence[str]:
        return _decode(bytes(item.details)).other_districts
