"""Finds the texts in the source that a command may print."""

import ast
import tomllib
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def calls():
    return [
        (f"{path.relative_to(ROOT).as_posix()}:{node.lineno}", ast.unparse(node.func), node)
        for path in sorted(ROOT.glob("consumer/**/*.py"))
        if "i18n" not in path.parts and "builder" not in path.parts
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
    ]


def marked():
    """Each text with where it stands, and the names of the values that it is given."""
    for where, function, call in calls():
        if function == "tr":
            yield ast.literal_eval(call.args[0]), where, {keyword.arg for keyword in call.keywords}
        elif function.startswith("click."):
            helps = (keyword.value for keyword in call.keywords if keyword.arg in ("help", "epilog"))
            yield from ((ast.literal_eval(text), where, set()) for text in helps)


def own_translations():
    sections = tomllib.loads((ROOT / "consumer/i18n/ja.toml").read_text("utf-8"))
    return {text for name, section in sections.items() if not name.startswith("outside") for text in section}
