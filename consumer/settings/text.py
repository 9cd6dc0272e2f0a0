"""Reads a file as editors and input methods really save it, and hands back YAML nodes."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from consumer.i18n import recognised, tr
from consumer.settings.model import ConfigError

if TYPE_CHECKING:
    import yaml

# In a flow list the braces of ${NAME} would be YAML's own, so they travel as private-use characters.
OPEN, CLOSE = "\ue000", "\ue001"

MAX_LINES = 1_100_000
"""Of a list. A spreadsheet has up to 1,048,576 rows, and may save the empty ones too."""
LONGEST_LINE = 1 << 21
_SAMPLE = 1 << 18
_NOT_ASCII = re.compile(rb"[\x1b\x80-\xff]")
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
    text = _INVISIBLE.sub("", data.decode(_encoding(data))).replace("\r\n", "\n").replace("\r", "\n")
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


def lines(data: bytes) -> Iterator[str]:
    """For a list, which may be huge, and in which one odd character must not cost every other row."""
    encoding = _encoding_of_list(data)
    file = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
    count, unfinished = 0, ""
    while chunk := file.read(_SAMPLE):
        *whole, unfinished = (unfinished + _INVISIBLE.sub("", chunk)).split("\n")
        if (count := count + len(whole)) > MAX_LINES:
            raise ConfigError(tr("has more than {limit} lines, empty ones included", limit=MAX_LINES))
        if len(unfinished) > LONGEST_LINE - _SAMPLE:
            raise ConfigError(tr("has a line too long for a row; save it again as CSV"))
        yield from (f"{line}\n" for line in whole)
    if unfinished:
        yield unfinished


def _encoding_of_list(data: bytes) -> str:
    sample = data[:_SAMPLE]
    if sample.isascii() and b"\0" not in sample and (other := _NOT_ASCII.search(data)):
        sample = data[other.start() : other.start() + _SAMPLE]
    if declared := _declared_encoding(sample):
        return declared
    with suppress(ConfigError):
        # The sample may end within a character.
        return _encoding((len(sample) == _SAMPLE and sample.rpartition(b"\n")[0]) or sample)
    return min(("utf-8", "cp932"), key=lambda name: sample.decode(name, "replace").count("\ufffd"))


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) * 8 > len(data):
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return "iso2022_jp" if b"\x1b$B" in data else None


def _encoding(data: bytes) -> str:
    """One in which all of the data is valid."""
    declared = _declared_encoding(data)
    try:
        data.decode(declared or "utf-8")
        return declared or "utf-8"
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    texts = {}
    for encoding in () if declared else ("cp932", "euc_jp"):
        with suppress(UnicodeDecodeError):
            texts[encoding] = data.decode(encoding)
    if fitting := [encoding for encoding, text in texts.items() if not _NEVER_IN_JAPANESE.search(text)]:
        # EUC-JP read as Shift_JIS turns into half-width katakana.
        return min(fitting, key=lambda encoding: len(_HALF_WIDTH_KANA.findall(texts[encoding])))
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
        problem = recognised(str(error.problem))
        if began != line:
            problem = tr("{problem} (in what begins on line {line})", problem=problem, line=began)
        raise ConfigError(
            tr(
                "line {line}: not valid YAML: {problem}; check the indentation, put a space after "
                "each colon, and quote any value that begins with a symbol",
                line=line,
                problem=problem,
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
