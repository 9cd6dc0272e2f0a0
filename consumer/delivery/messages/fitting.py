"""Shortens sections until a message fits every chat service, the least severe first."""

from collections.abc import Iterator, Sequence

from consumer.delivery.messages.layouts.base import GREY
from consumer.delivery.messages.view import Section
from consumer.delivery.messages.voice import Voice

_RESERVE = 500
"""Room that level 4 and 5 leave for the rest, as long as they have a shorter form to take."""


class _Shrinking:
    def __init__(self, forms: Iterator[Section]) -> None:
        self._forms = forms
        self.section = next(forms)
        self.size = _size(self.section)
        self.spent = False

    def shrink(self) -> None:
        shorter = next((form for form in self._forms if _size(form) < self.size), None)
        if shorter is None:
            self.spent = True
        else:
            self.section, self.size = shorter, _size(shorter)


def fit(forms: Sequence[Iterator[Section]], room: int, voice: Voice) -> tuple[Section, ...]:
    """Takes each section's forms, longest first. An essential section is shortened but never dropped."""
    everything = [_Shrinking(form) for form in forms]
    essential = [item for item in everything if item.section.essential]
    others = [item for item in everything if not item.section.essential]
    _shrink(essential, room - min(_total(others), _RESERVE))
    room -= _total(essential)
    _shrink(others, room)
    dropped: list[_Shrinking] = []
    while others and _total(others) > room - (_size(_omission(len(dropped), voice)) if dropped else 0):
        dropped.append(others.pop())
    kept = tuple(item.section for item in everything if item not in dropped)
    return (*kept, _omission(len(dropped), voice)) if dropped else kept


def _shrink(items: Sequence[_Shrinking], room: int) -> None:
    while _total(items) > room and (able := [item for item in items if not item.spent]):
        max(able, key=lambda item: item.size).shrink()


def _total(items: Sequence[_Shrinking]) -> int:
    return sum(item.size for item in items)


def _size(section: Section) -> int:
    return len(section.plain()) + 2


def _omission(count: int, voice: Voice) -> Section:
    heading = voice.say(f"ほか{count}件（レベル４相当未満）", f"and {count} more, all below level 4")
    return Section("…", heading, (), GREY, essential=False)
