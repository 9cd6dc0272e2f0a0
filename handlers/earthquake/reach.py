"""Judges an earthquake for one place, by the strongest shaking reported there."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec
from msgspec.structs import replace

from handlers.earthquake.details import QuakeDetails
from handlers.earthquake.tables import REGIONAL, intensity, ranked_as, strength
from handlers.model import Action, Change, InForce, Kind, change_of
from handlers.reach import Item, Place, PlacesOf, Reach, Told


class QuakeReach(Reach):
    def tell(
        self, changes: Sequence[Change], before: Sequence[InForce], after: Sequence[InForce], at: PlacesOf
    ) -> Told:
        for change in changes:
            # What concerns everyone (a quake abroad, an advisory) is nobody's own shaking.
            yield change, [place for place in at(change) if place.everywhere or change.concerns == ()]
        withdrawn = [change for change in changes if change.action is Action.WITHDRAWN]
        views: dict[tuple[Place, str], _View] = defaultdict(_View)

        def views_of(item: Item) -> list[_View]:
            places = at(item) if item.concerns != () else ()
            return [views[place, item.story] for place in places if not place.everywhere]

        for entry in before:
            for view in views_of(entry):
                view.before.append(entry)
        for entry in after:
            for view in views_of(entry):
                view.after.append(entry)
        for change in withdrawn:
            for view in views_of(replace(change, overview=False)):
                view.withdrawn.append(change)
        yield from (
            (change, (place,)) for (place, _), view in views.items() for change in view.changes(place)
        )


@dataclass
class _View:
    """The entries of one quake that match one place."""

    before: list[InForce] = field(default_factory=list)
    after: list[InForce] = field(default_factory=list)
    withdrawn: list[Change] = field(default_factory=list)

    def changes(self, place: Place) -> list[Change]:
        if not self.after:
            # A place that the full report leaves out was told of its prefecture's shaking. That is not
            # over because it is left out, but it can be withdrawn.
            own = [change for change in self.withdrawn if not change.overview]
            return own or [replace(change, overview=False) for change in self.withdrawn]
        before, after = _own(self.before, place), _own(self.after, place)
        if not before:
            return [change_of(entry, Action.ISSUED, None, entry.kind) for entry in after]
        old, new = _peak(before), _peak(after)
        if ranked_as(old) == ranked_as(new):
            return []
        rise = intensity(ranked_as(new)).step - intensity(ranked_as(old)).step
        action = Action.UPGRADED if rise > 0 else Action.DOWNGRADED if rise < 0 else Action.CHANGED
        action = Action.WITHDRAWN if self.withdrawn else action
        strongest = [entry for entry in after if entry.kind == new]
        was_regional = not any(_is_town(entry) for entry in before if entry.kind == old)
        if was_regional and all(map(_is_town, strongest)) and not old.condition:
            old = replace(old, condition=REGIONAL)
        return [change_of(entry, action, old, entry.kind) for entry in strongest]


def _is_town(entry: InForce) -> bool:
    return entry.concerns is None


def _own(entries: list[InForce], place: Place) -> list[InForce]:
    """A municipality with a value of its own is no longer judged by its prefecture's other regions."""
    towns = list(filter(_is_town, entries))
    if not (place.is_municipality and towns):
        return entries
    regions = {msgspec.json.decode(town.details, type=QuakeDetails).region for town in towns}
    return [entry for entry in entries if _is_town(entry) or None in regions or entry.area.code in regions]


def _peak(entries: list[InForce]) -> Kind:
    return max((entry.kind for entry in entries), key=lambda kind: strength(ranked_as(kind)))
