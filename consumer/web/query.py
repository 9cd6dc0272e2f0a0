"""Reads a request's parameters, and applies the filters among them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TypeVar
from unicodedata import normalize

from aiohttp import web

from consumer import events
from consumer.events import Change, InForce
from consumer.routing.resolve import resolve
from consumer.routing.router import area_filter
from consumer.routing.targets import Target
from consumer.settings.model import ConfigError
from consumer.store.stream import START
from consumer.web.answers import RefusalError
from consumer.web.backend import Backend
from handlers import vocabulary
from handlers.model import Severity

_T = TypeVar("_T")
STATE_PARAMETERS = ("area", "product", "hazard", "min_severity", "drill")
STREAM_PARAMETERS = (*STATE_PARAMETERS, "type", "cursor")
EVENTS_PARAMETERS = (*STREAM_PARAMETERS, "order", "limit")
HISTORY_PARAMETERS = ("since", "until", "site", "area", "route", "deliveries", "cursor", "limit")

EVENT_TYPES = ("keiho.change", "keiho.snapshot", "keiho.health")
ORDERS = ("oldest", "newest")
CURSOR = "(0|[1-9][0-9]{0,17})-(0|[1-9][0-9]{0,17})"
USUAL_LIMIT, HIGHEST_LIMIT = 100, 1000

_LONGEST_VALUE = 100
_MOST_VALUES = 200


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which entries and events a client wants. An empty collection rules nothing out."""

    in_areas: Callable[[Change | InForce], bool] | None
    targets: Collection[Target]
    products: Collection[str]
    hazards: Collection[str]
    min_severity: Severity
    types: Collection[str]
    drill: bool
    notes: tuple[str, ...]

    def wants(self, item: Change | InForce) -> bool:
        return (
            item.severity.rank >= self.min_severity.rank
            and (not self.products or item.product in self.products)
            and (not self.hazards or item.hazard in self.hazards)
            and (self.in_areas is None or self.in_areas(item))
        )

    def narrow(self, body: bytes) -> bytes | None:
        """A stored event with only what is wanted of it."""
        narrows = self.in_areas or self.products or self.hazards or self.min_severity is not Severity.NOTICE
        if not narrows and not self.types:
            return body
        event = events.decode(body)
        if self.types and event.type not in self.types:
            return None
        rest = events.narrowed(event, self.wants)
        return events.encode(rest) if rest else None


class Query:
    """A mistyped name or value is refused: ignored, it could give an answer that looks like an all-clear."""

    def __init__(self, request: web.Request, known: Collection[str]) -> None:
        self._values = request.query
        if len(self._values) > _MOST_VALUES:
            raise _bad(f"at most {_MOST_VALUES} parameters can be given")
        for name, value in self._values.items():
            # `_` is how some clients get past caches.
            if name not in known and name != "_":
                raise _bad(f"unknown parameter {name[:40]}; use {', '.join(known)}")
            if len(value) > _LONGEST_VALUE:
                raise _bad(f"{name} is longer than {_LONGEST_VALUE} characters")

    def choices(self, name: str, allowed: Collection[str]) -> list[str]:
        values = self._values.getall(name, [])
        for value in values:
            if value not in allowed:
                raise _bad(f"{name} cannot be {value or 'empty'}; use one of: {', '.join(allowed)}")
        return values

    def meanings(self, name: str, words: Mapping[str, _T]) -> list[_T]:
        """Japanese words count too, but a refusal lists only the English ones."""
        values = [normalize("NFKC", value) for value in self._values.getall(name, [])]
        for value in (value for value in values if value not in words):
            raise _bad(
                f"{name} cannot be {value or 'empty'}; use one of: {', '.join(filter(str.isascii, words))}"
            )
        return [words[value] for value in values]

    def choice(self, name: str, allowed: Collection[str], default: str) -> str:
        self.choices(name, allowed)
        return self.single(name) or default

    def single(self, name: str) -> str | None:
        if len(self._values.getall(name, [])) > 1:
            raise _bad(f"{name} can be given only once")
        return self._values.get(name)

    def limit(self) -> int:
        text = self.single("limit")
        if text is None:
            return USUAL_LIMIT
        if not (text.isdecimal() and 1 <= int(text) <= HIGHEST_LIMIT):
            raise _bad(f"limit must be a whole number from 1 to {HIGHEST_LIMIT}")
        return int(text)

    def cursor(self, header: str | None = None) -> str | None:
        """A client that reconnects repeats its first URL, so the header wins."""
        text = header or self.single("cursor")
        if text == "0":
            return START
        if text is not None and not re.fullmatch(CURSOR, text):
            raise _bad("a cursor must be 0, or one that keiho gave, such as 1788057606000-0")
        return text

    def selection(self, backend: Backend) -> Selection:
        areas, table = self._values.getall("area", []), backend.router().table
        if not all(area.strip() for area in areas):
            raise RefusalError(400, "bad_area", "area is empty; leave it out for all Japan")
        try:
            in_areas = area_filter(areas, table) if areas else None
        except ConfigError as error:
            raise RefusalError(400, "bad_area", str(error)) from None
        doubts = (resolve(area, table).doubt for area in areas)
        least = self.meanings("min_severity", vocabulary.severity_words())
        return Selection(
            in_areas=in_areas,
            targets={target for area in areas for target in resolve(area, table).targets},
            products=self.meanings("product", vocabulary.product_words()),
            hazards=self.meanings("hazard", vocabulary.hazard_words()),
            min_severity=least[0] if self.single("min_severity") else Severity.NOTICE,
            types=self.choices("type", EVENT_TYPES),
            drill=self.choice("drill", ("true", "false"), str(backend.rehearsal).lower()) == "true",
            notes=tuple(dict.fromkeys(str(doubt) for doubt in doubts if doubt)),
        )


def _bad(message: str) -> RefusalError:
    return RefusalError(400, "bad_parameter", message)
