from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from consumer.cli import access, terminal
from consumer.cli.options import ConfigOption
from consumer.files import write_whole
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings
from consumer.store import backup


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)], config: ConfigOption = None
) -> None:
    """Save the store to a file that `keiho restore` reads. The daemon may keep running."""
    settings = load_settings(config, with_routes=False)
    if file.exists() and not file.is_file():
        raise ConfigError(f"{file} is not a regular file")
    rows = access.finish(_dump(settings), settings)
    if not rows:
        # Most likely the wrong store, and FILE may hold yesterday's backup of the right one.
        raise ConfigError(
            "the store is empty, so nothing was saved: check data_dir, redis.url and redis.prefix"
        )
    try:
        write_whole(file.resolve(), backup.encode(rows, datetime.now(UTC)))
    except OSError as error:
        terminal.complain(f"cannot write {file}: {error.strerror or error}")
        raise typer.Exit(1) from None
    print(f"Saved to {file} ({backup.summary(rows)}).")


async def _dump(settings: Settings) -> list[backup.Row]:
    async with access.opened(settings, start=True) as store:
        return await backup.dump(store)
