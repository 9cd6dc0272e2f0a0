"""Applies products whose picture is drawn from several telegrams."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from consumer.state import actions
from consumer.state.draft import Draft, ended, run_out
from consumer.state.records import Cell, CellKey, HeldPart, Ledger, key_of
from handlers.handler import Fold
from handlers.model import Origin, Part, Picture, Reading, Stamp
from handlers.registry import Parsed, traits


def apply_parts(draft: Draft, parsed: Parsed, fold: Fold) -> None:
    fresh: dict[str, list[HeldPart]] = {}
    for part in parsed.report.parts:
        old = draft.state.parts_of((fold.product, part.ledger)).get(part.slot)
        if old is None or old.stamp < parsed.stamp:
            fresh.setdefault(part.ledger, []).append(HeldPart(fold.product, part, parsed.stamp))
    for name, parts in fresh.items():
        redraw(draft, fold, name, parsed.stamp.at, parsed.origin, parts)


def redraw(
    draft: Draft, fold: Fold, name: str, at: datetime, origin: Origin, fresh: Sequence[HeldPart] = ()
) -> None:
    state, key = draft.state, (fold.product, name)
    if key in state.ledgers:
        at = max(at, state.ledgers[key].drawn_at)
    # A flood that came and went during an outage is still told; a forecast whose time has passed is not.
    if traits(fold.product).forecast:
        at = max(at, draft.now)

    held = {**state.parts_of(key), **{new.part.slot: new for new in fresh}}
    draft.delta.update({new.name: new for new in fresh})
    stale = [old for old in held.values() if old.part.keep_until and old.part.keep_until <= at]
    for old in stale:
        del held[old.part.slot]
        draft.delta[old.name] = None
    kept = sorted(held.values(), key=lambda part: (part.stamp, part.part.slot))
    parts: list[Part] = [part.part for part in kept]

    added = [new.part for new in fresh if new.part.slot in held]
    picture = _draw(fold, parts, at, added, whole=bool(stale))
    newest = kept[-1].stamp.at if kept else at
    _apply_picture(draft, fold, name, picture, newest, origin, by_telegram=bool(added))

    dues = [due for due in (picture.due, *(part.keep_until for part in parts)) if due and due > at]
    ledger = Ledger(fold.product, name, at, min(dues, default=None), replace(origin, headline=""))
    draft.delta[ledger.name] = ledger if parts else None


def _draw(fold: Fold, parts: Sequence[Part], at: datetime, added: Sequence[Part], *, whole: bool) -> Picture:
    if not parts:
        return Picture(())
    picture = fold.draw(parts, at, () if whole else added)
    if whole and picture.stories is not None:
        # A fold cannot name a story whose parts are gone, so it is asked for all that are left.
        return replace(fold.draw(parts, at, parts), stories=None)
    return picture


def _apply_picture(
    draft: Draft,
    fold: Fold,
    name: str,
    picture: Picture,
    newest: datetime,
    origin: Origin,
    *,
    by_telegram: bool,
) -> None:
    before = _cells_spoken_for(draft, fold, name, picture)
    after: dict[CellKey, Cell] = {}
    for reading in picture.readings:
        key = key_of(reading)
        old = before.get(key)
        if old and (old.reading == reading or (reading.unknown and actions.lowers(old, reading))):
            cell = replace(old, stamp=Stamp(old.reading.as_of or newest))
        elif old and by_telegram and _is_overtaken(origin, old, reading):
            cell = replace(old, reading=reading, stamp=Stamp(reading.as_of or newest))
        else:
            stamp = Stamp(reading.as_of or newest)
            cell = draft.move(
                old, reading, stamp, origin, seen=old is not None or not by_telegram, ledger=name
            )
        if old and old.unconfirmed:
            # A ledger is drawn whole, also the cells of which the new part says nothing.
            spoken_of = by_telegram and cell.stamp.at > old.stamp.at
            cell = replace(cell, unconfirmed=cell.reading.kind is not None and not spoken_of)
        after[key] = cell
        if cell != draft.state.cells.get(key):
            draft.delta[cell.name] = cell
    for key, old in sorted(before.items()):
        if key not in after:
            draft.delta[old.name] = None
            if draft.cancelled or not fold.ends_quietly:
                draft.move(old, (ended if by_telegram else run_out)(old.reading), old.stamp, origin)
    if not traits(fold.product).forecast and (by_telegram or not fold.ends_quietly):
        draft.surround(before.values(), after.values(), origin)


def _is_overtaken(origin: Origin, old: Cell, reading: Reading) -> bool:
    """What a late telegram adds to a cell that has moved on is kept, but is no longer news."""
    moved_on = old.reading.as_of is not None and old.reading.as_of > origin.issued_at
    return moved_on and (old.reading.kind, old.reading.step) == (reading.kind, reading.step)


def _cells_spoken_for(draft: Draft, fold: Fold, name: str, picture: Picture) -> dict[CellKey, Cell]:
    """The ledger's cells that the picture replaces, each under its story's present name."""
    cells: dict[CellKey, Cell] = {}
    for old in draft.state.cells_of((fold.product, name)).values():
        story = picture.aliases.get(old.reading.story, old.reading.story)
        if picture.stories is not None and story not in picture.stories:
            continue
        cell = old
        if story != old.reading.story:
            draft.delta[old.name] = None
            cell = replace(old, reading=replace(old.reading, story=story))
        key = key_of(cell.reading)
        if key not in cells or not actions.lowers(cells[key], cell.reading):
            cells[key] = cell
    return cells
