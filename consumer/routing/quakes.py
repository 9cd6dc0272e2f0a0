"""Judges an earthquake for one place, by the strongest shaking reported there."""

from dataclasses import dataclass, field

import msgspec
from msgspec.structs import replace

from consumer.events import Change, InForce, change_of
from consumer.routing.targets import Item, Land, Named, Target
from handlers.earthquake.details import QuakeDetails
from handlers.earthquake.tables import REGIONAL, intensity, ranked_as, strength
from handlers.model import Action, Kind, Product


def is_shaking(item: Item) -> bool:
    """Whether it is one place's share of a quake, rather than news for everyone."""
    return item.product is Product.EARTHQUAKE and item.concerns != ()


@dataclass
class View:
    """The entries of one quake that match one place."""

    before: list[InForce] = field(default_factory=list)
    after: list[InForce] = field(default_factory=list)
    withdrawn: list[Change] = field(default_factory=list)

    def changes(self, place: Target) -> list[Change]:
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


def _own(entries: list[InForce], place: Target) -> list[InForce]:
    """A municipality with a value of its own is no longer judged by its prefecture's other regions."""
    municipal = (
        len(place.code) == 7
        if isinstance(place, Land)
        else isinstance(place, Named) and place.is_municipality
    )
    towns = list(filter(_is_town, entries))
    if not (municipal and towns):
        return entries
    regions = {msgspec.json.decode(town.details, type=QuakeDetails).region for town in towns}
    return [entry for entry in entries if _is_town(entry) or None in regions or entry.area.code in regions]


def _peak(entries: list[InForce]) -> Kind:
    return max((entry.kind for entry in entries), key=lambda kind: strength(ranked_as(kind)))
