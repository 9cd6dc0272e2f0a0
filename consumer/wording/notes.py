"""The user's own instructions: which of a route's notes goes with a kind, and under what heading."""

from collections.abc import Iterable, Iterator

from consumer.events import Change
from consumer.settings.model import Route
from consumer.wording.groups import Group, kind_of
from consumer.wording.layouts import Layouts
from consumer.wording.layouts.base import Concern, Layout
from consumer.wording.view import Section, for_rise
from consumer.wording.voice import clean
from handlers.model import rank
from handlers.registry import is_forecast

_MOST_NOTES = 3


def note_for(route: Route, change: Change) -> str:
    """A hazard's notes take the place of its product's, and those of the route's own."""
    kind, own = kind_of(change), route.notes.of(change.product, change.hazard)
    if own is None:
        return for_rise(route.note, kind.severity)
    reached = (
        text for least, text in reversed(own) if least.hazard in ("", change.hazard) and least.admits(kind)
    )
    return next(reached, "")


def note_heading(layout: Layout, change: Change) -> str:
    """It names the cause. Where that may not come, or not come here, the note is no order."""
    say = layout.say
    if is_forecast(change):
        heading = say("What to do if this forecast comes true")
    elif layout.concern(change) is Concern.PERHAPS:
        heading = say("What to do if this concerns you")
    else:
        heading = say("Your instructions")
    return layout.voice.aside(heading, layout.name(kind_of(change), change))


def sections(route: Route, risen: Iterable[Group], layouts: Layouts) -> Iterator[Section]:
    """For each set of notes, the one for the gravest that rose, and then that for a forecast of worse."""
    heights: dict[object, int] = {}
    told: set[str] = set()
    ours = (g for g in risen if layouts[g.product].concern(g.first) is not Concern.ELSEWHERE)
    for group in sorted(ours, key=lambda g: (is_forecast(g.first), -rank(g.kind))):
        layout, notes = layouts[group.product], route.notes.of(group.product, group.first.hazard)
        if rank(group.kind) <= heights.get(notes, 0):
            continue
        if layout.concern(group.first) is Concern.SURELY:
            heights[notes] = rank(group.kind)
        if (text := note_for(route, group.first)) and text not in told and len(told) < _MOST_NOTES:
            told.add(text)
            lines = tuple(filter(None, map(clean, text.splitlines())))
            yield Section(
                "📝", note_heading(layout, group.first), lines, layout.colour(group), essential=True
            )
