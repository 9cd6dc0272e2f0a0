"""`keiho areas`: find the name or code to write in a route."""

import asyncio
import sys
from pathlib import Path

import click
import msgspec
from rich.cells import cell_len

from consumer.areas.cache import best_table
from consumer.areas.search import search
from consumer.cli import options
from consumer.settings.load import load_settings


@click.command()
@click.argument(
    "query",
    nargs=-1,
    required=True,
    metavar="QUERY",
    help="Part of a name (kanji, kana or English) or a code.",
)
@options.config
@options.as_json
def command(query: tuple[str, ...], config: Path | None, as_json: bool) -> None:
    settings = load_settings(config, with_routes=False)
    table, failure = asyncio.run(best_table(settings.jma.areas_url, settings.data_dir))
    if not table.has_municipalities:
        print(f"keiho: {failure}; municipalities and sub-areas cannot be searched", file=sys.stderr)
    text = " ".join(query)
    matches, similar = search(text, table)
    width = max((cell_len(match.name) for match in matches), default=0)
    for match in matches:
        if as_json:
            print(msgspec.json.encode(match).decode())
        else:
            name = match.name + " " * (width - cell_len(match.name))
            print(f"{match.code:<7}  {match.type:<13}  {name}  {match.english}".rstrip())
    if not matches:
        advice = f"did you mean {', '.join(similar)}?" if similar else "rivers and volcanoes are in no table"
        print(f"keiho: no area matches {text!r}; {advice}", file=sys.stderr)
        sys.exit(1)
