"""The one query behind the command, the API, the page and the files."""

import heapq
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from consumer.areas.table import AreaTable
from consumer.codes import Coded, restored
from consumer.events import Doubt, InForce
from consumer.history.file import noted, targets_of
from consumer.history.rows import Answer, Delivery, Gap, Period, Told
from consumer.history.writer import STOPPED
from consumer.i18n import tr
from consumer.routing.resolve import resolve
from consumer.routing.targets import Everywhere, Land, Target
from consumer.settings.model import ConfigError
from consumer.settings.value import keyword
from consumer.situation import UNKNOWN_PLACE, Situation, is_known
from consumer.state.state import State
from consumer.store.history import DELIVERED
from handlers.model import EPOCH, NO_DETAILS, Area, Kind, Product
from handlers.registry import is_forecast

NOT_WATCHED = "not_watched"

_LONG = 172800
"""As in the index `long_periods`."""
_PERIODS = "SELECT start, until, place, area, kind FROM periods"
_ORDER = "ORDER BY start, place, area, kind, story"
_Kind = tuple[Product, str, Kind]
_Area = tuple[Area, tuple[str, ...] | None]


class Question(NamedTuple):
    since: datetime
    until: datetime | None
    now: datetime
    site: str | None = None
    area: str | None = None
    route: str | None = None
    is_current: bool = False
    """The history reaches up to now. Otherwise it ends in a gap."""


class Site(NamedTuple):
    label: str | None
    japanese: str
    english: str
    place: int
    routes: list[tuple[str, str]]
    """Each name, with the one that `per` made it from."""
    start: float
    until: float

    @property
    def name(self) -> str:
        return self.label or self.japanese


class Query:
    """Raises ConfigError for a site, route or area that is unknown: an empty answer would look calm."""

    def __init__(self, db: sqlite3.Connection, question: Question, table: AreaTable) -> None:
        self.question, self.table, self._db = question, table, db
        self._since = question.since.timestamp()
        self._until = question.until.timestamp() if question.until else math.inf
        self._entry, self._targets = cache(self._read_entry), cache(self._read_targets)
        sql = "SELECT label, japanese, english, place, routes, start, until FROM sites"
        self.all_sites = [
            Site(
                label, ja, en, place, msgspec.json.decode(routes), start, math.inf if until is None else until
            )
            for label, ja, en, place, routes, start, until in db.execute(sql)
        ]
        self._area = self._resolved(question.area) if question.area is not None else ()
        self._routes = self._routes_named(question.route) if question.route is not None else set()
        chosen = self._sites_named(question.site) if question.site is not None else self.all_sites
        chosen = [s for s in chosen if not self._routes or self._routes & {name for name, _ in s.routes}]
        self.sites = [site for site in chosen if site.start <= self._until and site.until > self._since]
        self._is_narrowed = question.site is not None or question.area is not None
        self._is_unwatched = bool(chosen and not self.sites)

    def periods_and_gaps(self, start: float = 0) -> Iterator[Period | Gap]:
        """Oldest first. A page gives the `start` that it goes on from."""
        gaps = (gap for gap in self.gaps() if gap.start.timestamp() >= start)
        return heapq.merge(gaps, self.periods(start), key=lambda row: row.start)

    def periods(self, start: float = 0) -> Iterator[Period]:
        at_place: dict[int, list[Site]] = {}
        for site in self.sites:
            at_place.setdefault(site.place, []).append(site)
        bounds = {"start": start, "recent": self._since - _LONG, "since": self._since, "until": self._until}
        bounds["first"] = max(start, bounds["recent"])
        lasts = "(until IS NULL OR until >= :since)"
        if len(at_place) < len(self.all_sites):
            lasts += f" AND +place IN ({','.join(map(str, at_place))})"
        for sql in (
            f"{_PERIODS} INDEXED BY long_periods WHERE (until IS NULL OR until - start > {_LONG}) "
            f"AND start >= :start AND start < :recent AND {lasts} {_ORDER}",
            f"{_PERIODS} WHERE start BETWEEN :first AND :until AND {lasts} {_ORDER}",
        ):
            for began, ended, place, area, kind in self._db.execute(sql, bounds):
                entry = self._entry(kind, area)
                if place not in at_place or (self._area and not self._is_in_area(entry, place)):
                    continue
                what = (
                    entry.area,
                    entry.product,
                    entry.hazard,
                    entry.kind,
                    _time(began),
                    ended and _time(ended),
                )
                for site in at_place[place]:
                    if began <= site.until and (ended or math.inf) >= site.start:
                        yield Period(site.label, site.name, *what, is_forecast(entry))

    def gaps(self) -> list[Gap]:
        """Those of one reason that touch each other are one."""
        merged: list[Gap] = []
        found = (
            gap for gap in self._gaps() if gap[0] < self._until and (gap[1] is None or gap[1] > self._since)
        )
        for start, until, reason, site in sorted(found, key=lambda gap: (gap[2], gap[3] or "", gap[0])):
            gap = Gap(_time(int(start or self._since)), _time(until) if until else None, reason, site)
            last = merged[-1] if merged else None
            if not (
                last and (last.reason, last.site) == (reason, site) and gap.start <= (last.until or gap.start)
            ):
                merged.append(gap)
            elif last.until:
                merged[-1] = replace(last, until=gap.until and max(gap.until, last.until))
        return sorted(merged, key=lambda gap: gap.start)

    def deliveries(self, start: float = 0) -> Iterator[Delivery]:
        """Of the events that were queued in that time, in that order."""
        own_routes = {name for site in self._sites_in_area() for name, _ in site.routes}
        targets = self._area or {target for site in self.sites for target in self._targets(site.place)}
        alerts = "SELECT * FROM alerts WHERE at BETWEEN ? AND ? ORDER BY at, id"
        rows = (
            "SELECT route, outcome, at, attempts, cause, parts FROM deliveries WHERE alert = ? ORDER BY route"
        )
        for alert, payload, queued, about, issued, said, more, detail, request_id, drill in self._db.execute(
            alerts, (max(start, self._since), self._until)
        ):
            # A fallback's copy is stored under its id and the name of the route that fails.
            event, _, in_place_of = payload.partition(" ")
            entries = [(action, self._entry(kind, area)) for action, kind, area in msgspec.json.decode(said)]
            if self._is_narrowed and about == "change" and not (more or drill):
                entries = [each for each in entries if any(t.reaches(each[1], self.table) for t in targets)]
                if not entries:
                    continue
            request, by = self._request(request_id, queued)
            changes = tuple(Told(action, e.product, e.hazard, e.kind, e.area) for action, e in entries)
            for route, outcome, at, attempts, stored, parts in self._db.execute(rows, [alert]):
                is_own = not self._is_narrowed or own_routes & {route, in_place_of, request and request.route}
                if not is_own or (self._routes and route not in self._routes):
                    continue
                cause = msgspec.json.decode(stored, type=Coded) if stored else None
                seen = dict.fromkeys(parts.split(), DELIVERED)
                for event_id, result in (
                    seen if seen and outcome == DELIVERED else seen | {event: outcome}
                ).items():
                    yield Delivery(
                        route=route,
                        event=event_id,
                        outcome=result,
                        at=_time(at),
                        attempts=attempts,
                        reason=str(restored(cause.code, cause)) if cause else None,
                        cause=cause,
                        answered_by=by,
                        answered_at=request.ended_at if request and by is not None else None,
                        request=request,
                        queued_at=_time(queued),
                        issued_at=_time(issued),
                        about=about,
                        detail=detail,
                        drill=bool(drill),
                        changes=changes,
                        more=more,
                    )

    def _gaps(self) -> Iterator[tuple[float, float | None, str, str | None]]:
        sites = self._sites_in_area()
        targets = self._area or {target for site in sites for target in self._targets(site.place)}
        sql = "SELECT start, until, reason, scope FROM gaps WHERE start <= ? AND (until IS NULL OR until > ?)"
        for start, until, reason, scope in self._db.execute(sql, (self._until, self._since)):
            doubt = Doubt(reason, "", *msgspec.json.decode(scope or "[]"))
            if doubt in Situation(State(), [doubt], self.table).doubts_at(targets):
                yield start, until, reason, None
        if not self.question.is_current and (watched_at := noted(self._db, "watched_at")):
            yield watched_at, None, STOPPED, None
        if self._is_unwatched or (self._area and self.all_sites and not sites):
            yield 0, None, NOT_WATCHED, None
        spans: dict[str, list[Site]] = {}
        for site in sites:
            spans.setdefault(site.name, []).append(site)
            if not is_known(self._targets(site.place)):
                yield site.start, None if math.isinf(site.until) else site.until, UNKNOWN_PLACE, site.name
        for name, own in spans.items():
            watched = 0.0
            for site in sorted(own, key=lambda site: site.start):
                if site.start > watched:
                    yield watched, site.start, NOT_WATCHED, name
                watched = max(watched, site.until)
            if not math.isinf(watched):
                yield watched, None, NOT_WATCHED, name

    def _request(self, request_id: str, near: float) -> tuple[Answer | None, str | None]:
        sql = (
            "SELECT route, state, opened_at, ended_at, answered_by FROM requests WHERE id = ? "
            "ORDER BY abs(opened_at - ?)"
        )
        for route, state, opened, ended, by in (
            self._db.execute(sql, (request_id, near)) if request_id else ()
        ):
            answer = Answer(request_id, route, state, _time(opened), ended and _time(ended))
            return answer, by if state == "acknowledged" else None
        return None, None

    def _sites_named(self, name: str) -> list[Site]:
        wanted = keyword(name)
        found = [site for site in self.all_sites if keyword(site.name) == wanted]
        found = found or [s for s in self.all_sites if wanted in (keyword(s.japanese), keyword(s.english))]
        if self.all_sites and not found:
            names = _some(site.name for site in self.all_sites)
            raise ConfigError(
                tr("the history has no site named {name}; it has {names}", name=name, names=names)
            )
        return found

    def _routes_named(self, name: str) -> set[str]:
        wanted, routes = keyword(name), [route for site in self.all_sites for route in site.routes]
        if not any(wanted in map(keyword, route) for route in routes):
            routes += [(route, "") for (route,) in self._db.execute("SELECT DISTINCT route FROM deliveries")]
        found = {route for route, group in routes if wanted and wanted in (keyword(route), keyword(group))}
        if routes and not found:
            names = _some(group or route for route, group in routes)
            raise ConfigError(
                tr("the history has no route named {name}; it has {names}", name=name, names=names)
            )
        return found

    def _resolved(self, area: str) -> Sequence[Target]:
        if (found := resolve(area, self.table)).problem:
            raise ConfigError(found.problem)
        return found.targets

    def _sites_in_area(self) -> list[Site]:
        def meet(own: Target, asked: Target) -> bool:
            if isinstance(own, Land) and isinstance(asked, Land):
                return bool(self.table.overlap(own.code, asked.code))
            # Whether a river or a coast concerns a town shows only in its news.
            return isinstance(own, Everywhere) or type(own) is not type(asked) or own == asked

        return [
            site
            for site in self.sites
            if not self._area
            or any(meet(own, asked) for own in self._targets(site.place) for asked in self._area)
        ]

    def _is_in_area(self, entry: InForce, place: int) -> bool:
        return any(own in self._targets(place) or own.reaches(entry, self.table) for own in self._area)

    def _read_entry(self, kind_id: int, area_id: int) -> InForce:
        product, hazard, kind = msgspec.json.decode(self._body(kind_id), type=_Kind)
        area, concerns = msgspec.json.decode(self._body(area_id), type=_Area)
        cell = {"product": product, "hazard": hazard, "area": area, "concerns": concerns}
        return InForce(**cell, kind=kind, as_of=EPOCH, forecast=None, details=NO_DETAILS)  # type: ignore[arg-type]

    def _read_targets(self, place: int) -> tuple[Target, ...]:
        return targets_of(self._body(place))

    def _body(self, name: int) -> str:
        return str(self._db.execute("SELECT body FROM names WHERE id = ?", [name]).fetchone()[0])


@lru_cache(maxsize=1024)
def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join((*distinct[:10], "…") if distinct[10:] else distinct)
