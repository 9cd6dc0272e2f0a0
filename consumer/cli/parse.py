import sys
from pathlib import Path

import click
import msgspec

from consumer.archive import UNREADABLE, describe
from consumer.cli import terminal
from consumer.cli.sources import source_of
from consumer.events import encode


@click.command()
@click.argument(
    "file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path), help="- is standard input."
)
def command(file: Path) -> None:
    source = source_of(file)
    try:
        telegram = describe(source)
    except UNREADABLE as error:
        terminal.complain(f"{source}: {error}")
        sys.exit(1)
    print(msgspec.json.format(encode(telegram), indent=2).decode())
