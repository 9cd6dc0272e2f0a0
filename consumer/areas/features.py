"""Finds what is not a place on land: seas, tsunami coasts, rivers and volcanoes."""

import difflib
import re
from functools import cache

from consumer.areas.spelling import plain
from handlers.marine import SEAS
from handlers.model import Product
from handlers.places import Feature
from handlers.registry import products, traits

_BETWEEN_NAMES = re.compile(r"水系|[・（）\s]")
_LAKES = ("湖", "浦")
_ALSO_ON_LAND = ("9330",)
"""小笠原諸島 means the islands; their waters go by the code."""

SEA_CODES = {code: code for code in SEAS} | {
    plain(name): code for code, sea in SEAS.items() if code not in _ALSO_ON_LAND for name in sea if name
}


@cache
def _spelled(product: Product) -> list[tuple[str, Feature]]:
    return [(plain(feature.name), feature) for feature in traits(product).reach.listed().values()]


@cache
def _forms() -> dict[Product, re.Pattern[str]]:
    return {p: re.compile(each.reach.name_form) for p, each in products().items() if each.reach.name_form}


@cache
def coasts() -> dict[str, tuple[Product, Feature]]:
    """By spelling. Their names have no form to go by, so only the whole name counts."""
    return {name: (p, coast) for p in products() if p not in _forms() for name, coast in _spelled(p)}


@cache
def _names() -> dict[str, Product]:
    """Whole names, and the lakes in them: 琵琶湖 of 淀川水系琵琶湖."""
    return {
        plain(name): product
        for product in _forms()
        for _, feature in _spelled(product)
        for name in (feature.name, *_BETWEEN_NAMES.split(feature.name))
        if name == feature.name or name.endswith(_LAKES)
    }


def is_listed(name: str) -> bool:
    return name in _names()


def looks_like(name: str) -> Product | None:
    """Whether a spelling is a river's or a volcano's, or has the form of one."""
    return _names().get(name) or next((each for each, form in _forms().items() if form.fullmatch(name)), None)


def matching(name: str, product: Product) -> list[Feature]:
    """Those that have this code, or this spelling in their name: 利根川 has several sections."""
    return [feature for text, feature in _spelled(product) if name == feature.code or name in text]


def parts(code: str, product: Product) -> list[str]:
    """The codes under which JMA warns of one volcano's craters: 霧島山（新燃岳）."""
    listed = traits(product).reach.listed()
    start = f"{listed[code].name}（" if code in listed else None
    return [each.code for each in listed.values() if start and each.name.startswith(start)]


def similar(name: str, product: Product) -> list[str]:
    names = {plain(n): n for _, feature in _spelled(product) for n in _BETWEEN_NAMES.split(feature.name)}
    return [names[text] for text in difflib.get_close_matches(name, names, n=5, cutoff=0.55)]
