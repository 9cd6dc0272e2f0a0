"""Judges a marine warning for some points and seas, by the strongest system that is over them."""

from collections.abc import Iterable

from consumer.events import Change, InForce, change_of
from consumer.routing.geometry import systems_in
from consumer.routing.targets import Point, Sea, Target
from handlers.marine.kinds import UNNAMED, rank
from handlers.model import Action, Kind


def kind_over(entry: InForce, targets: Iterable[Target]) -> Kind:
    """For targets that the entry reaches. Unnamed lows share a cell, which has the kind of the worst."""
    if entry.area != UNNAMED:
        return entry.kind
    waters = [target for target in targets if isinstance(target, Point | Sea)]
    systems = systems_in(bytes(entry.details)) if waters else ()
    kinds = (kind for kind, area in systems if any(target.touches(area) for target in waters))
    return max(kinds, key=rank, default=entry.kind)


def local_change(entry: InForce, change: Change | None, was: Kind | None, now: Kind | None) -> Change | None:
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
