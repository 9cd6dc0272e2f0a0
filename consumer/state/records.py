"""The records that make up the state. They are stored as they stand here: only add fields."""

from datetime import datetime, time, timedelta
from functools import cache
from typing import ClassVar, TypeAlias

from msgspec import Struct

from consumer.events import Change, Decision, InForce
from handlers.handler import SUMMARY_LAG
from handlers.model import EPOCH, Cover, Origin, Part, Product, Reading, Stamp
from handlers.registry import products_with

CellKey: TypeAlias = tuple[Product, str, str, str]
LedgerKey: TypeAlias = tuple[Product, str]

FORGET_AFTER = timedelta(days=14)
"""Twice as long as the long feeds reach back, so nothing that a forgotten record would stop can arrive."""


def key_of(item: Reading | Change | InForce) -> CellKey:
    return item.product, item.hazard, item.area.code, item.story


def warning_key(hazard: str, area: str) -> CellKey:
    """The cell that a forecast gives as `in_force`."""
    return _foretold(), hazard, area, ""


@cache
def _foretold() -> Product:
    (product,) = products_with(lambda traits: traits.foretold)
    return product


def kind_name(key: CellKey) -> str:
    """Names the Kind that a summary lists for a warning, and for the notice on it."""
    return f"{key[2]} {key[1]}"


def end_of(reading: Reading) -> datetime | None:
    return reading.expires or (reading.forecast.until if reading.forecast else None)


class Cell(Struct, frozen=True, omit_defaults=True, tag="cell", gc=False):
    reading: Reading
    stamp: Stamp
    ledger: str | None = None
    told_start: datetime | None = None
    """The forecast's start as last announced, so that one creeping closer is noticed."""
    origin: Origin | None = None
    """Kept where the cell can end by itself, for the event that says so."""
    unconfirmed: bool = False
    """No telegram has spoken of it since a stop longer than the feeds reach back."""
    began: datetime | None = None
    """When its kind was first seen. An older release did not store that."""

    @property
    def name(self) -> str:
        return "|".join(("cell", *key_of(self.reading)))

    @property
    def since(self) -> datetime:
        return self.began or self.listed_at or self.stamp.at

    @property
    def listed_at(self) -> datetime | None:
        """The time of its Kind, if it is from a summary. An older store's stamp can be later than that."""
        return None if self.stamp.direct else min(self.reading.as_of or self.stamp.at, self.stamp.at)


class Floor(Struct, frozen=True, omit_defaults=True, tag="floor"):
    """The newest telegram that spoke for all of these cells.

    It stands for the tens of thousands of cells that are "none", and dates the unchanged ones, so that
    a telegram costs one write and not one per cell.
    """

    id: str
    cover: Cover
    stamp: Stamp
    origin: Origin
    previous: datetime = EPOCH
    """For a summary, `holds_at` of the one before it with this cover. Absence counts only if both agree."""

    @property
    def name(self) -> str:
        return f"floor|{self.id}"

    @property
    def holds_at(self) -> datetime:
        """An older store dates a summary later."""
        return self.stamp.at if self.stamp.direct else min(self.stamp.at, self.origin.issued_at - SUMMARY_LAG)

    @property
    def order(self) -> tuple[datetime, Stamp]:
        return self.holds_at, self.stamp


class Summaries(Struct, frozen=True, tag="summaries"):
    """What the national summaries have said. It is one record, so that new times alone rewrite no cell."""

    newest: datetime = EPOCH
    holds_at: datetime = EPOCH
    previous: datetime = EPOCH
    times: dict[str, datetime] = {}
    """The latest time of each Kind listed, by `kind_name`."""
    disputed: dict[str, str] = {}
    """The cells that the newest could not change alone, each with the code that it gave, or ""."""
    lacking: frozenset[str] = frozenset()
    """The Kinds in `times` that the newest does not list. They are forgotten when a second one agrees."""

    @property
    def name(self) -> str:
        return "summaries"


class HeldPart(Struct, frozen=True, tag="part", gc=False):
    product: Product
    part: Part
    stamp: Stamp

    @property
    def name(self) -> str:
        return f"part|{self.product}|{self.part.ledger}|{self.part.slot}"


class Ledger(Struct, frozen=True, tag="ledger", gc=False):
    product: Product
    id: str
    drawn_at: datetime
    due: datetime | None
    origin: Origin

    @property
    def name(self) -> str:
        return f"ledger|{self.product}|{self.id}"


Weather: TypeAlias = Cell | Floor | Summaries | HeldPart | Ledger
"""What telegrams write. The records below serve reports."""


class Reached(Struct, frozen=True, tag="reached"):
    """No step has taken the state past this time. It is kept only while a route has reports."""

    name: ClassVar[str] = "reached"
    at: datetime


class Answer(Struct, frozen=True, array_like=True, gc=False):
    """What a route was last told of a moment. The first two are hashes."""

    filter: str
    kinds: str
    complete: bool


class Moment(Struct, frozen=True, tag="moment"):
    """A report's time, for which the state is still kept."""

    at: datetime
    unconfirmed: bool = False
    """It lies in a stop longer than the feeds reach back."""
    answers: dict[str, Answer] | None = None
    """By route. None until the reports have been queued."""
    edition: int = 0
    missed: bool = False
    """It had passed by over an hour when it was first answered."""

    @property
    def name(self) -> str:
        return f"moment|{self.at.isoformat()}"


class Past(Struct, frozen=True, tag="past"):
    """The record named `of` as it was at a moment, where it may differ now."""

    at: datetime
    of: str
    record: Weather | None

    @property
    def name(self) -> str:
        return f"past|{self.at.isoformat()}|{self.of}"


class Spell(Struct, frozen=True, tag="spell"):
    """A kind that stood from its entry's `as_of`, and has ended. It is kept for a day, for rules."""

    entry: InForce
    until: datetime

    @property
    def name(self) -> str:
        return "|".join(("spell", self.entry.as_of.isoformat(), self.entry.kind.code, *key_of(self.entry)))


class SpellsKept(Struct, frozen=True, tag="spells_kept"):
    """What ended before this time has no `Spell`."""

    name: ClassVar[str] = "spells_kept"
    since: datetime


class Ruling(Struct, frozen=True, omit_defaults=True):
    """A decision as it was told. `condition` is a hash of the route's filters and of `since`."""

    at: datetime
    decision: Decision
    told_at: datetime
    condition: str
    starts: datetime | None = None
    """The {time} of `on_lifting`."""


class RuleDay(Struct, frozen=True, tag="rule_day"):
    """What a route's rule, which began at `first`, has decided that day."""

    route: str
    first: datetime
    rulings: tuple[Ruling, ...] = ()
    edition: int = 0
    receiver: str = ""
    filter: str = ""
    """Two hashes, by which a renamed route is recognised."""
    report_times: tuple[time, ...] = ()
    """Those of all the route's reports. A rule at any other time may be this one, moved by a reload."""

    @property
    def name(self) -> str:
        return f"rule_day|{self.first.isoformat()}|{self.route}"


Record: TypeAlias = Weather | Reached | Moment | Past | Spell | SpellsKept | RuleDay

Delta: TypeAlias = dict[str, Record | None]
"""Records to write by name; None deletes."""
