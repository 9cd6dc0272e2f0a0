"""The pure steps that move the state: a telegram, the passing of time, and tidying up."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from consumer.state.direct import Application
from consumer.state.draft import Draft, Outcome, run_out
from consumer.state.ledgers import apply_parts, redraw
from consumer.state.records import FORGET_AFTER, Floor, LedgerKey
from consumer.state.state import State
from consumer.state.summary import SummaryApplication
from handlers.registry import Parsed, folds, traits

UNLISTED_AFTER = timedelta(days=7)


def diff(state: State, parsed: Parsed, now: datetime) -> Outcome:
    """What a telegram changes."""
    draft = Draft(state, parsed.digest, parsed.origin.issued_at, now, cancelled=parsed.cancelled)
    (Application if parsed.stamp.direct else SummaryApplication)(draft, parsed).run()
    if parsed.handler.fold:
        apply_parts(draft, parsed, parsed.handler.fold)
    return draft.finish()


def sweep(state: State, due: datetime, now: datetime) -> Outcome:
    """What ends or changes at `due`, which is `state.next_due()`."""
    draft = Draft(state, due.isoformat(), due, now)
    for key in sorted(key for key, end in state.expiring.items() if end <= due):
        old = state.cells[key]
        if old.origin:
            draft.delta[old.name] = draft.move(old, run_out(old.reading), old.stamp, old.origin)
    for _, ledger in sorted(state.ledgers.items()):
        if ledger.due and ledger.due <= due:
            redraw(draft, folds()[ledger.product], ledger.id, due, ledger.origin)
    return draft.finish()


def sweep_ledgers_of(state: State, parsed: Parsed, until: datetime, now: datetime) -> Outcome | None:
    """The next step, if one is due by `until`, of a ledger that the telegram adds to."""
    fold = parsed.handler.fold
    if fold is None or traits(fold.product).forecast:
        return None
    keys: set[LedgerKey] = {(fold.product, part.ledger) for part in parsed.report.parts}
    for key in sorted(keys & state.ledgers.keys()):
        ledger = state.ledgers[key]
        if ledger.due and ledger.due <= until:
            draft = Draft(state, ledger.due.isoformat(), ledger.due, now)
            redraw(draft, fold, ledger.id, ledger.due, ledger.origin)
            return draft.finish()
    return None


def unconfirm(state: State, now: datetime) -> Outcome:
    """Mark all that is in force as unconfirmed: its lifting may have left the feeds unread."""
    draft = Draft(state, "unconfirmed", now, now)
    for cell in state.cells.values():
        if cell.reading.kind and not cell.unconfirmed:
            draft.delta[cell.name] = replace(cell, unconfirmed=True)
    return draft.finish()


def tidy(state: State, now: datetime) -> Outcome:
    """Forget what can no longer matter, and expire warnings for areas that JMA has stopped listing."""
    draft = Draft(state, "unlisted", now, now)
    summaries = [floor for floor in state.floors.values() if not floor.stamp.direct]
    summary = max(summaries, key=lambda floor: floor.order, default=None)
    for key, cell in sorted(state.cells.items()):
        if cell.ledger is not None:
            continue
        if cell.reading.kind is None:
            if now - cell.stamp.at > FORGET_AFTER:
                draft.delta[cell.name] = None
        elif summary and key[0] in summary.cover.products and key[2] not in summary.cover.areas:
            # A town that is merged into another is never lifted under its old code.
            stamp = state.stamp_of(key) or cell.stamp
            if summary.stamp.at - stamp.at > UNLISTED_AFTER:
                draft.delta[cell.name] = draft.move(cell, run_out(cell.reading), stamp, summary.origin)
    for floor in state.floors.values():
        if now - floor.stamp.at > FORGET_AFTER or any(_buries(new, floor) for new in state.floors.values()):
            draft.delta[floor.name] = None
    return draft.finish()


def _buries(new: Floor, old: Floor) -> bool:
    return (
        old.cover.hazards <= new.cover.hazards
        and old.cover.products <= new.cover.products
        and new.stamp.direct == old.stamp.direct
        and new.order > old.order
        and (new.stamp.direct or new.previous >= old.holds_at)
        and old.cover.areas <= new.cover.areas
    )
