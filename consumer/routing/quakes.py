"""Judges an earthquake for one place, by the strongest shaking reported there."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from consumer.events import Change, InForce
from consumer.routing.targets import Item
from handlers.earthquake.tables import intensity, ranked_as, strength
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

    def changes(self) -> list[Change]:
        if not self.after:
            # A place that the full report leaves out was told of its prefecture's shaking. That is not
            # over because it is left out, but it can be withdrawn.
            own = [change for change in self.withdrawn if not change.overview]
            return own or [replace(change, overview=False) for change in self.withdrawn]
        if not self.before:
            return [change_of(entry, Action.ISSUED, None, entry.kind) for entry in self.after]
        old, new = _peak(self.before), _peak(self.after)
        if ranked_as(old) == ranked_as(new):
            return []
        rise = intensity(ranked_as(new)).step - intensity(ranked_as(old)).step
        action = Action.UPGRADED if rise > 0 else Action.DOWNGRADED if rise < 0 else Action.CHANGED
        action = Action.WITHDRAWN if self.withdrawn else action
        return [change_of(entry, action, old, entry.kind) for entry in self.after if entry.kind == new]


def _peak(entries: list[InForce]) -> Kind:
    return max((entry.kind for entry in entries), key=lambda kind: strength(ranked_as(kind)))


def change_of(entry: InForce, action: Action, before: Kind | None, after: Kind | None) -> Change:
    return Change(
        action=action,
        product=entry.product,
        hazard=entry.hazard,
        area=entry.area,
        before=before,
        after=after,
        forecast=entry.forecast,
        details=entry.details,
        story=entry.story,
        concerns=entry.concerns,
        overview=entry.overview,
    )
