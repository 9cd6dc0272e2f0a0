"""Applies the national summary, which repairs and never overrides."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from consumer.state import actions
from consumer.state.direct import Application, latest, minute, reported
from consumer.state.draft import Draft
from consumer.state.records import FORGET_AFTER, Cell, CellKey, Summaries, kind_name
from handlers.handler import SUMMARY_LAG
from handlers.model import JST, Reading, Stamp
from handlers.places import municipality_of
from handlers.registry import Parsed

_MOST_AHEAD = timedelta(minutes=15)
"""A time in a summary further ahead of it than this is wrong, and would shut out the news until then."""


class SummaryApplication(Application):
    """The summary's own stamp is the oldest that it can be, so it knows all that happened before that."""

    def __init__(self, draft: Draft, parsed: Parsed) -> None:
        super().__init__(draft, parsed)
        self._known = self.state.summaries
        self._issued = parsed.origin.issued_at
        self._horizon = (self._issued + _MOST_AHEAD).astimezone(JST)
        self._is_newest = self._issued >= self._known.newest
        self._times: dict[str, datetime] = {}
        self._proposed: dict[str, str] = {}
        self._settled: set[str] = set()

    def run(self) -> None:
        if self.covers:
            self.take_readings()
            record = self._as_newest() if self._issued > self._known.newest else self._as_older()
            self.draft.delta[record.name] = record

    def take(self, key: CellKey, reading: Reading) -> None:
        old, name, time = self.state.cells.get(key), kind_name(key), self._time_of(reading)
        if time:
            self._times[name] = max(time, self._known.times.get(name, time))
        if old is None or old.reading.kind is None:
            if reading.kind is None:
                return
        elif not old.unconfirmed and replace(reading, as_of=old.reading.as_of) == old.reading:
            return
        if self._may_set(key, old, reading, time):
            self._write(key, reading, time)
            if time:
                self._times[name] = time
        elif old and old.unconfirmed and old.reading.kind == reading.kind:
            self.draft.delta[old.name] = replace(old, unconfirmed=False)
        elif reading.kind != (old.reading.kind if old else None):
            self.overruled.add(key)

    def take_notice(self, key: CellKey, reading: Reading, warning: CellKey) -> None:
        old, time = self.state.cells.get(key), self._time_of(reading)
        if warning in self.overruled or (old and not old.unconfirmed and old.reading == reading):
            return
        holds_up = not actions.lowers(old, self.unless_past(reading))
        if warning in self.draft.moved or (holds_up and self._may_set(key, old, reading, time)):
            self._write(key, reading, time)
        elif old and old.unconfirmed and old.reading.kind == reading.kind:
            self.draft.delta[old.name] = replace(old, unconfirmed=False)

    def _write(self, key: CellKey, reading: Reading, time: datetime | None) -> None:
        # Whatever was issued under a code that has been split is older than a summary that lists the parts.
        stamp = replace(self.stamp, at=time or (self._issued if key[2] in self.former else self.stamp.at))
        self.write(key, reading, stamp, implied=stamp.at <= self.stamp.at)

    def _time_of(self, reading: Reading) -> datetime | None:
        return reading.as_of if reading.as_of and reading.as_of <= self._horizon else None

    def _may_set(self, key: CellKey, old: Cell | None, reading: Reading, time: datetime | None) -> bool:
        direct = self.newest_direct(key, reading)
        if direct and direct.cancels and direct.at < self.stamp.at:
            # A 取消 takes all away, and does not say what stands instead.
            direct = None
        if direct and direct.at > self._issued:
            return False
        listed = latest(self._known.times.get(kind_name(key)), old.listed_at if old else None)
        if time is None:
            return self._may_set_untimed(key, old, reading, latest(listed, _end_of(direct)))
        if direct and minute(time) <= reported(direct):
            if minute(time) < reported(direct):
                return False
            if (old is None or old.stamp.direct) and (listed is None or minute(listed) <= minute(time)):
                return actions.raises(old, reading) and self._stands(key, time, listed)
        if listed and (time < listed or (time == listed and actions.lowers(old, reading))):
            # Either this summary is stale, or an earlier one was wrong.
            return self._twice(key, reading, listed)
        return self._stands(key, time, listed)

    def _may_set_untimed(
        self, key: CellKey, old: Cell | None, reading: Reading, since: datetime | None
    ) -> bool:
        if old and key[2] in self.former and self._parts_carry_on(key, old, since):
            return True
        if actions.lowers(old, reading):
            return self._twice(key, reading, since)
        return self._is_newest and (since is None or since < self.stamp.at)

    def _stands(self, key: CellKey, time: datetime, listed: datetime | None) -> bool:
        """Whether later summaries have not said otherwise."""
        return self._is_newest or not (time == listed or self.absent_after(max(time, self.stamp.at), key))

    def _parts_carry_on(self, key: CellKey, old: Cell, since: datetime | None) -> bool:
        return any(
            not actions.lowers(old, part) or (since and part.as_of and part.as_of > since)
            for part in self.report.readings
            if (part.product, part.hazard) == key[:2]
            and len(part.area.code) == 7
            and municipality_of(part.area.code) == key[2]
        )

    def _twice(self, key: CellKey, reading: Reading, since: datetime | None) -> bool:
        """Whether two summaries in a row say so, both compiled after the cell's last news."""
        if since and since >= self.stamp.at:
            return False
        known, name, code = self._known, "|".join(key), reading.kind.code if reading.kind else ""
        in_a_row = known.previous < self._issued != known.newest
        if in_a_row and known.disputed.get(name) == code and (since is None or since < known.holds_at):
            self._settled.add(name)
            return True
        self._proposed[name] = code
        return False

    def _as_newest(self) -> Summaries:
        known, lacking = self._known, self._lacking()
        forgotten = self._lacked_twice(lacking)
        kept = {
            name: time
            for name, time in known.times.items()
            if name not in forgotten and time > self.stamp.at - FORGET_AFTER
        }
        lacking = (lacking | known.lacking).intersection(kept.keys() - self._times.keys())
        return Summaries(
            self._issued, self.stamp.at, known.newest, kept | self._times, self._proposed, lacking
        )

    def _as_older(self) -> Summaries:
        known = self._known
        previous = known.previous if self._is_newest else max(known.previous, self._issued)
        news = {
            name: time
            for name, time in self._times.items()
            if name in known.times or self._issued >= previous or time > previous - SUMMARY_LAG
        }
        forgotten = self._lacked_twice(self._lacking()) if self._issued == previous else frozenset()
        return replace(
            known,
            previous=previous,
            times={name: time for name, time in known.times.items() if name not in forgotten} | news,
            disputed={n: code for n, code in known.disputed.items() if n not in self._settled}
            | self.disputed,
            lacking=(known.lacking - forgotten).union(news.keys() - known.times.keys()),
        )

    def _lacking(self) -> frozenset[str]:
        """The Kinds that other summaries have listed, and that this one lacks in an area that it covers."""
        areas = frozenset().union(*(cover.areas for cover in self.covers))
        unlisted = self._known.times.keys() - self._times.keys()
        return frozenset(name for name in unlisted if name.partition(" ")[0] in areas)

    def _lacked_twice(self, lacking: frozenset[str]) -> frozenset[str]:
        """Those that the newest so far lacks too, where both were compiled after the Kind's time."""
        known = self._known
        compiled = min(self.stamp.at, known.holds_at)
        return frozenset(name for name in lacking & known.lacking if known.times[name] <= compiled)


def _end_of(direct: Stamp | None) -> datetime | None:
    return max(direct.at, reported(direct)) if direct else None
