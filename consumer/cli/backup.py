import sys
from datetime import UTC, datetime
from pathlib import Path

import click

from consumer.cli import access, options, terminal
from consumer.files import write_whole
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings
from consumer.store import backup


@click.command()
@click.argument("file", type=options.PATH)
@options.config
def command(file: Path, config: Path | None) -> None:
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
        sys.exit(1)
    print(f"Saved to {file} ({backup.summary(rows)}).")


async def _dump(settings: Settings) -> list[backup.Row]:
    async with access.opened(settings, start=True) as store:
        return await backup.dump(store)
