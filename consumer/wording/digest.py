"""Reduces a backlog of events to what moved in all, and the peaks passed on the way."""

from collections.abc import Callable, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from consumer.events import Change, ChangeEvent, Event, SnapshotEvent
from consumer.state.records import CellKey, key_of
from consumer.state.state import State
from consumer.wording.groups import Move, move_of, standing
from handlers.model import Action, rank
from handlers.registry import is_forecast, traits

_RISES = (Action.ISSUED, Action.UPGRADED, Action.IN_FORCE)


class Summary(Struct, frozen=True):
    moved: list[tuple[Change, datetime]]
    """Each cell's move from before the first event to after the last, and when it last moved."""
    peaks: list[Change]
    """The highest rise of each cell that has come down from it since."""
    unmoved: list[Change]
    """The rest of the last snapshot."""


def summarise(events: Sequence[Event], followed: Callable[[Change, datetime], Change | None]) -> Summary:
    """`followed` gives the move from a cell's last event to the present, which the route may not have got."""
    steps: dict[CellKey, list[Change]] = {}
    times: dict[CellKey, datetime] = {}
    pictured: dict[CellKey, Change] = {}
    for event in events:
        if isinstance(event, ChangeEvent):
            for change in event.data.changes:
                steps.setdefault(cell := key_of(change), []).append(change)
                times[cell] = event.time
        elif isinstance(event, SnapshotEvent):
            pictured = {key_of(entry): standing(entry) for entry in event.data.in_force}
    current = dict(steps)
    for cell, found in steps.items():
        if later := followed(found[-1], times[cell]):
            found.append(later)
            if cell in pictured:
                # The snapshot has the last word, as over an old event that was sent again.
                del current[cell]
    return Summary(
        moved=[(net, times[cell]) for cell, found in current.items() if (net := _net(found))],
        peaks=[peak for found in steps.values() if (peak := _peak(found))],
        unmoved=[change for cell, change in pictured.items() if cell not in current],
    )


def over_present_warning(change: Change, state: State) -> Change:
    """A forecast that has waited is set beside the warning in force now, not the one in force then."""
    # One that ended unfulfilled names no warning, and a later one must not make it come true.
    if change.forecast is None or move_of(change) is Move.ENDED:
        return change
    warning = state.warning_at(change.hazard, change.area.code)
    return replace(change, forecast=replace(change.forecast, in_force=warning))


def _net(steps: Sequence[Change]) -> Change | None:
    before, last = steps[0].before, steps[-1]
    if last.after is None and before is None and len(steps) > 1 and is_forecast(last):
        return None  # Nobody heard of it.
    if len(steps) == 1 or last.action is Action.WITHDRAWN:
        return last
    if last.after is None:
        return replace(last, before=max(before, last.before, key=rank))
    if before is None:
        action = Action.IN_FORCE if steps[0].action is last.action is Action.IN_FORCE else Action.ISSUED
    elif rank(before) != rank(last.after):
        action = Action.UPGRADED if rank(last.after) > rank(before) else Action.DOWNGRADED
    elif len({step.action for step in steps}) == 1:
        action = last.action
    elif before == last.after and last.action is not Action.CHANGED:
        action, before = Action.IN_FORCE, None
    else:
        action = Action.CHANGED
    return replace(last, action=action, before=before)


def _peak(steps: Sequence[Change]) -> Change | None:
    if len(steps) == 1:
        return None
    # A forecast that was lowered and an intensity that was revised never happened.
    if is_forecast(steps[0]) or traits(steps[0].product).momentary:
        return None
    rises = [
        step
        for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True)
        if step.action in _RISES and following.action is not Action.WITHDRAWN
    ]
    peak = max(rises, key=lambda step: rank(step.after), default=None)
    return replace(peak, before=None) if peak and rank(peak.after) > rank(steps[-1].after) else None
