"""Judges an earthquake for one place, by the strongest shaking reported there."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import msgspec
from msgspec.structs import replace

from handlers import places
from handlers.earthquake.details import QuakeDetails
from handlers.earthquake.tables import NO_READING, REGIONAL, intensity, ranked_as, strength
from handlers.model import Action, Area, Change, InForce, change_of, pack
from handlers.reach import Item, Place, PlacesOf, Reach, Told

_decode = lru_cache(maxsize=256)(msgspec.json.Decoder(QuakeDetails).decode)


class QuakeReach(Reach):
    def reaches(self, item: Item, towns: frozenset[str]) -> bool | None:
        region = places.regions().get(item.area.code)
        if region is None or next(iter(region.towns))[:2] not in (item.concerns or ()):
            return None
        own = region.towns & towns
        if not own or not item.overview:
            return bool(own)
        return own.issubset(_decode(bytes(item.details)).no_reading)

    def seen_from(self, entry: InForce, place: Place) -> Sequence[InForce]:
        """A region that is given by municipality speaks only for those that have no reading."""
        if not entry.overview or place.everywhere:
            return (entry,)
        return _without_reading(entry, _decode(bytes(entry.details)).no_reading, place)

    def tell(
        self, changes: Sequence[Change], before: Sequence[InForce], after: Sequence[InForce], at: PlacesOf
    ) -> Told:
        for change in changes:
            # What concerns everyone (a quake abroad, an advisory) is nobody's own shaking.
            yield change, [place for place in at(change) if place.everywhere or change.concerns == ()]
        views: dict[tuple[Place, str], _View] = defaultdict(_View)

        def local(item: Item) -> list[Place]:
            return [place for place in at(item) if not place.everywhere] if item.concerns != () else []

        for entry in before:
            for place in local(entry):
                views[place, entry.story].before += self.seen_from(entry, place)
        for entry in after:
            for place in local(entry):
                views[place, entry.story].after += self.seen_from(entry, place)
        for change in (change for change in changes if change.action is Action.WITHDRAWN):
            for place in local(replace(change, overview=False)):
                views[place, change.story].withdrawn.append(change)
        going_on = {entry.story for entry in after}
        for (place, story), view in views.items():
            if not view.after and not view.withdrawn and place.is_municipality and story in going_on:
                view.after = _left_out(view.before, place)
            yield from ((change, (place,)) for change in view.changes(place))


def _without_reading(region: InForce, towns: Sequence[str], place: Place) -> list[InForce]:
    """The region's intensity, as the entries of those of the towns that lie in the place."""
    details = pack(replace(_decode(bytes(region.details)), region=region.area.code, no_reading=()))
    kind = replace(region.kind, condition=NO_READING)
    common = replace(region, kind=kind, details=details, concerns=None, overview=False)
    named = (Area(code, places.towns()[code].name) for code in towns if code in places.towns())
    return list(filter(place.reaches, (replace(common, area=area) for area in named)))


def _left_out(before: Sequence[InForce], place: Place) -> list[InForce]:
    """What stands for a town whose whole region the full report leaves out, or whose region is unknown."""
    found = []
    for entry in before:
        if not _is_town(entry):
            region = places.regions().get(entry.area.code)
            towns = _without_reading(entry, sorted(region.towns), place) if region else []
            found += towns or [replace(entry, kind=replace(entry.kind, condition=NO_READING))]
    return found


@dataclass
class _View:
    """The entries of one quake that match one place."""

    before: list[InForce] = field(default_factory=list)
    after: list[InForce] = field(default_factory=list)
    withdrawn: list[Change] = field(default_factory=list)

    def changes(self, place: Place) -> list[Change]:
        if not self.after:
            own = [change for change in self.withdrawn if not change.overview]
            return own or [replace(change, overview=False) for change in self.withdrawn]
        if not self.before:
            return [change_of(entry, Action.ISSUED, None, entry.kind) for entry in self.after]
        old, new = max(self.before, key=_weight), max(self.after, key=_weight)
        is_outcome = place.is_municipality and _REGIONAL != _basis(new) != _basis(old)
        if ranked_as(old.kind) == ranked_as(new.kind) and not is_outcome:
            return []
        rise = intensity(ranked_as(new.kind)).step - intensity(ranked_as(old.kind)).step
        action = Action.UPGRADED if rise > 0 else Action.DOWNGRADED if rise < 0 else Action.CHANGED
        action = Action.WITHDRAWN if self.withdrawn else action
        was = old.kind
        if _basis(old) == _REGIONAL != _basis(new) and not was.condition:
            was = replace(was, condition=REGIONAL)
        return [change_of(entry, action, was, entry.kind) for entry in self.after if entry.kind == new.kind]


_REGIONAL, _WITHOUT_READING, _MEASURED = range(3)


def _is_town(entry: InForce) -> bool:
    return entry.concerns is None


def _basis(entry: InForce) -> int:
    return (
        _WITHOUT_READING
        if entry.kind.condition == NO_READING
        else _MEASURED
        if _is_town(entry)
        else _REGIONAL
    )


def _weight(entry: InForce) -> tuple[tuple[int, bool, str], int]:
    return strength(ranked_as(entry.kind)), _basis(entry)
