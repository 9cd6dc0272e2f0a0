"""The state in memory, indexed for the diff and for readers."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import TypeVar

from msgspec.structs import replace

from consumer.events import InForce
from consumer.state.records import (
    Cell,
    CellKey,
    Delta,
    Floor,
    HeldPart,
    Ledger,
    LedgerKey,
    Moment,
    Past,
    Reached,
    Record,
    RuleDay,
    Spell,
    Summaries,
    Weather,
    end_of,
    key_of,
    warning_key,
)
from handlers.japan import PREFECTURES
from handlers.model import Forecast, Kind, Reading, Stamp
from handlers.places import municipality_of

_WIDER = "+"
_Group = TypeVar("_Group")
_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class State:
    """Changed only by `apply`, with a delta that the store has accepted."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.records: dict[str, Record] = {}
        self.cells: dict[CellKey, Cell] = {}
        self.floors: dict[str, Floor] = {}
        self.ledgers: dict[LedgerKey, Ledger] = {}
        self.summaries = Summaries()
        self.moments: dict[datetime, Moment] = {}
        self.spells: dict[str, Spell] = {}
        self.rule_days: dict[str, RuleDay] = {}
        self.expiring: dict[CellKey, datetime] = {}
        self._cells_by_area: dict[str, dict[CellKey, Cell]] = {}
        self._in_force_by_place: dict[str, dict[CellKey, Cell]] = {}
        self._cells_by_ledger: dict[LedgerKey, dict[CellKey, Cell]] = {}
        self._parts: dict[LedgerKey, dict[str, HeldPart]] = {}
        self._floors_by_area: dict[str, tuple[str, ...]] = {}
        self._pasts: dict[datetime, dict[str, Past]] = {}
        self._as_at: dict[datetime, State] = {}
        self.apply({record.name: record for record in records})

    def frozen(self) -> "State":
        """A copy of what is in force, which another thread can read while this one moves on."""
        copy = State()
        copy.cells, copy.floors = self.cells.copy(), self.floors.copy()
        copy.ledgers = self.ledgers.copy()
        copy._floors_by_area = self._floors_by_area.copy()
        copy._cells_by_area = {area: cells.copy() for area, cells in self._cells_by_area.items()}
        copy._in_force_by_place = {code: c.copy() for code, c in self._in_force_by_place.items()}
        return copy

    def cells_at(self, area: str) -> Mapping[CellKey, Cell]:
        return self._cells_by_area.get(area, {})

    def cells_in(self, place: str) -> Mapping[CellKey, Cell]:
        """Those in force in a prefecture or a whole municipality. Under "" are those that could be anywhere.

        Under a product's name are those of its cells that are no municipality's, such as rivers.
        """
        return self._in_force_by_place.get(place, {})

    def wider_cells_in(self, prefecture: str) -> Mapping[CellKey, Cell]:
        """Those of its cells that may concern more than one municipality."""
        return self.cells_in(prefecture + _WIDER)

    def cells_of(self, ledger: LedgerKey) -> Mapping[CellKey, Cell]:
        return self._cells_by_ledger.get(ledger, {})

    def parts_of(self, ledger: LedgerKey) -> Mapping[str, HeldPart]:
        return self._parts.get(ledger, {})

    def pasts_of(self, moment: datetime) -> Mapping[str, Past]:
        return self._pasts.get(moment, {})

    @property
    def reached(self) -> datetime | None:
        record = self.records.get(Reached.name)
        return record.at if isinstance(record, Reached) else None

    def as_at(self, moment: datetime) -> "State":
        """The state as it was at an open moment."""
        if moment not in self._as_at:
            records = self.records | {name: past.record for name, past in self.pasts_of(moment).items()}
            self._as_at[moment] = State(each for each in records.values() if isinstance(each, Weather))
        return self._as_at[moment]

    def floors_of(self, key: CellKey) -> Iterator[Floor]:
        product, hazard, area, _ = key
        for floor_id in self._floors_by_area.get(area, ()):
            floor = self.floors[floor_id]
            if hazard in floor.cover.hazards and product in floor.cover.products:
                yield floor

    def stamp_of(self, key: CellKey) -> Stamp | None:
        """The newest word on a cell, or None if it was never seen."""
        cell = self.cells.get(key)
        newest = cell.stamp if cell else None
        for floor in self.floors_of(key):
            if newest is None or floor.stamp > newest:
                newest = floor.stamp
        return newest

    def warning_at(self, hazard: str, area: str) -> Kind | None:
        cell = self.cells.get(warning_key(hazard, area))
        return cell.reading.kind if cell else None

    def next_due(self) -> datetime | None:
        """When something next ends or changes by time alone."""
        ledgers = (ledger.due for ledger in self.ledgers.values() if ledger.due)
        return min((*self.expiring.values(), *ledgers), default=None)

    def in_force(self) -> list[InForce]:
        return self.entries(self.cells[key] for key in sorted(self.cells))

    def in_force_at(self, area: str) -> list[InForce]:
        return self.entries(self.cells_at(area).values())

    def entries(self, cells: Iterable[Cell]) -> list[InForce]:
        return [self._entry(cell, cell.reading.kind) for cell in cells if cell.reading.kind]

    def apply(self, delta: Delta) -> None:
        for name, record in delta.items():
            old = self.records.pop(name, None)
            if isinstance(old, Floor) and isinstance(record, Floor):
                # The same name means the same areas, so the index stands.
                self.records[name] = self.floors[record.id] = record
                continue
            if old is not None:
                self._remove(old)
            if record is not None:
                self.records[name] = record
                self._add(record)

    def _entry(self, cell: Cell, kind: Kind) -> InForce:
        reading = cell.reading
        stamp = cell.stamp if cell.ledger is not None else self.stamp_of(key_of(reading)) or cell.stamp
        return InForce(
            product=reading.product,
            hazard=reading.hazard,
            area=reading.area,
            kind=kind,
            as_of=stamp.at.astimezone(UTC),
            forecast=self._forecast(reading),
            details=reading.details,
            story=reading.story,
            concerns=reading.concerns,
            overview=reading.overview,
            unconfirmed=cell.unconfirmed,
        )

    def _forecast(self, reading: Reading) -> Forecast | None:
        if reading.forecast is None:
            return None
        return replace(reading.forecast, in_force=self.warning_at(reading.hazard, reading.area.code))

    def _add(self, record: Record) -> None:
        if isinstance(record, Cell):
            reading = record.reading
            key = key_of(reading)
            self.cells[key] = record
            self._cells_by_area.setdefault(reading.area.code, {})[key] = record
            for place in _places(reading):
                self._in_force_by_place.setdefault(place, {})[key] = record
            if record.ledger is not None:
                self._cells_by_ledger.setdefault((reading.product, record.ledger), {})[key] = record
            elif reading.kind and (end := end_of(reading)):
                self.expiring[key] = end
        elif isinstance(record, Floor):
            self.floors[record.id] = record
            for area in record.cover.areas:
                self._floors_by_area[area] = (*self._floors_by_area.get(area, ()), record.id)
        elif isinstance(record, HeldPart):
            self._parts.setdefault((record.product, record.part.ledger), {})[record.part.slot] = record
        elif isinstance(record, Summaries):
            self.summaries = record
        elif isinstance(record, Ledger):
            self.ledgers[record.product, record.id] = record
        elif isinstance(record, Moment):
            self.moments[record.at] = record
        elif isinstance(record, Spell):
            self.spells[record.name] = record
        elif isinstance(record, RuleDay):
            self.rule_days[record.name] = record
        elif isinstance(record, Past):
            self._pasts.setdefault(record.at, {})[record.of] = record
            if then := self._as_at.get(record.at):
                then.apply({record.of: record.record})

    def _remove(self, record: Record) -> None:
        if isinstance(record, Cell):
            key = key_of(record.reading)
            del self.cells[key]
            self.expiring.pop(key, None)
            _discard(self._cells_by_area, record.reading.area.code, key)
            for place in _places(record.reading):
                _discard(self._in_force_by_place, place, key)
            if record.ledger is not None:
                _discard(self._cells_by_ledger, (record.reading.product, record.ledger), key)
        elif isinstance(record, Floor):
            del self.floors[record.id]
            for area in record.cover.areas:
                if others := tuple(other for other in self._floors_by_area.pop(area) if other != record.id):
                    self._floors_by_area[area] = others
        elif isinstance(record, HeldPart):
            _discard(self._parts, (record.product, record.part.ledger), record.part.slot)
        elif isinstance(record, Summaries):
            self.summaries = Summaries()
        elif isinstance(record, Ledger):
            del self.ledgers[record.product, record.id]
        elif isinstance(record, Moment):
            del self.moments[record.at]
            self._as_at.pop(record.at, None)
        elif isinstance(record, Spell):
            del self.spells[record.name]
        elif isinstance(record, RuleDay):
            del self.rule_days[record.name]
        elif isinstance(record, Past):
            _discard(self._pasts, record.at, record.of)


def _places(reading: Reading) -> Iterable[str]:
    if reading.kind is None:
        return ()
    code, concerns = reading.area.code, reading.concerns
    codes = (code,) if concerns is None else concerns
    places = [*{each[:2] for each in codes}] if codes and all(map(_is_place, codes)) else [""]
    if len(code) != 7 or concerns:
        places += [*(prefecture + _WIDER for prefecture in places), reading.product]
    return [*places, municipality_of(code)] if len(code) == 7 else places


def _is_place(code: str) -> bool:
    return len(code) in (2, 6, 7) and code.isdigit() and code[:2] in PREFECTURES


def _discard(index: dict[_Group, dict[_Key, _Value]], group: _Group, key: _Key) -> None:
    del index[group][key]
    if not index[group]:
        del index[group]
