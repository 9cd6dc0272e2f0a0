"""Finds the texts in the source. `python -m tests.support.texts` brings the catalogues into line with it."""

import ast
import io
import json
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import yaml
from babel.messages.pofile import read_po, write_po

from consumer.settings.descriptions import TEXTS

ROOT = Path(__file__).parents[2]
CATALOGUES = sorted(ROOT.glob("consumer/i18n/*.po"))
# Finished English from elsewhere, which the source does not hold.
RECOGNISED = ("click", "system", "yaml", "stored")


class Marked(NamedTuple):
    id: str | tuple[str, str]
    context: str | None
    file: str
    values: set[str] | None = None
    """The names of the values that it is given, if it is said on the spot."""


@cache
def nodes():
    paths = (path for path in sorted(ROOT.glob("consumer/**/*.py")) if path.parent.name != "builder")
    trees = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in paths}
    return [(path, node) for path, tree in trees.items() for node in ast.walk(tree)]


@cache
def calls():
    found = ((path, node) for path, node in nodes() if isinstance(node, ast.Call))
    return [(f"{path}:{node.lineno}", ast.unparse(node.func), node) for path, node in found]


@cache
def marked():
    return [*_in_python(), *_on_the_page(), *_in_descriptions()]


def _in_python():
    for where, function, call in calls():
        file, name = where.partition(":")[0], function.rpartition(".")[2]
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        texts = tuple(arg.value for arg in call.args if isinstance(arg, ast.Constant))
        if name in ("tr", "say", "in_japanese") and texts:
            yield Marked(texts[0], None, file, set(keywords))
        elif name in ("phrase", "plural") and texts:
            context = ast.literal_eval(keywords["context"]) if "context" in keywords else None
            yield Marked(texts if name == "plural" else texts[0], context, file)
        elif function.startswith("click."):
            helps = (keywords[key] for key in ("help", "epilog") if key in keywords)
            yield from (
                Marked(text.value, None, file, set()) for text in helps if isinstance(text, ast.Constant)
            )


def _on_the_page():
    for path in sorted(ROOT.glob("consumer/web/static/*")):
        pattern = (
            r'data-say=("[^"]+")' if path.suffix == ".html" else r'\b(?:say|phrase)\(("(?:[^"\\]|\\.)+")'
        )
        for text in re.findall(pattern, path.read_text("utf-8")):
            yield Marked(json.loads(text), "page", path.relative_to(ROOT).as_posix())


def _in_descriptions():
    def texts(node, is_text=False):
        if isinstance(node, dict | list):
            for key, each in node.items() if isinstance(node, dict) else enumerate(node):
                yield from texts(each, is_text or key in TEXTS)
        elif is_text:
            yield node

    for file in ("consumer/settings/recipes.yaml", "consumer/settings/services.yaml"):
        for text in texts(yaml.safe_load((ROOT / file).read_text("utf-8"))):
            yield Marked(text, "setup", file)


def opened(path):
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def is_complete(path):
    """A language that falls back to another need not have every text."""
    return "X-Fallback:" not in path.read_text("utf-8")


def update(path, translate=lambda text: None):
    """Adds an empty entry for each new text, and drops the entries that nothing uses."""
    old, new = opened(path), opened(path)
    for message in list(new)[1:]:
        new.delete(message.id, message.context)
    for text in sorted(marked(), key=lambda text: text.file):
        known = old.get(text.id, text.context)
        string = translate(text) or (known.string if known else None)
        if string or is_complete(path):
            flags, comments = (known.flags, known.user_comments) if known else ((), ())
            new.add(text.id, string, [(text.file, None)], flags, (), comments, context=text.context)
    for message in old:
        if message.context in RECOGNISED:
            new[message.id] = message
    entries = io.BytesIO()
    # Babel would leave X-Fallback out of the header.
    write_po(entries, new, width=0, omit_header=True)
    header = path.read_text("utf-8").partition("\n\n")[0]
    path.write_text(f"{header}\n\n{entries.getvalue().decode().strip()}\n", "utf-8")


if __name__ == "__main__":
    for each in CATALOGUES:
        update(each)
