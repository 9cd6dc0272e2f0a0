"""Applies readings that speak for themselves: the newest wins, cell by cell."""

import hashlib
from datetime import datetime
from functools import cache, lru_cache

from msgspec.structs import replace

from consumer.state import actions
from consumer.state.draft import Draft, ended, run_out
from consumer.state.records import Cell, CellKey, Floor, end_of, key_of, kind_name
from handlers.handler import Backlog
from handlers.model import EPOCH, Cover, Product, Reading, Stamp, Withdrawal
from handlers.places import municipality_of
from handlers.registry import Parsed, products, registry


class Application:
    def __init__(self, draft: Draft, parsed: Parsed) -> None:
        self.draft = draft
        self.state = draft.state
        self.report = parsed.report
        self.stamp = parsed.stamp
        self.origin = parsed.origin
        self.former = frozenset().union(*(_former(cover.areas) for cover in parsed.report.covers))
        self.covers = [replace(cover, areas=cover.areas | self.former) for cover in parsed.report.covers]
        self.overruled: set[CellKey] = set()
        self.disputed: dict[str, str] = {}
        """What is put in force although the newest summary lacks it, as in `Summaries.disputed`."""

    def run(self) -> None:
        self.take_readings()
        if self.disputed:
            known = self.state.summaries
            self.draft.delta[known.name] = replace(known, disputed=known.disputed | self.disputed)

    def take_readings(self) -> None:
        readings = {key_of(reading): reading for reading in self.report.readings}
        for cover in self.covers:
            readings.update(self._absent(cover, readings))
            self._raise_floor(cover)
        if scope := self.report.withdrawal:
            readings.update(self._withdrawn(scope, readings))
            # So that the withdrawn telegram changes nothing if it arrives later.
            self._raise_floor(Cover(scope.products, scope.hazards, frozenset({_whole(scope.subject)})))
        notices, resting = {}, resting_on()
        for key, reading in readings.items():
            if key[0] in resting:
                notices[key] = reading
            else:
                self.take(key, reading)
        for key, reading in (self._notices_under_moved_warnings() | notices).items():
            self.take_notice(key, reading, (resting[key[0]], *key[1:]))

    def take(self, key: CellKey, reading: Reading) -> None:
        old = self.state.cells.get(key)
        if old and reading.kind and not old.unconfirmed and old.reading == reading and self.covered(key):
            return  # The floor dates the cell.
        stamp = self.stamp
        if reading.as_of and reading.as_of > stamp.at:
            stamp = replace(stamp, at=reading.as_of)
        newest = self.newest_direct(key, reading)
        if (newest is None or stamp > newest) and not self._summary_knows_better(key, old, reading):
            self.write(key, reading, stamp, implied=stamp is self.stamp)
        elif reading.kind != (old.reading.kind if old else None):
            self.overruled.add(key)

    def take_notice(self, key: CellKey, reading: Reading, warning: CellKey) -> None:
        if reading.kind is None or warning not in self.overruled:
            self.take(key, reading)

    def write(self, key: CellKey, reading: Reading, stamp: Stamp, *, implied: bool) -> None:
        """With `implied`, the floor says all that a cell without a kind would."""
        old = self.state.cells.get(key)
        if reading.unknown and actions.lowers(old, reading):
            return
        if not (old and self._renews(old.reading, reading)):
            reading = self.unless_past(reading)
        if reading.kind and self._newest_summary_lacks(key, stamp.at):
            self.disputed["|".join(key)] = ""
        cell = self.draft.move(old, reading, stamp, self.origin, seen=self.state.stamp_of(key) is not None)
        if reading.kind or not (implied and self.covered(key)):
            self.draft.delta[cell.name] = cell
        elif old:
            self.draft.delta[cell.name] = None

    def newest_direct(self, key: CellKey, reading: Reading) -> Stamp | None:
        """The last that any telegram but a summary said of the cell."""
        withdrawals = ((key[0], key[1], _whole(subject), "") for subject in (reading.subject, ""))
        stamps = [floor.stamp for each in (key, *withdrawals) for floor in self.state.floors_of(each)]
        if cell := self.state.cells.get(key):
            stamps.append(cell.stamp)
        return max((stamp for stamp in stamps if stamp.direct), default=None)

    def absent_after(self, time: datetime, key: CellKey) -> bool:
        """Whether the cell holds nothing, and the last two summaries lack it though compiled after `time`."""
        if self._in_force(key) or kind_name(key) in self.state.summaries.times:
            return False
        summaries = (floor for floor in self.state.floors_of(key) if not floor.stamp.direct)
        return len({at for floor in summaries for at in (floor.holds_at, floor.previous) if at > time}) > 1

    def _newest_summary_lacks(self, key: CellKey, time: datetime) -> bool:
        known, name = self.state.summaries, kind_name(key)
        if (
            known.holds_at <= time
            or self._in_force(key)
            or (name in known.times and name not in known.lacking)
        ):
            return False
        summary = self._newest_summary(key)
        return summary is not None and summary.origin.issued_at == known.newest > self.origin.issued_at

    def _in_force(self, key: CellKey) -> bool:
        return key in self.state.cells and self.state.cells[key].reading.kind is not None

    def _newest_summary(self, key: CellKey) -> Floor | None:
        floors = (floor for floor in self.state.floors_of(key) if not floor.stamp.direct)
        return max(floors, key=lambda floor: floor.origin.issued_at, default=None)

    def unless_past(self, reading: Reading) -> Reading:
        end = end_of(reading) if reading.kind else None
        return run_out(reading) if end and end <= self.draft.now else reading

    def _renews(self, old: Reading, new: Reading) -> bool:
        """What is overdue waits for the sweep after a catch-up: a later telegram may renew it again."""
        return old.kind == new.kind and self.unless_past(old) is not old

    def covered(self, key: CellKey) -> bool:
        for cover in self.covers:
            if key[2] in cover.areas and key[1] in cover.hazards and key[0] in cover.products:
                return True
        return False

    def _summary_knows_better(self, key: CellKey, old: Cell | None, reading: Reading) -> bool:
        summary = self._newest_summary((resting_on().get(key[0], key[0]), *key[1:]))
        if summary and summary.origin.issued_at < self.stamp.at:
            return False
        if self.absent_after(self.stamp.at, key):
            return True
        # A Kind's time says nothing of a notice that the summary cannot list.
        kind_time = self.state.summaries.times.get(kind_name(key)) if key[0] in summarised() else None
        listed = latest(kind_time, old.listed_at if old else None)
        if listed is None:
            return False
        if minute(listed) == reported(self.stamp):
            return old is not None and not old.stamp.direct and actions.lowers(old, reading)
        return listed > reported(self.stamp)

    def _absent(self, cover: Cover, given: dict[CellKey, Reading]) -> dict[CellKey, Reading]:
        keys = [
            key
            for area in cover.areas
            for key in self.state.cells_at(area)
            if key not in given and key[0] in cover.products and key[1] in cover.hazards
        ]
        return {
            key: (run_out if key[2] in self.former else ended)(self.state.cells[key].reading)
            for key in sorted(keys)
        }

    def _withdrawn(self, scope: Withdrawal, given: dict[CellKey, Reading]) -> dict[CellKey, Reading]:
        return {
            key: ended(self.state.cells[key].reading)
            for key in sorted(self.state.cells)
            if key not in given
            and key[0] in scope.products
            and key[1] in scope.hazards
            and scope.subject in ("", self.state.cells[key].reading.subject)
        }

    def _notices_under_moved_warnings(self) -> dict[CellKey, Reading]:
        """A telegram that cannot list every upgrade notice ends one only by moving the warning under it."""
        keys = (
            (notice, *key[1:])
            for key, kind in self.draft.moved.items()
            for notice, warning in resting_on().items()
            if key[0] is warning and (kind is None or self.covered(key))
        )
        return {key: ended(self.state.cells[key].reading) for key in keys if key in self.state.cells}

    def _raise_floor(self, cover: Cover) -> None:
        floor = Floor(_floor_id(cover), cover, self.stamp, replace(self.origin, headline=""))
        old = self.state.floors.get(floor.id)
        if old:
            newest = replace(floor, cover=old.cover) if old.order < floor.order else old
            if not floor.stamp.direct and floor.holds_at != old.holds_at:
                floor = replace(newest, previous=max(old.previous, min(old.holds_at, floor.holds_at)))
            else:
                floor = replace(newest, previous=old.previous)
        if cover.areas and floor != old:
            self.draft.delta[floor.name] = floor


def minute(time: datetime) -> datetime:
    return time.replace(second=0, microsecond=0)


def reported(stamp: Stamp) -> datetime:
    return minute(stamp.at if stamp.reported == EPOCH else stamp.reported)


def latest(*times: datetime | None) -> datetime | None:
    return max(filter(None, times), default=None)


@cache
def summarised() -> set[Product]:
    summaries = (handler for handler in registry().values() if handler.backlog is Backlog.SUMMARY)
    return {product for handler in summaries for product in handler.products} - resting_on().keys()


@cache
def resting_on() -> dict[Product, Product]:
    return {product: traits.rests_on for product, traits in products().items() if traits.rests_on}


def _whole(subject: str) -> str:
    """Stands for every area of a subject, in the floor of a 取消 that lists none."""
    return f"all:{subject}"


@lru_cache(maxsize=64)
def _former(areas: frozenset[str]) -> frozenset[str]:
    """The municipalities of which these are parts. JMA never lifts a warning under the code that it split."""
    return frozenset(municipality_of(code) for code in areas if len(code) == 7) - areas


@lru_cache(maxsize=64)
def _floor_id(cover: Cover) -> str:
    names = "|".join(",".join(sorted(group)) for group in (cover.products, cover.hazards, cover.areas))
    return hashlib.sha256(names.encode()).hexdigest()[:16]
