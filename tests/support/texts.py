"""Finds the texts in the source that a command may print."""

import ast
import tomllib
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def nodes():
    paths = sorted(ROOT.glob("consumer/**/*.py"))
    return [
        (path.relative_to(ROOT).as_posix(), node)
        for path in paths
        if path.parent.name not in ("i18n", "builder")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]


@cache
def calls():
    found = ((path, node) for path, node in nodes() if isinstance(node, ast.Call))
    return [(f"{path}:{node.lineno}", ast.unparse(node.func), node) for path, node in found]


@cache
def literals():
    return "\n".join(str(node.value) for _, node in nodes() if isinstance(node, ast.Constant))


def marked():
    """Each text with where it stands, and the names of the values that it is given."""
    for where, function, call in calls():
        if function == "tr":
            yield ast.literal_eval(call.args[0]), where, {keyword.arg for keyword in call.keywords}
        elif function.startswith("click."):
            helps = (keyword.value for keyword in call.keywords if keyword.arg in ("help", "epilog"))
            yield from ((ast.literal_eval(text), where, set()) for text in helps)


def section(name):
    return _sections()[name]


def own_translations():
    return {text for name, texts in _sections().items() if not name.startswith("outside") for text in texts}


def _sections():
    return tomllib.loads((ROOT / "consumer/i18n/ja.toml").read_text("utf-8"))
