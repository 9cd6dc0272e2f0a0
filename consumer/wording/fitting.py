"""Shortens sections until a message fits every chat service, the least severe first."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from consumer.wording.view import GREY, Section
from consumer.wording.voice import Voice

_RESERVE = 500
"""Room that level 4 and 5 leave for the rest, as long as they can still name each prefecture."""


class Forms(NamedTuple):
    """The ways to write one section, each sequence from long to short and written only if needed."""

    usual: Iterator[Section]
    last_resorts: Iterable[Section] = ()


class Fitted(NamedTuple):
    sections: tuple[Section, ...]
    whole: bool
    """Every section is there, and they fit."""


class _Shrinking:
    def __init__(self, forms: Forms) -> None:
        self.forms = forms
        self.section = next(forms.usual)
        self.size = _size(self.section)
        self.spent = False
        self.last_resorts = iter(forms.last_resorts)

    def take(self, form: Section) -> bool:
        if _size(form) >= self.size:
            return False
        self.section, self.size = form, _size(form)
        return True

    def shrink(self) -> None:
        self.spent = not any(map(self.take, self.forms.usual))


def fit(forms: Sequence[Forms], room: int, voice: Voice) -> Fitted:
    """Takes the most pressing section first. An essential one is shortened but never dropped."""
    everything = [_Shrinking(form) for form in forms]
    if _total(everything) <= room - _RESERVE:
        return Fitted(tuple(item.section for item in everything), whole=True)
    essential = [item for item in everything if item.section.essential]
    others = [item for item in everything if not item.section.essential]
    _shrink(essential, room - min(_total(others), _RESERVE))
    _resort(essential, room - (_size(_omission(len(others), voice)) if others else 0))
    room -= _total(essential)
    _shrink(others, room)
    _resort(others, room)
    dropped: list[_Shrinking] = []
    while others and _total(others) > room - (_size(_omission(len(dropped), voice)) if dropped else 0):
        dropped.append(others.pop())
    kept = tuple(item.section for item in everything if item not in dropped)
    return Fitted((*kept, _omission(len(dropped), voice)) if dropped else kept, room >= 0 and not dropped)


def _shrink(items: Sequence[_Shrinking], room: int) -> None:
    while _total(items) > room and (able := [item for item in items if not item.spent]):
        max(able, key=lambda item: item.size).shrink()


def _resort(items: Sequence[_Shrinking], room: int) -> None:
    excess, waiting = _total(items) - room, deque(reversed(items))
    while excess > 0 and waiting:
        item = waiting.popleft()
        if form := next(item.last_resorts, None):
            excess -= item.size
            item.take(form)
            excess += item.size
            waiting.append(item)


def _total(items: Sequence[_Shrinking]) -> int:
    return sum(item.size for item in items)


def _size(section: Section) -> int:
    return len(section.plain()) + 2


def _omission(count: int, voice: Voice) -> Section:
    heading = voice.say("and {count} more, all below level 4", count=count)
    return Section("…", heading, (), GREY, essential=False)
