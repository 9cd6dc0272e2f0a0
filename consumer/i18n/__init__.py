"""Texts for the command line: English in the source, Japanese in `ja.toml`.

A text is translated only when a command prints it, so logs, JSON and programs always get the English.
"""

import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import zip_longest
from pathlib import Path

from consumer.i18n.locale import wants_japanese

_PLACEHOLDER = re.compile(r"\{(\w+)[^{}]*\}")


class Text(str):
    """English that knows its Japanese. `str`, `+`, `join` and f-strings give plain English."""

    japanese: Callable[[], str]


def tr(template: str, /, **values: object) -> Text:
    """`template` is a literal. If there are values, which may be texts or errors, `str.format` fills it."""

    def japanese() -> str:
        translated = catalogue().get(template, template)
        return _filled(translated, {name: _japanese(value) for name, value in values.items()})

    return _text(_filled(template, values), japanese)


def joined(parts: Iterable[object], separator: str = ", ") -> Text:
    listed = list(parts)
    between = {", ": "、", "; ": "。", " or ": " または "}.get(separator, separator)
    return _text(separator.join(map(str, listed)), lambda: between.join(str(_japanese(p)) for p in listed))


def bilingual(english: str, japanese: str) -> Text:
    """For a name that the tables hold in both languages."""
    return _text(english, lambda: japanese)


def recognised(english: str) -> Text:
    """For what arrives as finished English: from a library, the system or the store."""
    return english if isinstance(english, Text) else _text(english, lambda: _matched(english))


def system_error(error: OSError) -> Text:
    return recognised(error.strerror or str(error))


def local(text: object) -> str:
    """A text, or the error that holds one, in the user's language."""
    return str(_japanese(text) if wants_japanese() else text)


@cache
def catalogue() -> dict[str, str]:
    import tomllib

    sections = tomllib.loads(Path(__file__).with_name("ja.toml").read_text(encoding="utf-8"))
    return {english: japanese for section in sections.values() for english, japanese in section.items()}


def _matched(english: str) -> str:
    if english in catalogue():
        return catalogue()[english]
    for words, pattern, template in _patterns():
        if words in english and (match := re.fullmatch(pattern, english)):
            values = dict(zip(_PLACEHOLDER.findall(template), map(_matched, match.groups()), strict=True))
            break
    else:
        return english
    return _PLACEHOLDER.sub(lambda found: values[found[1]], catalogue()[template])


@cache
def _patterns() -> list[tuple[str, str, str]]:
    """The wordiest first. One with no word of its own would match anything."""
    found = []
    for template in sorted(catalogue(), key=lambda template: -len(_PLACEHOLDER.sub("", template))):
        own, names = _PLACEHOLDER.split(template)[::2], _PLACEHOLDER.findall(template)
        if names and re.search("[A-Za-z]{3}", "".join(own)):
            groups = (r"(\d+)" if name in ("count", "line", "number") else "(.+?)" for name in names)
            pattern = "".join(
                re.escape(words) + group for words, group in zip_longest(own, groups, fillvalue="")
            )
            found.append((max(own, key=len), pattern, template))
    return found


def _text(english: str, japanese: Callable[[], str]) -> Text:
    text = Text(english)
    text.japanese = japanese
    return text


def _filled(template: str, values: dict[str, object]) -> str:
    return template.format(**values) if values else template


def _japanese(value: object) -> object:
    if isinstance(value, Exception) and len(value.args) == 1:
        value = value.args[0]
    return value.japanese() if isinstance(value, Text) else value
