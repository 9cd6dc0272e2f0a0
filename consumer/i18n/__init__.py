"""Texts that are written before it is known who will read them, such as errors.

A text is translated only when it is shown to a person, so logs, JSON and programs always get the English.
"""

import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import zip_longest

from consumer.i18n.catalogue import ENGLISH, catalogue
from consumer.i18n.catalogue import phrase as phrase
from consumer.i18n.catalogue import plural as plural
from consumer.i18n.locale import user_language

_PLACEHOLDER = re.compile(r"\{(\w+)[^{}]*\}")
_SEPARATORS = {
    ", ": phrase(", ", context="between the items of a list"),
    "; ": phrase("; ", context="between clauses"),
    " or ": phrase(" or ", context="between the items of a list"),
}
# The contexts of what arrives as finished English.
_RECOGNISED = ("click", "system", "yaml", "stored")


class Text(str):
    """English that can be put into any language. `str`, `+`, `join` and f-strings give plain English."""

    into: Callable[[str], str]


def tr(key: str, /, **values: object) -> Text:
    """`key` is a literal or a `phrase`. The values may be texts, or errors that hold one."""
    return text_from(
        lambda language: catalogue(language).say(key, **{k: _into(v, language) for k, v in values.items()})
    )


def joined(parts: Iterable[object], separator: str = ", ") -> Text:
    listed = list(parts)

    def into(language: str) -> str:
        between = catalogue(language).say(_SEPARATORS[separator]) if separator in _SEPARATORS else separator
        return between.join(translated(part, language) for part in listed)

    return text_from(into)


def bilingual(english: str, japanese: str) -> Text:
    """For a name that JMA's tables hold in both languages."""
    return text_from(lambda language: japanese if catalogue(language).japanese_names else english)


def recognised(english: str, also: tuple[str, ...] = ()) -> Text:
    """For what arrives as finished English: from a library, the system or an older version's store.

    `also` are phrases that it may have been made from.
    """
    if isinstance(english, Text):
        return english
    return text_from(lambda language: english if language == ENGLISH else _matched(english, language, also))


def system_error(error: OSError) -> Text:
    return recognised(error.strerror or str(error))


def translated(text: object, language: str) -> str:
    """A text, or the error that holds one, in that language."""
    return str(_into(text, language))


def local(text: object) -> str:
    """In the language of whoever runs the command."""
    return translated(text, user_language())


def _matched(english: str, language: str, also: tuple[str, ...]) -> str:
    known = _known(language, also)
    if english in known:
        return known[english]
    for words, pattern, template in _patterns(language, also):
        if words in english and (match := re.fullmatch(pattern, english)):
            parts = (_matched(part, language, also) for part in match.groups())
            values = dict(zip(_PLACEHOLDER.findall(template), parts, strict=True))
            break
    else:
        return english
    return _PLACEHOLDER.sub(lambda found: values.get(found[1], ""), known[template])


@cache
def _known(language: str, also: tuple[str, ...]) -> dict[str, str]:
    words = catalogue(language)
    known = {k: v for context in _RECOGNISED for k, v in words.within(context).items()}
    forms = (pair for key in also for pair in words.forms(key))
    return known | {english: text for english, text in forms if english not in known}


@cache
def _patterns(language: str, also: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """The wordiest first. One with no word of its own would match anything."""
    found = []
    for template in sorted(_known(language, also), key=lambda template: -len(_PLACEHOLDER.sub("", template))):
        own, names = _PLACEHOLDER.split(template)[::2], _PLACEHOLDER.findall(template)
        if names and re.search("[A-Za-z]{3}", "".join(own)):
            groups = (r"(\d+)" if name in ("count", "line", "number") else "(.+?)" for name in names)
            pattern = "".join(
                re.escape(words) + group for words, group in zip_longest(own, groups, fillvalue="")
            )
            found.append((max(own, key=len), pattern, template))
    return found


def text_from(into: Callable[[str], str]) -> Text:
    """`into` gives it in a language."""
    text = Text(into(ENGLISH))
    text.into = into
    return text


def _into(value: object, language: str) -> object:
    if language == ENGLISH:
        return value
    if isinstance(value, Exception) and len(value.args) == 1:
        value = value.args[0]
    return value.into(language) if isinstance(value, Text) else value
