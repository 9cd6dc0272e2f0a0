"""Finds the handler for a data-type code, and reads a telegram with it.

Any module or package in `handlers` that has a `HANDLERS` tuple is a telegram family, and its `TRAITS`
describe its products.
"""

import importlib
import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import handlers
from handlers.handler import Backlog, Fold, Handler
from handlers.hazards import WEATHER, Hazard
from handlers.identity import digest_of_report, digest_of_tree
from handlers.model import Change, InForce, Origin, Product, Report, Stamp
from handlers.telegram import MAX_BYTES, Telegram, control_title, open_telegram, parse_xml
from handlers.traits import Traits

_NAME = re.compile(r"(?<![A-Za-z0-9])(V[A-Z]{3}(?:\d\d|ii))(?![A-Za-z0-9])(?:_(\d{6})(?!\d))?")


class UnhandledTypeError(Exception):
    """A sound telegram of a type that keiho does not read."""

    def __init__(self, code: str) -> None:
        super().__init__(f"no handler for {code}")
        self.code = code


@dataclass(frozen=True)
class Parsed:
    handler: Handler
    origin: Origin
    stamp: Stamp
    cancelled: bool
    report: Report

    @property
    def digest(self) -> str:
        return self.stamp.digest


def _modules() -> list[ModuleType]:
    return [importlib.import_module(m.name) for m in pkgutil.iter_modules(handlers.__path__, "handlers.")]


@cache
def registry() -> dict[str, Handler]:
    return {handler.code: handler for module in _modules() for handler in getattr(module, "HANDLERS", ())}


@cache
def products() -> dict[Product, Traits]:
    found = {each.product: each for module in _modules() for each in getattr(module, "TRAITS", ())}
    return {product: found[product] for product in (*Product, *found) if product in found}


@cache
def traits(product: Product) -> Traits:
    """A product that only a newer keiho knows has the usual ones."""
    return products().get(product) or Traits(product, product, product)


def is_forecast(item: Change | InForce) -> bool:
    """Whether it speaks of what may come, and so must never count as a warning in force."""
    own = traits(item.product)
    kind = item.kind if isinstance(item, InForce) else item.after or item.before
    return own.forecast or (kind is not None and own.foretells(kind))


def products_with(test: Callable[[Traits], object]) -> frozenset[Product]:
    return frozenset(product for product, each in products().items() if test(each))


@cache
def hazard_traits(hazard: str) -> Hazard:
    tables = (WEATHER, *(each.hazards for each in products().values()))
    plain = Hazard(hazard, hazard.replace("_", " ").title())
    return next((table[hazard] for table in tables if hazard in table), plain)


def hazard_name(hazard: str) -> tuple[str, str]:
    return hazard_traits(hazard)[:2]


@cache
def hazards_of(product: Product) -> frozenset[str]:
    return frozenset(h for each in registry().values() if product in each.products for h in each.hazards)


@cache
def hazards() -> tuple[str, ...]:
    return tuple(dict.fromkeys(hazard for handler in registry().values() for hazard in handler.hazards))


@cache
def folds() -> dict[Product, Fold]:
    return {handler.fold.product: handler.fold for handler in registry().values() if handler.fold}


@cache
def _by_title() -> dict[str, Handler]:
    return {title: handler for handler in reversed(registry().values()) for title in handler.titles}


def identify(name: str) -> tuple[str, str]:
    """The data-type code and the office code in a URL or file name; each is empty if absent."""
    match = _NAME.search(name.replace("\\", "/").rpartition("/")[2])
    return (match[1], match[2] or "") if match else ("", "")


def load(data: bytes, name: str = "") -> tuple[Handler, Telegram]:
    """Open a telegram and choose its handler. Raises TelegramError or UnhandledTypeError."""
    code, office_code = identify(name)
    named = registry().get(code)
    trim = named.trim if named and len(data) <= MAX_BYTES else None
    root = parse_xml(trim(data) if trim else data)
    title = control_title(root)
    handler = named
    if named is None and code and not code.endswith("ii"):
        raise UnhandledTypeError(code)
    if named is None or title not in named.titles:
        # Read as the type in its name, a misnamed telegram would clear the wrong hazard.
        handler = _by_title().get(title, named)
    if handler is None:
        raise UnhandledTypeError(code or title[:60])
    if trim and handler is not named:
        root = parse_xml(data)
    return handler, open_telegram(root, data, handler.code, office_code)


def read(data: bytes, name: str = "") -> Parsed:
    """Read a telegram from its bytes and its URL or file name."""
    handler, telegram = load(data, name)
    report = handler.read(telegram)
    origin = Origin(
        code=handler.code,
        title=telegram.title,
        office=telegram.office,
        issued_at=telegram.issued_at,
        headline=telegram.headline if report.headline is None else report.headline,
        url=name if name.startswith(("http://", "https://")) else None,
        drill=telegram.drill,
        correction=telegram.info_type == "訂正",
    )
    stamp = Stamp(
        at=report.as_of or telegram.issued_at,
        direct=handler.backlog is not Backlog.SUMMARY,
        revision=telegram.revision,
        richness=handler.richness,
        digest=digest_of_report(telegram, report) if handler.trim else digest_of_tree(telegram),
        reported=telegram.reported_at,
    )
    return Parsed(handler, origin, stamp, telegram.cancelled, report)
