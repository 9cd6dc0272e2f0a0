from pathlib import Path
from typing import Annotated

import typer

from consumer.cli import access, terminal
from consumer.cli.options import ConfigOption
from consumer.settings.load import load_settings
from consumer.settings.model import Settings
from consumer.store import backup


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    force: Annotated[bool, typer.Option("--force", help="Replace all that the store holds.")] = False,
    config: ConfigOption = None,
) -> None:
    """Fill the store from a file made by `keiho backup`. Stop the daemon first."""
    settings = load_settings(config, with_routes=False)
    try:
        rows = backup.decode(file.read_bytes())
    except (OSError, backup.BackupError) as error:
        terminal.complain(f"cannot restore {file}: {getattr(error, 'strerror', error)}. Nothing was changed.")
        raise typer.Exit(1) from None
    access.finish(_restore(settings, rows, force), settings)
    print(f"Restored {file} ({backup.summary(rows)}). At its next start keiho sends each route a snapshot.")


async def _restore(settings: Settings, rows: list[backup.Row], force: bool) -> None:
    async with access.taken_over(settings) as store:
        await backup.restore(store, rows, force=force)
