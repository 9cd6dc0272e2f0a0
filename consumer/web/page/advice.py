"""What to do about each kind from `warning` up: in the bands that head the page, and at one place."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from consumer.events import Change
from consumer.routing.router import Scope
from consumer.wording.groups import Group
from consumer.wording.page import Line, Wording
from handlers.model import Severity, rank

_MOST_NOTES = 3


def calling_for_action(changes: Iterable[Change], wording: Wording) -> list[Group]:
    """The gravest first, and of each quake only its strongest shaking."""
    found: dict[object, Group] = {}
    serious = (change for change in changes if rank(change.after) >= Severity.WARNING.rank)
    for number, group in enumerate(wording.groups(serious)):
        first = group.first
        lasts = wording.layouts[group.product].lasts(first)
        found.setdefault(number if lasts else (first.hazard, first.story), group)
    return list(found.values())


def is_alarm(group: Group, wording: Wording) -> bool:
    """Whether it heads the page wherever in Japan it stands."""
    layout = wording.layouts[group.product]
    return layout.is_sudden(group.first) or rank(group.kind) >= layout.alarm_from.rank


def band(group: Group, scopes: Iterable[Scope], wording: Wording) -> Line:
    """Where routes have many different notes, each is left to its own sites' cards."""
    notes = wording.notes(group, scopes)
    return replace(wording.alarm(group), notes=notes if len(notes) <= _MOST_NOTES else ())


def steps(changes: Iterable[Change], scopes: Sequence[Scope], wording: Wording) -> tuple[Line, ...]:
    """Nothing is said twice, and a level's advice is not given under that of a higher one."""
    found: list[Line] = []
    said: set[str] = set()
    level = height = 0
    for group in calling_for_action(changes, wording):
        forecast = wording.is_forecast(group.first)
        if forecast and rank(group.kind) <= height:
            continue
        outranked = forecast or 0 < (group.kind.level or 0) < level
        advice = tuple(text for text in wording.advice(group) if text not in said and not outranked)
        notes = tuple(note for note in wording.notes(group, scopes) if note.text not in said)
        said.update(advice, (note.text for note in notes))
        if not forecast:
            level, height = max(level, group.kind.level or 0), max(height, rank(group.kind))
        if advice or notes:
            found.append(Line(wording.chip(group.first), "", advice, notes))
    return tuple(found)
