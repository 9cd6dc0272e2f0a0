"""One value from the file, the environment or a flag, which knows where it came from."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, TypeGuard, TypeVar

from consumer.i18n import bilingual, joined, tr
from consumer.settings.model import ConfigError
from consumer.settings.text import CLOSE, OPEN

if TYPE_CHECKING:
    # Without a file there are no nodes, and a command need not wait for yaml to load.
    from yaml import MappingNode, Node, ScalarNode, SequenceNode

_T = TypeVar("_T")

_COLUMN = re.compile(r'\{(?P<column>[^{}"]+)\}')
_VARIABLE = re.compile(rf"(\$?)\${OPEN}(.*?){CLOSE}|{_COLUMN.pattern}")
_SEPARATORS = re.compile(r"[、，,､;；\n]")
_QUOTES = "“”„‘’＂＇「」\"'"
_HARMLESS = re.compile(r"[\w .:+-]{0,24}")
# Where the nearest spelling would mislead: a 暴風警報 is a "storm warning", and no storm surge.
_OFTEN_MEANT = dict.fromkeys(("storm", "gale", "snowstorm", "blizzard"), ("wind",))
_NULLS = ("", "~", "null", "Null", "NULL")
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1", "はい"), True) | dict.fromkeys(
    ("false", "no", "off", "0", "いいえ"), False
)


@lru_cache(maxsize=1024)
def keyword(text: str) -> str:
    """One spelling for a key or a fixed value, whatever its case and width."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", text).strip().casefold())


def suggestion(word: str, options: Collection[str]) -> str:
    close = (
        [meant for meant in _OFTEN_MEANT.get(word, ()) if meant in options]
        or difflib.get_close_matches(word, options, n=1)
        or [option for option in options if len(word) > 3 and word in option]
    )
    if close:
        return tr("did you mean {word}?", word=close[0])
    english = ", ".join(option for option in options if option.isascii())
    return tr("expected one of: {words}", words=bilingual(english, "、".join(_japanese_words(options))))


def _japanese_words(options: Collection[str]) -> Iterator[str]:
    """For each meaning its first Japanese word, or else its first word."""
    words: dict[object, list[str]] = {}
    for word in options:
        words.setdefault(options[word] if isinstance(options, Mapping) else word, []).append(word)
    return (min(alike, key=str.isascii) for alike in words.values())


@dataclass
class Environment:
    variables: Mapping[str, str]
    used: set[str] = field(default_factory=set)
    """The variables that the file refers to."""
    cells: Mapping[str, str] = field(default_factory=dict)
    """With `per`, what each {column} stands for."""

    def get(self, name: str) -> "Value | None":
        """An empty variable counts as unset: compose files pass them on that way."""
        text = self.variables.get(name, "").strip()
        return Value(text, name, self) if text else None


def _is_scalar(content: object) -> "TypeGuard[ScalarNode]":
    return getattr(content, "id", "") == "scalar"


def _is_mapping(content: object) -> "TypeGuard[MappingNode]":
    return getattr(content, "id", "") == "mapping"


def _is_sequence(content: object) -> "TypeGuard[SequenceNode]":
    return getattr(content, "id", "") == "sequence"


@dataclass(frozen=True)
class Value:
    content: "Node | str"
    key: str
    environment: Environment
    line: int | None = None
    private: bool = False
    """It came through ${NAME}, so no error repeats it."""

    def error(self, message: str) -> ConfigError:
        parts = (tr("line {number}", number=self.line) if self.line else "", self.key, message)
        return ConfigError(joined(filter(None, parts), ": "))

    @property
    def is_null(self) -> bool:
        node = self.content
        return _is_scalar(node) and not node.style and node.value in _NULLS

    @property
    def is_blank_cell(self) -> bool:
        match = _COLUMN.fullmatch(self.content.value) if _is_scalar(self.content) else None
        return match is not None and self.environment.cells.get(match["column"]) == ""

    def placeholders(self, depth: int = 0) -> list[str]:
        """The columns that it names as {column}, at any depth."""
        node = self.content
        if _is_scalar(node):
            # keiho itself fills in the {time} of `on_lifting`.
            return [name for name in _COLUMN.findall(node.value) if (self.key, name) != ("say", "time")]
        if _is_mapping(node) and [item.is_null for _, item in self.pairs()] == [True]:
            raise self.error(tr('put a column in quotes, as in "{Slack URL}"'))
        items = [item for _, item in self.pairs()] if self.is_mapping else self.sequence()
        return [name for item in items if depth < 3 for name in item.placeholders(depth + 1)]

    @property
    def is_mapping(self) -> bool:
        return _is_mapping(self.content)

    @property
    def is_sequence(self) -> bool:
        return _is_sequence(self.content)

    @property
    def shown(self) -> str:
        """The text for an error, unless it could be a secret that landed in the wrong place."""
        text = self.text()
        hidden = (
            self.private or self._has_variable or text.startswith("whsec_") or not _HARMLESS.fullmatch(text)
        )
        return tr("this value") if hidden else f"`{text}`"

    @property
    def _has_variable(self) -> bool:
        return _is_scalar(self.content) and OPEN in self.content.value

    def text(self) -> str:
        node = self.content
        if isinstance(node, str):
            text = node
        elif not _is_scalar(node):
            raise self.error(tr("expected a single value, not a list or `key: value` pairs"))
        elif node.tag.startswith("!"):
            raise self.error(tr("a value that begins with ! must be quoted; ${NAME} reads the environment"))
        else:
            text = "" if self.is_null else _VARIABLE.sub(self._substitute, node.value)
        text = text.strip()
        # Word processors and input methods curl quotes, and `docker --env-file` keeps them.
        if (
            len(text) > 1
            and text[0] in _QUOTES
            and text[-1] in _QUOTES
            and not set(text[1:-1]) & set(_QUOTES)
        ):
            text = text[1:-1].strip()
        if not text:
            raise self.error(tr("is empty; give it a value or remove it"))
        if re.search("[\ud800-\udfff]", text):
            raise self.error(tr("is not valid UTF-8"))
        return text

    def choice(self, options: Mapping[str, _T]) -> _T:
        word = keyword(self.text())
        if word not in options:
            raise self.error(
                tr("{shown} is not known; {advice}", shown=self.shown, advice=suggestion(word, options))
            )
        return options[word]

    def boolean(self) -> bool:
        return self.choice(_BOOLEANS)

    def sequence(self) -> "list[Value]":
        """The items of a list; anything else is a list of one."""
        if not _is_sequence(self.content):
            return [self]
        return [self._child(node, self.key, node) for node in self.content.value]

    def items(self) -> "list[Value]":
        """As `sequence`, but text is also split at commas. Never empty."""
        found: list[Value] = []
        for item in self.sequence():
            if item.is_mapping:
                found.append(item)
            elif not item.is_null and not item.is_blank_cell:
                found += map(item.part, filter(str.strip, _SEPARATORS.split(item.text())))
        if not found:
            raise self.error(tr("is empty; list at least one, or remove the key to get the default"))
        return found

    def part(self, text: str) -> "Value":
        """Text that was taken from this value."""
        return Value(text, self.key, self.environment, self.line, self.private or self._has_variable)

    def pairs(self, depth: int = 0) -> "Iterator[tuple[Value, Value]]":
        """Each key with its value, those merged in by `<<` first."""
        if self.is_null:
            return
        if not _is_mapping(self.content) or depth > 5:
            raise self.error(tr("expected `key: value` pairs, with a space after each colon"))
        own: dict[str, tuple[Value, Value]] = {}
        for key_node, node in self.content.value:
            key = self._child(key_node, self.key, key_node)
            name = keyword(key.text())
            if name in own:
                raise key.error(
                    tr(
                        "{shown} is given twice; remove this one or that on line {line}",
                        shown=key.shown,
                        line=own[name][0].line,
                    )
                )
            own[name] = key, self._child(node, name if _HARMLESS.fullmatch(name) else self.key, key_node)
        if merged := own.pop("<<", None):
            for source in reversed(merged[1].sequence()):
                yield from source.pairs(depth + 1)
        yield from own.values()

    def mapping(
        self, keys: Collection[str], elsewhere: Mapping[str, str] | None = None
    ) -> "dict[str, Value]":
        """`elsewhere` says where keys belong that are right in another place."""
        found = {}
        for key, value in self.pairs():
            name = keyword(key.text())
            if name not in keys:
                place = (elsewhere or {}).get(name)
                advice = (
                    tr("it belongs under {place}, so check its indentation", place=place)
                    if place
                    else suggestion(name, keys)
                )
                raise key.error(tr("{shown} is not a known key; {advice}", shown=key.shown, advice=advice))
            found[name] = value
        return found

    def _child(self, node: "Node", key: str, at: "Node") -> "Value":
        return Value(node, key, self.environment, self.line and at.start_mark.line + 1, self.private)

    def _substitute(self, match: re.Match[str]) -> str:
        if match["column"]:
            return self.environment.cells.get(match["column"], match[0])
        if match[1]:
            return f"${{{match[2]}}}"
        name, has_default, default = match[2].strip().partition(":-")
        if not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise self.error(
                tr("${…} must hold the name of an environment variable; write $${ for a plain ${")
            )
        variables = self.environment.variables
        self.environment.used.add(name)
        if variables.get(name, "").strip():
            return variables[name]
        if has_default:
            return default
        if name in variables:
            raise self.error(tr("the environment variable {name} is empty; give it a value", name=name))
        close = difflib.get_close_matches(name.upper(), variables, n=1, cutoff=0.8)
        advice = tr("did you mean {word}?", word=close[0]) if close else tr("set it, or write the value here")
        raise self.error(tr("the environment variable {name} is not set; {advice}", name=name, advice=advice))
