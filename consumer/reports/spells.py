"""Remembers the kinds that have ended, because a rule may count what no longer stands."""

from collections.abc import Collection, Iterator
from datetime import datetime

from msgspec.structs import replace

from consumer.events import ChangeEvent
from consumer.routing.rules import Rules
from consumer.state.records import Cell, Delta, Spell, SpellsKept, key_of
from consumer.state.state import State
from consumer.wording.groups import standing
from consumer.wording.layouts import stands
from consumer.wording.snapshot import is_grave
from handlers.model import EPOCH, Action
from handlers.registry import Parsed


def beginning(state: State, conditions: Collection[Rules], now: datetime) -> Delta:
    """Note since when spells are kept. A first start goes through the warnings of the past day."""
    if bool(conditions) == (SpellsKept.name in state.records):
        return {}
    return {SpellsKept.name: SpellsKept(now if state.floors else EPOCH) if conditions else None}


def reach_back_to(state: State, since: datetime) -> bool:
    kept = state.records.get(SpellsKept.name)
    return isinstance(kept, SpellsKept) and kept.since <= since


def ended_by(
    state: State, events: Collection[ChangeEvent], parsed: Parsed | None, conditions: Collection[Rules]
) -> Delta:
    """The spells that a step ends. Warnings are kept whatever the conditions, which a reload may change."""
    delta: Delta = {}
    for cell, until in _endings(state, events, parsed) if conditions else ():
        for entry in state.entries([cell]):
            wanted = any(rules.passes(entry, entry.kind) for rules in conditions)
            if (stands if wanted else is_grave)(standing(entry)):
                spell = Spell(replace(entry, as_of=cell.since), until)
                delta[spell.name] = spell
    return delta


def _endings(
    state: State, events: Collection[ChangeEvent], parsed: Parsed | None
) -> Iterator[tuple[Cell, datetime]]:
    for event in events:
        for change in event.data.changes:
            if change.action is not Action.WITHDRAWN and (cell := state.cells.get(key_of(change))):
                yield cell, event.time
    if parsed and parsed.stamp.direct:
        # An overtaken telegram changes nothing, but its kinds did stand.
        for reading in parsed.report.readings:
            cell, newest = state.cells.get(key := key_of(reading)), state.stamp_of(key)
            still_stands = cell and cell.reading.kind == reading.kind
            if newest and newest.at > parsed.stamp.at and not (newest.cancels or still_stands):
                yield Cell(reading, parsed.stamp), newest.at
