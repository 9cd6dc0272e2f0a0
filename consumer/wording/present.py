"""Sets news that has waited beside what stands now. Events pass a filter, so only the state can tell."""

from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import replace

from consumer.events import Change, InForce, change_of
from consumer.routing.scope import Scope
from consumer.situation import Situation
from consumer.state.records import key_of
from consumer.wording.groups import shown
from consumer.wording.layouts import lasts
from handlers.handler import SUMMARY_LAG
from handlers.model import Action, rank
from handlers.registry import traits
from handlers.traits import Spared


def what_followed(change: Change, told_at: datetime, situation: Situation, scope: Scope) -> Change | None:
    """The move from what an event said of a cell to what stands there now, if that differs."""
    state, key = situation.state, key_of(change)
    if not lasts(change) or not has_reached(situation, change, told_at):
        return None
    entries = state.entries([state.cells[key]] if key in state.cells else ())
    if traits(change.product).reach.at_sea and scope.covers(change):
        # A storm that has moved on is over for these waters.
        entries = list(scope.seen(entries))
    now = max(entries, key=lambda entry: entry.severity.rank, default=None)
    if shown(now.kind if now else None) == shown(change.after):
        return None
    if now is None:
        return replace(change, action=_ending(situation, change), before=change.after, after=None)
    if change.after is None:
        action = Action.ISSUED
    elif rank(now.kind) == rank(change.after):
        action = Action.CHANGED
    else:
        action = Action.UPGRADED if rank(now.kind) > rank(change.after) else Action.DOWNGRADED
    return change_of(now, action, change.after, now.kind)


def same_kinds(one: Iterable[InForce], other: Iterable[InForce]) -> bool:
    return {(key_of(e), shown(e.kind)) for e in one} == {(key_of(e), shown(e.kind)) for e in other}


def has_reached(situation: Situation, change: Change, told_at: datetime) -> bool:
    """False for a state that could not be refreshed, and is older than the event."""
    state, key = situation.state, key_of(change)
    cell, stamp = state.cells.get(key), state.stamp_of(key)
    if cell and cell.ledger is not None and (ledger := state.ledgers.get((change.product, cell.ledger))):
        return ledger.drawn_at >= told_at
    if stamp is None:
        return situation.is_current
    return stamp.at >= told_at or (not stamp.direct and stamp.at + SUMMARY_LAG >= told_at)


def _ending(situation: Situation, change: Change) -> Action:
    if traits(change.product).forecast:
        return Action.ENDED
    stamp = situation.state.stamp_of(key_of(change))
    if stamp and stamp.cancels:
        return Action.WITHDRAWN
    # JMA never lifts these: they run out.
    return Action.EXPIRED if Spared.EXPIRY in traits(change.product).spared else Action.LIFTED
