"""Judges an earthquake for one place, by the strongest shaking reported there."""

from collections.abc import Sequence

from consumer.events import Change, InForce
from consumer.routing.targets import Item
from handlers.model import Action, Kind, Product

_SCALE = {code: step for step, code in enumerate(("1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"), 1)}


def is_shaking(item: Item) -> bool:
    """Whether it is one place's share of a quake, rather than news for everyone."""
    return item.product is Product.EARTHQUAKE and item.concerns != ()


def peak_changes(
    changes: Sequence[Change], before: Sequence[InForce], after: Sequence[InForce]
) -> list[Change]:
    """What to tell one place, given the changes and entries of one quake that match it."""
    withdrawn = [change for change in changes if change.action is Action.WITHDRAWN]
    if not after:
        # A place that a later report leaves out has not stopped having shaken.
        return withdrawn
    if not before:
        return [_told(entry, Action.ISSUED, None) for entry in after]
    old, new = (max((entry.kind for entry in side), key=_rank) for side in (before, after))
    if _rank(old) == _rank(new):
        return []
    action = Action.UPGRADED if _rank(new) > _rank(old) else Action.DOWNGRADED
    peaks = (entry for entry in after if _rank(entry.kind) == _rank(new))
    return [_told(entry, Action.WITHDRAWN if withdrawn else action, old) for entry in peaks]


def _rank(kind: Kind) -> tuple[int, int]:
    return kind.severity.rank, _SCALE.get(kind.code, 0)


def _told(entry: InForce, action: Action, before: Kind | None) -> Change:
    return change_of(entry, action, before, entry.kind)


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
