"""Fits a message into a service's size limit, as several messages if need be."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from consumer.wording.view import Message, Section

Fits = Callable[[Message], bool]

_USUAL_PAGES = 2
_LONGEST_PIECE = 300
"""Short enough that a title, a heading and a line always share a page, however escaping swells them."""
_ROOM_FOR_NUMBER = " (99/99)"


def paginate(message: Message, fits: Fits) -> list[Message]:
    """Each page repeats the title and the footer. Essential sections and notes are never cut."""
    if fits(message):
        return [message]
    for version in _ever_shorter(message):
        pages = _fill(version, fits)
        if len(pages) <= _USUAL_PAGES:
            break
    if len(pages) == 1:
        return pages
    return [replace(page, title=f"{page.title} ({n}/{len(pages)})") for n, page in enumerate(pages, 1)]


def _ever_shorter(message: Message) -> Iterator[Message]:
    yield message
    message = replace(message, headline=_clip(message.headline), figures=_first_of(message.figures))
    yield message
    sections = (s if s.essential else replace(s, lines=_first_of(s.lines)) for s in message.sections)
    yield replace(message, sections=tuple(sections))


def _fill(message: Message, fits: Fits) -> list[Message]:
    title, footer = _clip(message.title), _clip(message.footer)
    blank = replace(message, title=title, footer=footer, sections=(), headline="", figures=(), notes=())
    pages = [blank]
    for piece, continues in _pieces(message, blank):
        fuller = _join(pages[-1], piece, continues)
        if pages[-1] is blank or fits(replace(fuller, title=fuller.title + _ROOM_FOR_NUMBER)):
            pages[-1] = fuller
        else:
            pages.append(piece)
    return pages


def _pieces(message: Message, blank: Message) -> Iterator[tuple[Message, bool]]:
    """The smallest pages possible, each with whether it carries on the section before it."""
    for section in message.sections:
        lines = tuple(part for line in section.lines for part in _break(line))
        for index in range(max(len(lines), 1)):
            yield replace(blank, sections=(replace(section, lines=lines[index : index + 1]),)), index > 0
    for part in _break(message.headline):
        yield replace(blank, headline=part), False
    for part in (part for line in message.figures for part in _break(line)):
        yield replace(blank, figures=(part,)), False
    for part in (part for line in message.notes for part in _break(line)):
        yield replace(blank, notes=(part,)), False


def _join(page: Message, piece: Message, continues: bool) -> Message:
    sections: tuple[Section, ...] = page.sections + piece.sections
    if continues:
        *earlier, last, more = sections
        sections = (*earlier, replace(last, lines=last.lines + more.lines))
    return replace(
        page,
        sections=sections,
        headline=page.headline + piece.headline,
        figures=page.figures + piece.figures,
        notes=page.notes + piece.notes,
    )


def _break(line: str) -> Iterator[str]:
    """Between names where possible, so that none is torn in two."""
    while len(line) > _LONGEST_PIECE:
        ends = (line.rfind(mark, 0, _LONGEST_PIECE) + len(mark) for mark in ("、", ", ", "。", " "))
        end = next((end for end in ends if end > _LONGEST_PIECE // 2), _LONGEST_PIECE)
        yield line[:end]
        line = line[end:]
    if line:
        yield line


def _clip(text: str) -> str:
    return text if len(text) <= _LONGEST_PIECE else next(_break(text)) + "…"


def _first_of(lines: tuple[str, ...]) -> tuple[str, ...]:
    return (_clip(lines[0]), "…") if len(lines) > 1 else tuple(map(_clip, lines))
