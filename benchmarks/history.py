"""A year of history, entered by the daemon's own writer, and one night of it asked for."""

import itertools
import subprocess
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from consumer.areas.table import AreaTable
from consumer.events import encode, event_id
from consumer.history import file
from consumer.history.query import Query, Question
from consumer.history.writer import Writer
from consumer.routing.router import Router
from consumer.settings.model import Route, RouteArea, SinkName
from consumer.store.history import DELIVERED, Alert, Attempt, Move, Resumed, Said, Written
from handlers import places
from handlers.model import Area, Kind, Product, Severity
from tests.support.command import KEIHO, environment

SITES = 1000
NOW = datetime(2026, 9, 7, 3, tzinfo=UTC)

_STORM_EVERY = 12
_ADVISORY = Kind("10", "レベル２大雨注意報", Severity.ADVISORY, 2)
_WARNING = Kind("03", "レベル３大雨警報", Severity.WARNING, 3)
_URGENT = Kind("43", "レベル４大雨危険警報", Severity.URGENT, 4)
_THUNDER = Kind("14", "雷注意報", Severity.ADVISORY, None)
_OUTLOOK = Kind("21", "注意報級", Severity.ADVISORY, None)
_CALM_DAY = [(Product.WARNING, "thunderstorm", [_THUNDER]), (Product.OUTLOOK, "thunderstorm", [_OUTLOOK])]
_STORM = [
    *_CALM_DAY,
    (Product.WARNING, "heavy_rain", [_ADVISORY, _WARNING, _URGENT, _WARNING, _ADVISORY]),
    (Product.OUTLOOK, "heavy_rain", [_OUTLOOK]),
]


def fill(path, sites, days, end=NOW):
    """Each site has a route, a daily advisory and forecast, and now and then a storm with four alerts."""
    table, codes = AreaTable.builtin(), [code for code, town in places.towns().items() if town.group]
    towns = [Area(code, table.name(code, "ja")) for code in codes[:sites]]
    routes = [
        Route(name=f"r{n}", sink=SinkName.STDOUT, areas=(RouteArea(town.code, f"{n}号店"),))
        for n, town in enumerate(towns)
    ]
    with file.writing(path) as db:
        writer = Writer(db, lambda: table)
        writer.follow_sites(Router(routes, table), None)
        writer.enter(Resumed(), (end - timedelta(days=days)).timestamp())
        for day in range(days, 0, -1):
            began = end - timedelta(days=day, hours=-6)
            for product, hazard, kinds in _STORM if day % _STORM_EVERY == 1 else _CALM_DAY:
                for hour, (before, after) in enumerate(itertools.pairwise([None, *kinds, None])):
                    at = began + timedelta(hours=2 * hour)
                    writer.enter(_step(towns, product, hazard, before, after, at), at.timestamp())
        file.note(db, "watched_at", end.timestamp())


def _step(towns, product, hazard, before, after, at):
    seconds = int(at.timestamp())
    moves = [Move(product, hazard, town, "", after, seconds) for town in towns]
    if not {before, after} & {_WARNING, _URGENT}:
        return Written(moves)
    action = "upgraded" if after.level > before.level else "downgraded"
    alerts = [
        Alert(event_id(at, n), [f"r{n}"], "change", at, [Said(action, product, hazard, after, town, None)])
        for n, town in enumerate(towns)
    ]
    return Written(moves, alerts, [Attempt(a.routes[0], [a.payload], DELIVERED, seconds + 1) for a in alerts])


async def year(bench):
    """a year of 1,000 sites; the night asked for is a storm at all of them"""
    path, table, sheet = bench.folder / file.NAME, AreaTable.builtin(), bench.sheet
    fill(path, SITES, 365)
    since = NOW - timedelta(days=15 * _STORM_EVERY + 1)
    night = Question(since, since + timedelta(days=1), NOW, is_current=True)
    with file.reading(path) as db:
        counts = (
            db.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in ("periods", "deliveries")
        )
        sheet.note("in the file", "{:,} periods, {:,} deliveries".format(*counts))
    sheet.judge("size of the file", path.stat().st_size / 1e6, " MB", must=200)
    for label, question, rows in (
        ("periods", night, Query.periods_and_gaps),
        ("deliveries", night, Query.deliveries),
        ("one site's deliveries", night._replace(site="7号店"), Query.deliveries),
    ):
        samples = []
        for _ in range(bench.rounds or 5):
            began = time.monotonic()
            with file.reading(path) as db:
                lines = [encode(row) for row in rows(Query(db, question, table))]
            samples.append(time.monotonic() - began)
        assert lines
        seconds = sheet.times(f"{label}: {len(lines):,} rows as JSON", samples) / 1000
        sheet.judge(f"time for a night's {label}", seconds, " s", must=0.2)
    flags = "--json", "--since", night.since.isoformat(), "--until", night.until.isoformat()
    began, env = time.monotonic(), environment(KEIHO_DATA_DIR=str(bench.folder))
    subprocess.run(
        [*KEIHO, "history", *flags], env=env, capture_output=True, check=True, cwd=Path(__file__).parents[1]
    )
    sheet.times("the command, with its start", [time.monotonic() - began])
