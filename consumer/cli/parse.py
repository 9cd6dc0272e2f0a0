from pathlib import Path
from typing import Annotated

import msgspec
import typer

from consumer.archive import UNREADABLE, describe
from consumer.cli import terminal
from consumer.cli.sources import source_of
from consumer.events import encode


def command(
    file: Annotated[
        Path, typer.Argument(dir_okay=False, allow_dash=True, show_default=False, help="- is standard input.")
    ],
) -> None:
    """Show one telegram as JSON: its readings, and all else that its handler reads."""
    source = source_of(file)
    try:
        telegram = describe(source)
    except UNREADABLE as error:
        terminal.complain(f"{source}: {error}")
        raise typer.Exit(1) from None
    print(msgspec.json.format(encode(telegram), indent=2).decode())
