"""What `keiho setup` and `keiho init` ask, as recipes.yaml and services.yaml describe it."""

from functools import cache
from importlib.resources import files
from typing import Any, Literal

import msgspec
import yaml
from msgspec import Struct

from consumer.i18n import phrase, tr, translated
from consumer.settings.model import SinkName
from consumer.settings.receivers import installed_sinks, needed_keys

TEXTS = ("label", "hint", "advice", "steps", "words", "options")
"""The keys whose values are in the catalogues."""


class Question(Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    label: str = ""
    hint: str = ""
    kind: Literal[
        "text", "secret", "place", "file", "column", "choice", "check", "time", "minutes", "hidden"
    ] = "text"
    step: int = 3
    """Of the page: 2 for where, and 3 for what and when."""
    default: str = ""
    words: str = ""
    """A default that is translated."""
    options: dict[str, str] = {}
    when: str = ""
    """It is asked only if this earlier question has an answer."""
    optional: bool = False
    advanced: bool = False
    """It is optional, the page folds it away, and a terminal does not ask it."""

    @property
    def is_required(self) -> bool:
        return not (self.optional or self.advanced or self.kind == "check" or "" in self.options)


class Recipe(Struct, frozen=True, forbid_unknown_fields=True):
    label: str
    hint: str
    questions: tuple[Question, ...]
    routes: str
    receivers: tuple[str, ...] = ("alerts",)
    """The questions whose answers name a route that needs a service."""
    advice: str = ""
    """On choosing a service."""
    storm: str = "flood"
    """The drill's scenario that shows its messages."""


class Service(Struct, frozen=True, forbid_unknown_fields=True):
    label: str
    steps: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()
    known_url: str = ""
    """A pattern by which a pasted URL is recognised."""


@cache
def recipes(language: str) -> dict[str, Recipe]:
    return msgspec.convert(_read("recipes.yaml", language), dict[str, Recipe])


@cache
def services(language: str) -> dict[str, Service]:
    """Every sink, described or not."""
    described = _read("services.yaml", language)["services"]
    found = {}
    for name in dict.fromkeys((*described, *map(str, SinkName), *installed_sinks())):
        plain = {"label": name, "questions": msgspec.to_builtins(key_questions(name, language))}
        found[name] = msgspec.convert(plain | described.get(name, {}), Service)
    return found


def key_questions(sink: str, language: str) -> list[Question]:
    """One for each key that it needs. Another package's sink does not say which those are."""
    keys = _read("services.yaml", language)["keys"]
    if sink not in set(SinkName):
        return [msgspec.convert(each | {"optional": True}, Question) for each in keys.values()]
    needed = (keys.get(key, {"name": key, "label": key}) for key in needed_keys(SinkName(sink)))
    return [msgspec.convert(each, Question) for each in needed]


@cache
def _read(name: str, language: str) -> Any:
    def said(node: Any, is_text: bool) -> Any:
        if isinstance(node, dict):
            return {key: said(each, is_text or key in TEXTS) for key, each in node.items()}
        if isinstance(node, list):
            return [said(each, is_text) for each in node]
        return translated(tr(phrase(node, context="setup")), language) if is_text else node

    text = files("consumer.settings").joinpath(name).read_text("utf-8")
    return said(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), False)
