"""Applies the national summary, which repairs and never overrides."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from consumer.state import actions
from consumer.state.direct import Application, latest, minute, reported
from consumer.state.draft import Draft
from consumer.state.records import FORGET_AFTER, Cell, CellKey, Summaries, kind_name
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
        self._disputed: dict[str, str] = {}
        self._settled: set[str] = set()

    def run(self) -> None:
        if self.covers:
            super().run()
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
        """Whether no later summary has said otherwise."""
        return self._is_newest or not (time == listed or self.absent_after(time, key))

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
        self._disputed[name] = code
        return False

    def _as_newest(self) -> Summaries:
        times, areas = self._times, frozenset().union(*(cover.areas for cover in self.covers))
        for name in self._known.times.keys() - times.keys():
            time = self._known.times[name]
            if time > self.stamp.at - (timedelta() if name.partition(" ")[0] in areas else FORGET_AFTER):
                times[name] = time
        return Summaries(self._issued, self.stamp.at, self._known.newest, times, self._disputed)

    def _as_older(self) -> Summaries:
        known = self._known
        news = {n: time for n, time in self._times.items() if n in known.times or time > known.holds_at}
        return replace(
            known,
            previous=known.previous if self._is_newest else max(known.previous, self._issued),
            times=known.times | news,
            disputed={name: code for name, code in known.disputed.items() if name not in self._settled},
        )


def _end_of(direct: Stamp | None) -> datetime | None:
    return max(direct.at, reported(direct)) if direct else None
