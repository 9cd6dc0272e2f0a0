"""Judges a marine warning for some points and seas, by the strongest system that is over them."""

from collections.abc import Sequence
from functools import lru_cache

import msgspec
from msgspec import Raw
from msgspec.structs import replace

from handlers.marine.details import MarineDetails
from handlers.marine.kinds import UNNAMED, rank
from handlers.model import Action, Change, InForce, Kind, change_of, pack
from handlers.reach import Place, PlacesOf, Reach, Told


class SeaReach(Reach):
    def seen_from(self, entry: InForce, place: Place) -> Sequence[InForce]:
        return (entry if place.everywhere else replace(entry, kind=self._kind_at(entry, place)),)

    def _kind_at(self, entry: InForce, waters: Place) -> Kind:
        """Unnamed lows share a cell, which has the kind of the worst."""
        systems = _systems(bytes(entry.details)) if entry.area == UNNAMED else ()
        kinds = (kind for kind, details in systems if waters.reaches(replace(entry, details=details)))
        return max(kinds, key=rank, default=entry.kind)

    def tell(
        self, changes: Sequence[Change], before: Sequence[InForce], after: Sequence[InForce], at: PlacesOf
    ) -> Told:
        """A system that only moves is still news where it arrives or leaves."""
        told = {(change.hazard, change.area.code): change for change in changes}
        olds, news = ({(e.hazard, e.area.code): e for e in entries} for entries in (before, after))
        for cell in dict.fromkeys((*told, *(cell for cell in news if cell in olds))):
            change, old, new = told.get(cell), olds.get(cell), news.get(cell)
            if change:
                yield change, [place for place in at(change) if place.everywhere or not (old or new)]
            elif old and new and old.details == new.details:
                continue
            was, now = (
                {place: self._kind_at(entry, place) for place in at(entry) if not place.everywhere}
                if entry
                else {}
                for entry in (old, new)
            )
            for place in was | now:
                entry = new if place in now else old
                if entry and (local := _local_change(entry, change, was.get(place), now.get(place))):
                    yield local, (place,)


@lru_cache(maxsize=32)
def _systems(details: bytes) -> list[tuple[Kind, Raw]]:
    return [
        (system.kind, pack(system)) for system in msgspec.json.decode(details, type=MarineDetails).systems
    ]


def _local_change(entry: InForce, change: Change | None, was: Kind | None, now: Kind | None) -> Change | None:
    """What to tell waters where the cell went from `was` to `now`. `change` is the whole cell's, if any."""
    if change and (change.before, change.after) == (was, now):
        return change
    if was == now:
        return None
    if change and (change.action is Action.WITHDRAWN or not change.before or not change.after):
        action = change.action
    elif was and now:
        action = Action.UPGRADED if rank(now) > rank(was) else Action.DOWNGRADED
        action = Action.CHANGED if rank(now) == rank(was) else action
    else:
        action = Action.IN_FORCE if now else Action.LIFTED
    return change_of(entry, action, was, now)
