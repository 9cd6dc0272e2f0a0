"""`keiho history`: what was in force, and what became of each alert."""

import asyncio
import sys
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import click

from consumer import machine
from consumer.areas.cache import load_cached
from consumer.areas.table import AreaTable
from consumer.cli import access, options, terminal
from consumer.events import encode
from consumer.files import write_whole
from consumer.history import copier, file
from consumer.history.query import Query, Question
from consumer.history.record import record
from consumer.history.rows import Delivery, Gap, Row
from consumer.history.words import Words
from consumer.i18n import local, system_error, tr
from consumer.i18n.locale import user_language
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings
from consumer.settings.times import read_span
from consumer.store.connection import STORE_ERRORS
from consumer.wording.voice import Voice, clean

_PATIENCE = 20
_FIRST_COPY_SECONDS = 3


@click.command(epilog="Times are JST, such as 2026/8/30, 2026/8/30 18:00, yesterday or 3d.")
@click.option("--since", metavar="TIME", help="From this time. By default, 24 hours before the end.")
@click.option("--until", metavar="TIME", help="Up to this time, or to the end of this day.")
@click.option("--site", metavar="NAME", help="Only the site with this label.")
@click.option("--area", metavar="AREA", help="Only what concerns this area.")
@click.option("--route", metavar="NAME", help="Only this route's.")
@click.option("--deliveries", is_flag=True, help="List each alert for each route, and who answered.")
@click.option("--csv", "csv_file", type=options.PATH, metavar="FILE", help="Write the list for Excel.")
@click.option("--html", "html_file", type=options.PATH, metavar="FILE", help="Write a record to print on A4.")
@options.language
@options.config
@options.as_json
def command(
    since: str | None,
    until: str | None,
    site: str | None,
    area: str | None,
    route: str | None,
    deliveries: bool,
    csv_file: Path | None,
    html_file: Path | None,
    language: str,
    config: Path | None,
    as_json: bool,
) -> None:
    settings = load_settings(config, with_routes=False)
    path, table = settings.data_dir / file.NAME, load_cached(settings.data_dir)
    current = asyncio.run(_catch_up(settings, path, table))
    now = datetime.fromtimestamp(current, UTC) if current else machine.now()
    question = Question(*read_span(since, until, now), now, site, area, route, is_current=bool(current))
    if not path.exists():
        terminal.complain(
            tr("found no history in {data_dir}: check data_dir and the user", data_dir=settings.data_dir)
        )
    try:
        with file.reading(path) as db:
            query, words = Query(db, question, table), Words(table, Voice(language, now))
            rows = query.deliveries if deliveries else query.periods_and_gaps
            if csv_file:
                _save(csv_file, words.csv(rows(), deliveries=deliveries), quiet=as_json)
            if html_file:
                _save(html_file, record(query, words), quiet=as_json)
            if as_json:
                sys.stdout.writelines(f"{encode(row).decode()}\n" for row in rows())
            elif not (csv_file or html_file):
                _print(query, Words(table, Voice(user_language(), now)), deliveries)
    except file.HistoryError as error:
        terminal.complain(tr("cannot read {path}: {cause}", path=path, cause=error))
        sys.exit(2 if isinstance(error, file.NewerHistoryError) else 1)


async def _catch_up(settings: Settings, path: Path, table: AreaTable) -> float | None:
    """Copy what the daemon has not yet. Without the store or the right to write, the rest shows as a gap."""
    with suppress(ConfigError, file.HistoryError, *STORE_ERRORS):
        async with asyncio.timeout(_PATIENCE), access.opened(settings, start=True) as store:
            deadline = machine.monotonic() + _FIRST_COPY_SECONDS
            while not (batch := await copier.copy(store, path, lambda: table)):
                # A daemon that has only just started is about to begin the file.
                if machine.monotonic() > deadline or not await store.call("EXISTS", store.keys.lease):
                    return None
                await asyncio.sleep(0.1)
            return batch.now
    return None


def _save(path: Path, data: bytes, *, quiet: bool) -> None:
    if path.exists() and not path.is_file():
        raise ConfigError(tr("{file} is not a regular file", file=path))
    try:
        write_whole(path.resolve(), data)
    except OSError as error:
        terminal.complain(tr("cannot write {file}: {cause}", file=path, cause=system_error(error)))
        sys.exit(1)
    if not quiet:
        print(local(tr("Saved to {file}.", file=path)))


def _print(query: Query, words: Words, deliveries: bool) -> None:
    found = False
    for row in query.deliveries() if deliveries else query.periods_and_gaps():
        found |= not isinstance(row, Gap)
        print(_line(row, words))
    if not found:
        print(
            local(
                tr("No alert is recorded for that time.")
                if deliveries
                else tr("No warning is recorded for that time.")
            )
        )
    if deliveries:
        sys.stdout.writelines(f"{_line(gap, words)}\n" for gap in query.gaps())
    elif drill := next((row for row in query.deliveries() if row.drill), None):
        print(
            local(tr("There was a drill at {time}: see --deliveries.", time=terminal.when(drill.queued_at)))
        )


def _line(row: Row, words: Words) -> str:
    cells = words.cells(row)
    if isinstance(row, Delivery):
        parts = [*cells[:3], "→", clean(words.outcome(row)), cells[-1]]
    else:
        start, until, site, place, what, sort = cells
        mark = f"[{sort}]" if isinstance(row, Gap) or row.forecast else ""
        parts = [start, "→", until or local(tr("(not ended)")), mark, site, place * (place != site), what]
    return "  ".join(filter(None, parts))
