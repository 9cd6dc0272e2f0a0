"""What to do about each kind from `warning` up: in the bands that head the page, and at one place."""

from collections.abc import Iterable, Sequence

from consumer.events import Change
from consumer.routing.router import Scope
from consumer.web.page.view import Advice
from consumer.wording.groups import Group
from consumer.wording.layouts.base import Concern
from consumer.wording.page import Line, Wording
from consumer.wording.places import on_land
from handlers.model import Severity, rank
from handlers.registry import is_forecast, traits


def calling_for_action(changes: Iterable[Change], wording: Wording) -> list[Group]:
    """A tsunami warning, which leaves minutes, and then the gravest. Of a quake, its strongest shaking."""
    found: dict[object, Group] = {}
    serious = (change for change in changes if rank(change.after) >= Severity.WARNING.rank)
    for number, group in enumerate(wording.groups(serious)):
        first = group.first
        lasts = wording.layouts[group.product].lasts(first)
        found.setdefault(number if lasts else (first.hazard, first.story), group)
    return sorted(found.values(), key=_leaves_minutes, reverse=True)


def _leaves_minutes(group: Group) -> bool:
    return traits(group.product).sudden and rank(group.kind) >= Severity.URGENT.rank


def is_alarm(group: Group, wording: Wording) -> bool:
    """Whether it heads the page wherever in Japan it stands."""
    layout = wording.layouts[group.product]
    return layout.is_sudden(group.first) or rank(group.kind) >= layout.alarm_from.rank


def advise(changes: Iterable[Change], scopes: Sequence[Scope], wording: Wording) -> Advice:
    """Nothing is said twice, and a level's advice is not given where a higher level stands."""
    groups = calling_for_action(changes, wording)
    notes = wording.notes(groups, scopes)
    found, said = [], set[str]()
    highest: dict[str, int] = {}  # By area, and under "" for all of them.
    for group in groups:
        layout, level = wording.layouts[group.product], group.kind.level or 0
        if is_forecast(group.first):
            continue
        areas = {change.area.code if on_land(change) else "" for change in group.changes}
        outranked = all(0 < level < highest.get(area, 0) for area in areas)
        lines = layout.instructions(group) if outranked else wording.advice(group)
        advice = tuple(text for text in lines if text not in said)
        said.update(advice)
        if layout.concern(group.first) is Concern.SURELY:
            highest |= {area: max(level, highest.get(area, 0)) for area in (*areas, "")}
        if advice:
            found.append(Line(wording.chip(group.first), "", advice))
    return Advice(tuple(found), notes)
