"""Reads a file as editors and input methods really save it, and hands back YAML nodes."""

import codecs
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from consumer.i18n import recognised, tr
from consumer.settings.model import ConfigError

if TYPE_CHECKING:
    import yaml

# In a flow list the braces of ${NAME} would be YAML's own, so they travel as private-use characters.
OPEN, CLOSE = "\ue000", "\ue001"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_NEVER_IN_JAPANESE = re.compile("[\x80-\x9f\ue000-\uf8ff]")
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")
_WIDE_SPACE = re.compile("[\u3000\t]")
_INDENT = re.compile(r"^[ \u3000\t]+", re.MULTILINE)
_MISTYPED = (
    (re.compile(r"^```\w* *$", re.MULTILINE), ""),
    (re.compile("[\u00a0\u2002-\u200a\u202f]"), " "),
    (re.compile(r"^( *)[－−ー‐–・] +", re.MULTILINE), r"\1- "),
    (re.compile(r"^( *(?:- +)?[\w-]+) *： *", re.MULTILINE), r"\1: "),
    (re.compile(r"(^| )＃", re.MULTILINE), r"\1#"),
    (re.compile(r"(: +)［(.*)］(?= *(?:#.*)?$)", re.MULTILINE), r"\1[\2]"),
    (re.compile(r"\$\{([^{}\n]*)\}"), rf"${OPEN}\1{CLOSE}"),
)
_DEEPEST = 20


def decode(data: bytes) -> str:
    text = _INVISIBLE.sub("", _in_its_encoding(data)).replace("\r\n", "\n").replace("\r", "\n")
    if found := _NOT_TEXT.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ConfigError(
            tr(
                "line {line}: control character U+{code:04X}; save the file as UTF-8 text",
                line=line,
                code=ord(found[0]),
            )
        )
    return text


def decode_leniently(data: bytes) -> str:
    """For a list, in which one odd character must not cost every other row."""
    try:
        text = _in_its_encoding(data)
    except ConfigError:
        encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)] or ["utf-8", "cp932"]
        text = min(
            (data.decode(name, "replace") for name in encodings), key=lambda text: text.count("\ufffd")
        )
    return _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def _in_its_encoding(data: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) * 8 > len(data):
        encodings = ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    elif not encodings and b"\x1b$B" in data:
        encodings = ["iso2022_jp"]
    try:
        return data.decode(encodings[0] if encodings else "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    texts = []
    for encoding in () if encodings else ("cp932", "euc_jp"):
        try:
            texts.append(data.decode(encoding))
        except UnicodeDecodeError:
            continue
    if texts := [text for text in texts if not _NEVER_IN_JAPANESE.search(text)]:
        # EUC-JP read as Shift_JIS turns into half-width katakana.
        return min(texts, key=lambda text: len(_HALF_WIDTH_KANA.findall(text)))
    raise ConfigError(
        tr("line {line}: not UTF-8, UTF-16 or Shift_JIS text; save the file as UTF-8", line=line)
    )


def layouts(text: str) -> list[str]:
    """The text in plain YAML, once for each width that a full-width space or tab may have stood for."""
    found = []
    for width in (1, 2, 4) if _WIDE_SPACE.search(text) else (1,):
        plain = _WIDE_SPACE.sub(" ", _indented(text, width))
        for pattern, replacement in _MISTYPED:
            plain = pattern.sub(replacement, plain)
        found.append(plain)
    return list(dict.fromkeys(found))


def _indented(text: str, width: int) -> str:
    return _INDENT.sub(lambda indent: _WIDE_SPACE.sub(" " * width, indent[0]), text)


def compose(text: str) -> "yaml.Node | None":
    """Every scalar stays text, so 011000 keeps its zero."""
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _refuse_deep_nesting(yaml.parse(text, loader))
        documents = [node for node in yaml.compose_all(text, loader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, which may hold a secret.
        mark = error.problem_mark
        start = error.context_mark
        line = mark.line + 1 if mark else 1
        began = start.line + 1 if start else line
        since = tr(" (in what begins on line {line})", line=began) if began != line else ""
        raise ConfigError(
            tr(
                "line {line}: not valid YAML: {problem}{since}; check the indentation, put a space after "
                "each colon, and quote any value that begins with a symbol",
                line=line,
                problem=recognised(str(error.problem)),
                since=since,
            )
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise ConfigError(tr("not valid YAML: it holds a character that YAML does not allow")) from None
    if len(documents) > 1:
        raise ConfigError(
            tr("line {line}: a second document; remove the `---`", line=documents[1].start_mark.line + 1)
        )
    return documents[0] if documents else None


def _refuse_deep_nesting(events: "Iterable[yaml.Event]") -> None:
    """libyaml's composer recurses without a limit, and would take the process down with it."""
    import yaml

    depth = 0
    for event in events:
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _DEEPEST:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise ConfigError(tr("line {line}: nested too deeply", line=line))
