"""The languages: English is in the source, and each other one is a gettext file in this folder.

The files are read as they are, so there is nothing to compile. Babel's reader would double the time that
`keiho --help` takes, so a test only checks that it reads the same.
"""

import gettext
import json
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

ENGLISH, JAPANESE = "en", "ja"
FOLDER = Path(__file__).parent

# A key is put together as in gettext's compiled files.
_CONTEXT, _PLURAL = "\x04", "\x00"
_COUNTS = {1: "1", 2: "{count}"}
_CONTINUATION = re.compile(r'"[ \t]*\n[ \t]*"')
_ENTRY = re.compile(
    r'^(#,.*fuzzy.*\n(?:#.*\n)*)?(?:msgctxt "(.*)"\s+)?msgid "(.*)"\s+(?:msgid_plural "(.*)"\s+)?'
    r"((?:msgstr.*\n?)+)",
    re.MULTILINE,
)
_QUOTED = re.compile(r'"(.*)"')


def phrase(english: str, *, context: str = "") -> str:
    """Marks a text that is said later. `context` tells apart texts that are alike only in English."""
    return f"{context}{_CONTEXT}{english}" if context else english


def plural(one: str, many: str, *, context: str = "") -> str:
    """Marks a text whose form depends on its hole `count`."""
    return phrase(f"{one}{_PLURAL}{many}", context=context)


class Catalogue:
    def __init__(self, language: str, source: str = "") -> None:
        entries = dict(read_entries(source))
        header = dict(re.findall(r"([\w-]+): *(.*)", entries.pop("", [""])[0]))
        fallback = catalogue(header["X-Fallback"]) if "X-Fallback" in header else None
        rule = re.search(r"plural *=([^;]+)", header.get("Plural-Forms", ""))
        form_for = gettext.c2py(rule[1] if rule else "n != 1")
        self.japanese_names: bool = language == JAPANESE or bool(fallback and fallback.japanese_names)
        """JMA's names exist in Japanese and in English. A language has those of its fallback."""
        self.own_contexts = {key.partition(_CONTEXT)[0] for key in entries if _CONTEXT in key}
        self._texts: dict[str, str | Callable[[int], str]] = dict(fallback._texts) if fallback else {}
        for key, forms in entries.items():
            self._texts[key] = partial(_form, forms, form_for) if _PLURAL in key else forms[0]

    def say(self, key: str, /, **values: object) -> str:
        """The text in this language. If there are values, `str.format` puts them into its holes."""
        text = self._texts.get(key)
        try:
            if text is None:
                text = _english(key, values)
            elif not isinstance(text, str):
                text = text(_count(values))
            return text.format_map(values) if values else text
        except (LookupError, ValueError):
            # A translator's slip must not cost an alert.
            return _english(key, values).format_map(values)

    def forms(self, key: str) -> Iterator[tuple[str, str]]:
        """Each English form of a text with its translation, their holes unfilled."""
        for count, english in enumerate(key.rpartition(_CONTEXT)[2].split(_PLURAL), 1):
            text = self._texts.get(key, english)
            yield english, text if isinstance(text, str) else text(count).replace("{count}", _COUNTS[count])

    def within(self, context: str) -> dict[str, str]:
        """The translations of one context, by their English."""
        start = context + _CONTEXT
        found = ((key, text) for key, text in self._texts.items() if key.startswith(start))
        return {key.removeprefix(start): text for key, text in found if isinstance(text, str)}


@cache
def languages() -> tuple[str, ...]:
    return (*sorted(file.stem for file in FOLDER.glob("*.po")), ENGLISH)


@cache
def catalogue(language: str) -> Catalogue:
    if language == ENGLISH:
        return Catalogue(language)
    return Catalogue(language, (FOLDER / f"{language}.po").read_text(encoding="utf-8-sig"))


def own_name(language: str) -> str:
    return catalogue(language).say(phrase("English", context="the name of this language"))


def read_entries(source: str) -> Iterator[tuple[str, list[str]]]:
    """Each key with its forms. As in gettext, an entry that is empty or marked fuzzy does not count."""
    for fuzzy, context, one, many, translated in _ENTRY.findall(_CONTINUATION.sub("", source)):
        forms = _QUOTED.findall(translated)
        if all(forms) and not (fuzzy and one):
            key = plural(one, many, context=context) if many else phrase(one, context=context)
            yield _unescaped(key), [_unescaped(form) for form in forms]


def _unescaped(text: str) -> str:
    return str(json.loads(f'"{text}"', strict=False)) if "\\" in text else text


def _english(key: str, values: dict[str, object]) -> str:
    if _CONTEXT in key:
        key = key.partition(_CONTEXT)[2]
    return key.split(_PLURAL)[_count(values) != 1] if _PLURAL in key else key


def _form(forms: list[str], form_for: Callable[[int], int], count: int) -> str:
    return forms[form_for(count)]


def _count(values: dict[str, object]) -> int:
    return int(str(values["count"]))
