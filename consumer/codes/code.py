"""A text as a code with arguments, which can be stored, sent to programs, and worded in any language."""

from enum import Enum
from functools import cache
from typing import Any

from msgspec import Struct

from consumer.i18n import Text, joined, recognised, text_from, tr, translated
from consumer.i18n.catalogue import ENGLISH, JAPANESE, catalogue, languages
from consumer.logs import one_line, redact

_TEXT = "text"
"""The code of a text that has none of its own. Its arguments are its translations, by language."""


class Coded(Struct, frozen=True):
    """A fault or its cause. An argument is a string, a number, another such object, or a list of those."""

    code: str
    arguments: dict[str, Any] = {}


class _CodedText(Text):
    code: str
    arguments: dict[str, object]


class Code(Enum):
    """A member's name in lower case is its code, which is public. Its value is its English `phrase`."""

    @property
    def code(self) -> str:
        return self.name.lower()

    def __call__(self, **arguments: object) -> Text:
        said = tr(self.value, **{name: _listed(value) for name, value in arguments.items()})
        text = _CodedText(said)
        text.into, text.code, text.arguments = said.into, self.code, arguments
        return text


def text_of(error: BaseException) -> str:
    """As `str`, but a text keeps its code and its translations."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Text) else str(error)


def coded(text: str) -> Coded:
    """What to store or send beside the English. It holds no secret."""
    if isinstance(text, _CodedText):
        return Coded(text.code, {name: _stored(value) for name, value in text.arguments.items()})
    by_text = {translated(text, language): language for language in (*languages(), JAPANESE, ENGLISH)}
    return Coded(_TEXT, {language: _stored(words) for words, language in by_text.items()})


def restored(english: str, stored: Coded | None) -> str:
    """The text again. An older version stored no code, and a newer one may have codes unknown to this."""
    try:
        if stored and stored.code:
            return _rebuilt(stored.code, stored.arguments)
    except (LookupError, TypeError, ValueError):
        pass
    return recognised(english, tuple(code.value for code in _codes().values()))


def _listed(value: object) -> object:
    if not isinstance(value, list):
        return value
    return joined(value, "; " if any(isinstance(item, Text) for item in value) else ", ")


def _stored(value: object) -> object:
    value = text_of(value) if isinstance(value, BaseException) else value
    if isinstance(value, list):
        return [_stored(item) for item in value]
    if isinstance(value, Text):
        found = coded(value)
        if found.code != _TEXT or len(found.arguments) > 1:
            return {"code": found.code, "arguments": found.arguments}
    return value if isinstance(value, int | float) else one_line(redact(str(value)))


def _rebuilt(code: str, arguments: dict[str, Any]) -> Text:
    if code != _TEXT:
        return _codes()[code](**{name: _argument(value) for name, value in arguments.items()})

    def into(language: str) -> str:
        fallback = arguments.get(JAPANESE) if catalogue(language).japanese_names else None
        return str(arguments.get(language) or fallback or arguments[ENGLISH])

    return text_from(into)


def _argument(stored: object) -> object:
    if isinstance(stored, list):
        return [_argument(item) for item in stored]
    return _rebuilt(stored["code"], stored["arguments"]) if isinstance(stored, dict) else stored


@cache
def _codes() -> dict[str, Code]:
    return {member.code: member for group in Code.__subclasses__() for member in group}
