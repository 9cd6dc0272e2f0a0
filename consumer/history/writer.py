"""Enters records in the file, within one transaction. It needs no configuration: the file has the sites."""

import sqlite3
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import cached_property

import msgspec
from msgspec import Struct

from consumer.areas.table import AreaTable
from consumer.codes import Cause, Coded, coded
from consumer.events import ChangeEvent, Doubt, Event, InForce, SnapshotEvent, encode
from consumer.history.file import note, noted, place_text, targets_of
from consumer.i18n import tr, translated
from consumer.i18n.catalogue import JAPANESE
from consumer.routing.index import TargetIndex
from consumer.routing.resolution import Resolution
from consumer.routing.router import Router
from consumer.routing.scope import gravest, seen_from
from consumer.routing.sites import sites_of
from consumer.routing.targets import AT_SEA, Everywhere, Target
from consumer.store import history
from consumer.store.history import SPARED, WAITING, Alert, Attempt, Batch, Move, move_of
from consumer.store.stream import START

STOPPED, NOT_RECORDED = "stopped", "not_recorded"

_ALERT = "(SELECT id FROM alerts WHERE payload = :payload)"
_PERIOD = "start = ? AND place = ? AND area = ? AND kind = ? AND story = ?"


class _Open(Struct, frozen=True, array_like=True):
    """The key of a period that lasts, and the code of its area."""

    key: tuple[int, int, int, int, str]
    code: str


_decode_open = msgspec.json.Decoder(list[_Open]).decode
_decode_move = msgspec.json.Decoder(Move).decode


class Writer:
    def __init__(self, db: sqlite3.Connection, table: Callable[[], AreaTable]) -> None:
        self._db, self._table = db, table
        self._names: dict[bytes | str, int] = {}

    @property
    def cursor(self) -> str:
        """Empty until a daemon has given the file the sites and the older events."""
        return noted(self._db, "cursor") or ""

    @property
    def lacks_records(self) -> bool:
        """If so, what it holds to be in force is unsure until `agree_with` is called."""
        sql = "SELECT 1 FROM gaps WHERE until IS NULL AND reason = ?"
        return bool(self._db.execute(sql, [NOT_RECORDED]).fetchone())

    def begin(self) -> None:
        note(self._db, "cursor", self.cursor or START)

    def take(self, batch: Batch) -> bool:
        """False for a batch that some process has entered already, which changes nothing."""
        if batch.after != self.cursor:
            return False
        if batch.missed:
            self._lose_records()
        for at, body in batch.records:
            try:
                record = history.decode(body)
            except msgspec.DecodeError:
                self._lose_records()
            else:
                self.enter(record, at)
        note(self._db, "cursor", batch.cursor)
        if batch.watched_at and not batch.more:
            note(self._db, "watched_at", batch.watched_at)
        return True

    def enter(self, record: history.Record, at: float) -> None:
        if isinstance(record, history.Resumed):
            self._resume(record.after_ms, at)
        elif isinstance(record, history.Doubted):
            self._doubt(record.doubts, at)
        elif isinstance(record, history.Moved):
            self._requeue(record, at)
        else:
            for move in record.moves:
                self._move(move)
            for alert in record.alerts:
                self._queue(alert, alert.at or at)
            for attempt in record.attempts:
                self._attempt(attempt, attempt.at or at)
            for each in record.requests:
                ended = each.ended_at and each.ended_at.timestamp()
                row = each.id, each.opened_at.timestamp(), each.route, each.state, ended, each.by
                self._db.execute("REPLACE INTO requests VALUES (?, ?, ?, ?, ?, ?)", row)

    def enter_event(self, event: Event) -> None:
        """One of the event stream, from before the history's own records."""
        if isinstance(event, ChangeEvent):
            for change in event.data.changes:
                self._move(move_of(change, change.after, event.time))
        elif isinstance(event, SnapshotEvent):
            self._replace_cells([move_of(e, e.kind, e.as_of) for e in event.data.in_force], event.time)

    def agree_with(self, in_force: Iterable[Move], now: datetime) -> None:
        """Take all that is in force from the state. That ends a gap of missing records."""
        self._replace_cells(in_force, now)
        sql = "UPDATE gaps SET until = max(start, ?) WHERE until IS NULL AND reason = ?"
        self._db.execute(sql, (now.timestamp(), NOT_RECORDED))

    def follow_sites(self, router: Router, at: float | None) -> None:
        """Without a time, they changed while keiho was stopped."""
        db, wanted = self._db, dict[tuple[str | None, str, int], tuple[str, set[tuple[str, str]]]]()
        for scope in router.scopes.values():
            named = [(site.label, site.found) for site in sites_of(scope)]
            wide = [each for each in scope.filter.targets if isinstance(each, Everywhere)]
            for target in () if scope.route.is_only_asked else wide:
                named += (
                    [(None, _everywhere(target))]
                    if not target.at_sea or scope.route.products & AT_SEA
                    else []
                )
            for label, found in named:
                key = label, found.japanese, self._name(place_text(found.targets))
                wanted.setdefault(key, (found.english, set()))[1].add((scope.route.name, scope.route.group))
        at = at or noted(db, "watched_at") or 0
        places = {place for (place,) in db.execute("SELECT place FROM sites WHERE until IS NULL")}
        is_same = places == {place for _, _, place in wanted}
        sql = "SELECT id, routes, label, japanese, place FROM sites WHERE until IS NULL"
        for site, before, label, japanese, place in db.execute(sql).fetchall():
            if kept := wanted.pop((label, japanese, place), None):
                names = _text(sorted({*map(tuple, msgspec.json.decode(before)), *kept[1]}))
                db.execute("UPDATE sites SET routes = ? WHERE id = ?", (names, site))
            else:
                db.execute("UPDATE sites SET until = ? WHERE id = ?", (at, site))
        for (label, japanese, place), (english, routes) in wanted.items():
            row = label, japanese, english, place, _text(sorted(routes)), at
            db.execute("INSERT INTO sites VALUES (NULL, ?, ?, ?, ?, ?, ?, NULL)", row)
        for (move,) in () if is_same else db.execute("SELECT move FROM cells").fetchall():
            self._move(_decode_move(move), ended_at=int(at))

    def forget(self, before: float) -> None:
        for statement in (
            "DELETE FROM periods WHERE start < :t AND until < :t",
            "DELETE FROM deliveries WHERE alert IN (SELECT id FROM alerts WHERE at < :t)",
            "DELETE FROM alerts WHERE at < :t",
            "DELETE FROM requests WHERE ended_at < :t",
            "DELETE FROM sites WHERE until < :t",
            "DELETE FROM gaps WHERE until < :t AND id > 0",
            "UPDATE gaps SET until = :t WHERE id = 0 AND until < :t",
        ):
            self._db.execute(statement, {"t": before})

    def _replace_cells(self, in_force: Iterable[Move], now: datetime) -> None:
        others = dict(self._db.execute("SELECT cell, move FROM cells"))
        for move in in_force:
            held = others.pop(_cell_of(move), None)
            if not held or _decode_move(held).kind != move.kind:
                self._move(move)
        for held in others.values():
            self._move(msgspec.structs.replace(_decode_move(held), kind=None, at=int(now.timestamp())))

    def _move(self, move: Move, ended_at: int = 0) -> None:
        db, cell = self._db, _cell_of(move)
        held = db.execute("SELECT periods FROM cells WHERE cell = ?", [cell]).fetchone()
        before = {(o.key[1], o.code, o.key[3]): o for o in _decode_open(held[0])} if held else {}
        at, lasting = max([move.at, *(each.key[0] for each in before.values())]), []
        for place, entry in self._seen(move):
            kind = self._name(encode((entry.product, entry.hazard, entry.kind)))
            if not (period := before.pop((place, entry.area.code, kind), None)):
                area = self._name(encode((entry.area, entry.concerns)))
                period = _Open((move.at if ended_at else at, place, area, kind, move.story), entry.area.code)
                db.execute("REPLACE INTO periods VALUES (?, ?, ?, ?, ?, NULL)", period.key)
            lasting.append(period)
        for period in before.values():
            db.execute(f"UPDATE periods SET until = ? WHERE {_PERIOD}", (max(at, ended_at), *period.key))
        if move.kind:
            db.execute("REPLACE INTO cells VALUES (?, ?, ?)", (cell, encode(move), encode(lasting)))
        else:
            db.execute("DELETE FROM cells WHERE cell = ?", [cell])

    def _seen(self, move: Move) -> list[tuple[int, InForce]]:
        """What it means for each place that it reaches."""
        if not move.kind:
            return []
        fields = msgspec.structs.asdict(move)
        entry = InForce(as_of=datetime.fromtimestamp(fields.pop("at"), UTC), forecast=None, **fields)
        table, index, places = self._places
        seen: dict[int, list[InForce]] = {}
        for target in index.reached_by(entry):
            for place in places[target]:
                seen.setdefault(place, []).extend(seen_from(entry, target, table))
        return [(place, each) for place, entries in seen.items() for each in gravest(entries)]

    @cached_property
    def _places(self) -> tuple[AreaTable, TargetIndex, dict[Target, list[int]]]:
        places: dict[Target, list[int]] = {}
        sql = "SELECT id, body FROM names WHERE id IN (SELECT place FROM sites WHERE until IS NULL)"
        for place, body in self._db.execute(sql):
            for target in targets_of(body):
                places.setdefault(target, []).append(place)
        table = self._table()
        return table, TargetIndex(places, table), places

    def _name(self, body: bytes | str) -> int:
        if body not in self._names:
            text = [body if isinstance(body, str) else body.decode()]
            found = self._db.execute("SELECT id FROM names WHERE body = ?", text).fetchone()
            sql = "INSERT INTO names VALUES (NULL, ?)"
            self._names[body] = found[0] if found else self._db.execute(sql, text).lastrowid or 0
        return self._names[body]

    def _queue(self, alert: Alert, at: float) -> None:
        said = [
            (
                s.action,
                self._name(encode((s.product, s.hazard, s.kind))),
                self._name(encode((s.area, s.concerns))),
            )
            for s in alert.said
        ]
        what = alert.about, int(alert.time.timestamp()), _text(said), alert.more, alert.detail
        row = alert.payload, at, *what, alert.request, alert.drill
        self._db.execute("INSERT OR IGNORE INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        self._db.executemany(
            f"INSERT INTO deliveries (alert, route, outcome, at) VALUES ({_ALERT}, :route, 'waiting', :at) "
            "ON CONFLICT DO UPDATE SET outcome = 'waiting' WHERE outcome = 'failed'",
            ({"payload": alert.payload, "route": route, "at": at} for route in alert.routes),
        )

    def _attempt(self, attempt: Attempt, at: float) -> None:
        """A script that is repeated writes its record again, so an attempt counts once by its time."""
        for payload in attempt.payloads:
            row = msgspec.structs.asdict(attempt) | {"payload": payload, "cause": _cause(attempt.cause)}
            row |= {"at": at, "counts": bool(attempt.at)}
            where = f"WHERE alert = {_ALERT} AND route = :route AND outcome != 'delivered'"
            # A request may have been under way while its event was skipped by hand.
            where += " AND outcome != 'failed'" * (attempt.outcome == WAITING)
            if attempt.outcome == SPARED:
                self._db.execute(f"DELETE FROM deliveries {where}", row)
                continue
            sql = (
                "UPDATE deliveries SET outcome = :outcome, cause = coalesce(:cause, cause), at = :at, "
                "attempts = attempts + (:counts AND (at != :at OR NOT attempts)), "
                f"parts = iif(instr(parts, :seen_as), parts, parts || ' ' || :seen_as) {where}"
            )
            if not self._db.execute(sql, row).rowcount and attempt.outcome != WAITING:
                self._queue_unknown(payload, attempt.route, at)
                self._db.execute(sql, row)

    def _queue_unknown(self, payload: str, route: str, at: float) -> None:
        """If the history lacks the event, it was queued before an upgrade, or during a gap."""
        self._queue(Alert(payload, [route], "unknown", datetime.fromtimestamp(at, UTC)), at)

    def _requeue(self, record: history.Moved, at: float) -> None:
        row = msgspec.structs.asdict(record) | {"cause": _cause(record.cause), "at": at}
        if record.payload:
            self._queue_unknown(record.payload, record.route, at)
        change = (
            "route = :successor"
            if record.successor
            else "outcome = :outcome, at = :at, cause = coalesce(:cause, cause)"
        )
        which = f"AND alert = {_ALERT}" if record.payload else ""
        sql = (
            f"UPDATE OR REPLACE deliveries SET {change} WHERE route = :route AND outcome = 'waiting' {which}"
        )
        self._db.execute(sql, row)

    def _resume(self, after_ms: float | None, at: float) -> None:
        if after := after_ms / 1000 if after_ms else noted(self._db, "watched_at"):
            self._open_gap(min(after, at), STOPPED, until=at)
        else:
            self._db.execute("UPDATE gaps SET until = ? WHERE id = 0 AND until IS NULL", [int(at)])
        note(self._db, "watched_at", at)

    def _doubt(self, doubts: Sequence[Doubt], at: float) -> None:
        new = dict.fromkeys((doubt.code, _text((doubt.areas, doubt.products))) for doubt in doubts)
        sql = "SELECT id, reason, scope FROM gaps WHERE until IS NULL AND scope IS NOT NULL"
        for gap, reason, scope in self._db.execute(sql).fetchall():
            if (reason, scope) in new:
                del new[reason, scope]
            else:
                self._db.execute("UPDATE gaps SET until = max(start, ?) WHERE id = ?", (at, gap))
        for reason, scope in new:
            self._open_gap(at, reason, scope=scope)

    def _lose_records(self) -> None:
        if not self.lacks_records:
            self._open_gap(noted(self._db, "watched_at") or 0, NOT_RECORDED)
        cause = _cause(coded(Cause.OUTCOME_LOST()))
        self._db.execute("UPDATE deliveries SET cause = ? WHERE outcome = 'waiting'", [cause])

    def _open_gap(self, at: float, reason: str, until: float | None = None, scope: str | None = None) -> None:
        self._db.execute("INSERT INTO gaps VALUES (NULL, ?, ?, ?, ?)", (at, until, reason, scope))


def _everywhere(target: Everywhere) -> Resolution:
    name = tr("All seas") if target.at_sea else tr("All Japan")
    return Resolution((target,), translated(name, JAPANESE), str(name))


def _cell_of(move: Move) -> str:
    return "|".join((move.product, move.hazard, move.area.code, move.story))


def _cause(cause: Coded | None) -> str | None:
    return _text(cause) if cause else None


def _text(value: object) -> str:
    return encode(value).decode()
