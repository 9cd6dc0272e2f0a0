"""Applies readings that speak for themselves: the newest wins, cell by cell."""

import hashlib
from functools import lru_cache

from msgspec.structs import replace

from consumer.state import actions
from consumer.state.draft import Draft, ended, run_out
from consumer.state.records import CellKey, Floor, end_of, key_of
from handlers.model import Cover, Product, Reading, Withdrawal
from handlers.registry import Parsed


def apply_readings(draft: Draft, parsed: Parsed) -> None:
    _Application(draft, parsed).run()


class _Application:
    def __init__(self, draft: Draft, parsed: Parsed) -> None:
        self.draft = draft
        self.state = draft.state
        self.report = parsed.report
        self.stamp = parsed.stamp
        self.origin = parsed.origin
        self.covers = [self._narrowed(cover) for cover in parsed.report.covers]
        self.overruled: set[CellKey] = set()

    def run(self) -> None:
        readings = {key_of(reading): reading for reading in self.report.readings}
        for cover in self.covers:
            readings.update(self._absent(cover, readings))
            self._raise_floor(cover)
        if self.report.withdrawal:
            readings.update(self._withdrawn(self.report.withdrawal, readings))
        notices = {}
        for key, reading in readings.items():
            if key[0] is Product.UPGRADE_NOTICE:
                notices[key] = reading
            else:
                self._apply(key, reading)
        if not self.stamp.direct:
            notices = self._notices_under_moved_warnings() | notices
        for key, reading in notices.items():
            if self._may_set_notice(key, reading):
                self._apply(key, reading)

    def _narrowed(self, cover: Cover) -> Cover:
        """A summary cannot carry every kind of upgrade notice, so their absence from it says nothing."""
        if self.stamp.direct:
            return cover
        return replace(cover, products=cover.products - {Product.UPGRADE_NOTICE})

    def _absent(self, cover: Cover, given: dict[CellKey, Reading]) -> dict[CellKey, Reading]:
        found = {
            key: ended(cell.reading)
            for area in cover.areas
            for key, cell in self.state.cells_at(area).items()
            if key not in given and key[0] in cover.products and key[1] in cover.hazards
        }
        return dict(sorted(found.items()))

    def _withdrawn(self, scope: Withdrawal, given: dict[CellKey, Reading]) -> dict[CellKey, Reading]:
        return {
            key: ended(self.state.cells[key].reading)
            for key in sorted(self.state.cells)
            if key not in given
            and key[0] in scope.products
            and key[1] in scope.hazards
            and self.state.cells[key].reading.subject == scope.subject
        }

    def _notices_under_moved_warnings(self) -> dict[CellKey, Reading]:
        keys = ((Product.UPGRADE_NOTICE, *key[1:]) for key in self.draft.moved if key[0] is Product.WARNING)
        return {key: ended(self.state.cells[key].reading) for key in keys if key in self.state.cells}

    def _may_set_notice(self, key: CellKey, reading: Reading) -> bool:
        warning = (Product.WARNING, *key[1:])
        if warning in self.overruled:
            return reading.kind is None and self.stamp.direct
        if self.stamp.direct or warning in self.draft.moved:
            return True
        return not actions.lowers(self.state.cells.get(key), self._unless_past(reading))

    def _unless_past(self, reading: Reading) -> Reading:
        end = end_of(reading) if reading.kind else None
        return run_out(reading) if end and end <= self.draft.now else reading

    def _apply(self, key: CellKey, reading: Reading) -> None:
        old = self.state.cells.get(key)
        stamp = self.stamp
        if reading.as_of and reading.as_of > stamp.at:
            stamp = replace(stamp, at=reading.as_of)
        covered = stamp is self.stamp and self._covered(key)
        if covered and old and reading.kind and old.reading == reading:
            return
        newest = self.state.stamp_of(key)
        if newest is not None and stamp <= newest:
            if reading.kind != (old.reading.kind if old else None):
                self.overruled.add(key)
            return
        if reading.unknown and actions.lowers(old, reading):
            return
        reading = self._unless_past(reading)
        cell = self.draft.move(old, reading, stamp, self.origin, seen=newest is not None)
        if reading.kind or not covered:
            self.draft.delta[cell.name] = cell
        elif old:
            self.draft.delta[cell.name] = None

    def _covered(self, key: CellKey) -> bool:
        for cover in self.covers:
            if key[2] in cover.areas and key[1] in cover.hazards and key[0] in cover.products:
                return True
        return False

    def _raise_floor(self, cover: Cover) -> None:
        floor = Floor(_floor_id(cover), cover, self.stamp, replace(self.origin, headline=""))
        old = self.state.floors.get(floor.id)
        if cover.areas and (old is None or old.stamp < self.stamp):
            self.draft.delta[floor.name] = replace(floor, cover=old.cover) if old else floor


@lru_cache(maxsize=64)
def _floor_id(cover: Cover) -> str:
    names = "|".join(",".join(sorted(group)) for group in (cover.products, cover.hazards, cover.areas))
    return hashlib.sha256(names.encode()).hexdigest()[:16]
