"""Names the move from one reading of a cell to the next."""

from datetime import datetime

from consumer.state.records import Cell
from handlers.model import Action, Kind, Reading
from handlers.registry import traits


def rank(kind: Kind | None, step: int) -> tuple[int, int]:
    return (kind.severity.rank, step) if kind else (0, 0)


def lowers(cell: Cell | None, reading: Reading) -> bool:
    return cell is not None and rank(reading.kind, reading.step) < rank(cell.reading.kind, cell.reading.step)


def raises(cell: Cell | None, reading: Reading) -> bool:
    held = rank(cell.reading.kind, cell.reading.step) if cell else rank(None, 0)
    return rank(reading.kind, reading.step) > held


def on_first_sight(reading: Reading, *, direct: bool) -> tuple[Action | None, Kind | None]:
    """The action, and what to call `before`, for a cell never seen."""
    if reading.kind is None:
        # A summary goes on listing a lifting for days.
        return (_ending(reading), reading.last) if reading.last and direct else (None, None)
    if reading.continuing:
        return Action.IN_FORCE, None
    if reading.last is None:
        return Action.ISSUED, None
    if moved := _move(rank(reading.last, reading.last_step), rank(reading.kind, reading.step)):
        return moved, reading.last
    return (Action.IN_FORCE, None) if reading.last == reading.kind else (Action.CHANGED, reading.last)


def between(cell: Cell | None, reading: Reading, now: datetime) -> Action | None:
    """The action for a cell that has been seen, or None if nothing that matters has changed."""
    if cell is None or cell.reading.kind is None:
        return Action.ISSUED if reading.kind else None
    if reading.kind is None:
        return _ending(reading)
    old = cell.reading
    if moved := _move(rank(old.kind, old.step), rank(reading.kind, reading.step)):
        return moved
    if reading.variant != old.variant or not set(reading.marks) <= set(old.marks):
        return Action.CHANGED
    start = reading.forecast.start if reading.forecast else None
    if reading.sooner and start and cell.told_start and max(start, now) + reading.sooner <= cell.told_start:
        return Action.CHANGED
    return None


def _move(before: tuple[int, int], after: tuple[int, int]) -> Action | None:
    if before == after:
        return None
    return Action.UPGRADED if after > before else Action.DOWNGRADED


def _ending(reading: Reading) -> Action:
    return reading.ending or (Action.ENDED if traits(reading.product).forecast else Action.LIFTED)
