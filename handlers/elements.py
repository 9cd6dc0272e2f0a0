"""Reads elements by local name, so that a telegram's choice of namespace prefixes never matters."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TypeAlias

from lxml import etree

from handlers.model import JST

Element: TypeAlias = etree._Element

_INDENT = re.compile(r"\n[ \t]+")
_DURATION = re.compile(r"P(?:(\d{1,4})D)?(?:T(?:(\d{1,5})H)?(?:(\d{1,6})M)?(?:(\d{1,7})S)?)?")


class TelegramError(ValueError):
    """The telegram, or one Item of it, cannot be read. The message names the cause in one line."""


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def child(element: Element | None, *path: str) -> Element | None:
    for name in path:
        if element is None:
            break
        element = next(element.iterchildren("{*}" + name), None)
    return element


def children(element: Element | None, name: str) -> Iterator[Element]:
    return iter(()) if element is None else element.iterchildren("{*}" + name)


def descendants(element: Element | None, name: str) -> Iterator[Element]:
    return iter(()) if element is None else element.iterdescendants("{*}" + name)


def text(element: Element | None, *path: str) -> str:
    """The trimmed text at the path; empty if the element is absent."""
    found = child(element, *path)
    value = (found.text or "").strip() if found is not None else ""
    # JMA indents no line of a text with these, but a relay that lays the telegram out anew may.
    return _INDENT.sub("\n", value) if "\n" in value else value


def required(element: Element | None, *path: str) -> str:
    if value := text(element, *path):
        return value
    raise TelegramError(f"{'/'.join(path) or 'an element'} is missing or empty")


def number(element: Element | None, *path: str) -> float | None:
    """JMA leaves an unknown figure empty or writes NaN: both are None."""
    try:
        value = float(text(element, *path))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def moment(element: Element | None, *path: str) -> datetime | None:
    value = text(element, *path)
    if not value:
        return None
    try:
        parsed = datetime.fromisoformat(value)
    except ValueError:
        parsed = None
    # The bounds leave room for arithmetic on the result.
    if parsed is None or not 1900 < parsed.year < 9000:
        raise TelegramError(f"{'/'.join(path) or 'a time'} is not a time: {value[:40]!r}")
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=JST)


def duration(element: Element | None, *path: str) -> timedelta | None:
    value = text(element, *path)
    if not value:
        return None
    match = _DURATION.fullmatch(value)
    if match is None:
        raise TelegramError(f"{'/'.join(path) or 'a duration'} is not a duration: {value[:40]!r}")
    days, hours, minutes, seconds = (int(group or 0) for group in match.groups())
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
