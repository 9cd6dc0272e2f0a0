"""`keiho areas`: find the name or code to write in a route."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click
import msgspec
from rich.cells import cell_len

from consumer.areas.search import AreaMatch, exactly, search
from consumer.areas.table import AreaTable, load_cached
from consumer.cli import options
from consumer.i18n import joined, local, tr
from consumer.settings.load import load_settings
from consumer.settings.model import Settings


@click.command()
@click.argument(
    "query",
    nargs=-1,
    required=True,
    metavar="QUERY",
    help="Part of a name (kanji, kana or English), a code, a postal code or an address.",
)
@options.config
@options.as_json
def command(query: tuple[str, ...], config: Path | None, as_json: bool) -> None:
    settings = load_settings(config, with_routes=False)
    text, table = " ".join(query), load_cached(settings.data_dir)
    matches, similar = search(text, table)
    if not matches or not (table.fetched or exactly(text, table)):
        matches, similar = search(text, _newest_table(settings))
    if not matches:
        advice = [tr("did you mean {names}?", names=joined(similar))] if similar else []
        _complain(joined((tr("no area matches {text!r}", text=text), *advice), "; "))
        sys.exit(1)
    width = max(cell_len(match.name) for match in matches)
    for match in matches:
        print(msgspec.json.encode(match).decode() if as_json else "\n".join(_lines(match, width)))


def _newest_table(settings: Settings) -> AreaTable:
    # These take longer to import than the built-in tables take to search.
    import asyncio

    from consumer.areas.cache import best_table

    table, failure = asyncio.run(best_table(settings.jma.areas_url, settings.data_dir))
    if failure and not table.fetched:
        _complain(tr("{failure}; sub-areas have no names", failure=failure))
    return table


def _lines(match: AreaMatch, width: int) -> Iterator[str]:
    name = match.name + " " * (width - cell_len(match.name))
    yield f"{match.code:<7}  {match.type:<13}  {name}  {match.english}".rstrip()
    for heading, areas in (
        (tr("warning areas"), match.parts),
        (tr("tsunami coasts"), match.coasts),
        (tr("earthquake region"), match.earthquake_regions),
    ):
        if areas:
            yield f"{'':<9}{local(heading)}: " + ", ".join(f"{area.name} ({area.code})" for area in areas)


def _complain(text: str) -> None:
    print(f"keiho: {local(text)}", file=sys.stderr)
