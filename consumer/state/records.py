"""The records that make up the state. They are stored as they stand here: only add fields."""

from datetime import datetime
from typing import TypeAlias

from msgspec import Struct

from consumer.events import Change, InForce
from handlers.model import Cover, Origin, Part, Product, Reading, Stamp

CellKey: TypeAlias = tuple[Product, str, str, str]
LedgerKey: TypeAlias = tuple[Product, str]


def key_of(item: Reading | Change | InForce) -> CellKey:
    return item.product, item.hazard, item.area.code, item.story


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

    @property
    def name(self) -> str:
        return "|".join(("cell", *key_of(self.reading)))


class Floor(Struct, frozen=True, tag="floor"):
    """The newest telegram that spoke for all of these cells.

    It stands for the tens of thousands of cells that are "none", and dates the unchanged ones, so that
    a telegram costs one write and not one per cell.
    """

    id: str
    cover: Cover
    stamp: Stamp
    origin: Origin

    @property
    def name(self) -> str:
        return f"floor|{self.id}"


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


Record: TypeAlias = Cell | Floor | HeldPart | Ledger

Delta: TypeAlias = dict[str, Record | None]
"""Records to write by name; None deletes."""
