"""Applies readings that speak for themselves: the newest wins, cell by cell."""

import hashlib
from datetime import timedelta
from functools import lru_cache

from msgspec.structs import replace

from consumer.state import actions
from consumer.state.draft import Draft, ended, run_out
from consumer.state.records import CellKey, Floor, end_of, key_of
from handlers.model import Cover, Product, Reading, Stamp, Withdrawal
from handlers.registry import Parsed

_MOST_AHEAD = timedelta(minutes=15)
"""A time in a summary further ahead of it than this is wrong, and would shut out the news until then."""


def apply_readings(draft: Draft, parsed: Parsed) -> None:
    _Application(draft, parsed).run()


class _Application:
    def __init__(self, draft: Draft, parsed: Parsed) -> None:
        self.draft = draft
        self.state = draft.state
        self.report = parsed.report
        self.stamp = parsed.stamp
        self.origin = parsed.origin
        self.covers = parsed.report.covers
        self.overruled: set[CellKey] = set()

    def run(self) -> None:
        readings = {key_of(reading): reading for reading in self.report.readings}
        for cover in self.covers:
            readings.update(self._absent(cover, readings))
            self._raise_floor(cover)
        if scope := self.report.withdrawal:
            readings.update(self._withdrawn(scope, readings))
            # So that the withdrawn telegram changes nothing if it arrives later.
            self._raise_floor(Cover(scope.products, scope.hazards, frozenset({_whole(scope.subject)})))
        notices = {}
        for key, reading in readings.items():
            if key[0] is Product.UPGRADE_NOTICE:
                notices[key] = reading
            elif not self._repeats(key, reading):
                self._apply(key, reading)
        for key, reading in (self._notices_under_moved_warnings() | notices).items():
            if self._may_set_notice(key, reading) and not self._repeats(key, reading):
                self._apply(key, reading)

    def _repeats(self, key: CellKey, reading: Reading) -> bool:
        """Nothing needs writing, as for nearly all of a summary: the floor or its own time dates the cell."""
        old = self.state.cells.get(key)
        if old is None or reading.kind is None or old.unconfirmed or old.reading != reading:
            return False
        return self._covered(key) or (key[0] is Product.UPGRADE_NOTICE and reading.as_of is not None)

    def _absent(self, cover: Cover, given: dict[CellKey, Reading]) -> dict[CellKey, Reading]:
        keys = [
            key
            for area in cover.areas
            for key in self.state.cells_at(area)
            if key not in given and key[0] in cover.products and key[1] in cover.hazards
        ]
        return {key: ended(self.state.cells[key].reading) for key in sorted(keys)}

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
            (Product.UPGRADE_NOTICE, *key[1:])
            for key, kind in self.draft.moved.items()
            if key[0] is Product.WARNING and (kind is None or self._covered(key))
        )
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
        stamp = self._stamp_for(reading)
        covered = stamp is self.stamp and self._covered(key)
        if covered and old is None and reading.kind is None and not stamp.direct:
            return
        if self._withdrawn_since(reading, stamp):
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

    def _stamp_for(self, reading: Reading) -> Stamp:
        if reading.as_of is None or reading.as_of <= self.stamp.at:
            return self.stamp
        if not self.stamp.direct and reading.as_of > self.origin.issued_at + _MOST_AHEAD:
            return self.stamp
        return replace(self.stamp, at=reading.as_of)

    def _withdrawn_since(self, reading: Reading, stamp: Stamp) -> bool:
        return any(
            floor.stamp > stamp
            for subject in (reading.subject, "")
            for floor in self.state.floors_of((reading.product, reading.hazard, _whole(subject), ""))
        )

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


def _whole(subject: str) -> str:
    """Stands for every area of a subject, in the floor of a 取消 that lists none."""
    return f"all:{subject}"


@lru_cache(maxsize=64)
def _floor_id(cover: Cover) -> str:
    names = "|".join(",".join(sorted(group)) for group in (cover.products, cover.hazards, cover.areas))
    return hashlib.sha256(names.encode()).hexdigest()[:16]
