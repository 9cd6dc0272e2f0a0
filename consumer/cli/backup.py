import sys
from pathlib import Path

import click

from consumer import machine
from consumer.cli import access, options, terminal
from consumer.files import write_whole
from consumer.history import file as history
from consumer.i18n import local, system_error, tr
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings
from consumer.store import backup


@click.command()
@click.argument("file", type=options.PATH)
@options.config
def command(file: Path, config: Path | None) -> None:
    settings = load_settings(config, with_routes=False)
    if file.exists() and not file.is_file():
        raise ConfigError(tr("{file} is not a regular file", file=file))
    rows = access.finish(_dump(settings), settings)
    if not rows:
        # Most likely the wrong store, and FILE may hold yesterday's backup of the right one.
        raise ConfigError(
            tr("the store is empty, so nothing was saved: check data_dir, redis.url and redis.prefix")
        )
    # After the store, so that it has whatever has left the stream meanwhile.
    path, past = settings.data_dir / history.NAME, None
    try:
        past = history.contents(path) if path.exists() else b""
    except history.HistoryError as error:
        terminal.complain(tr("the history is left out: {cause}", cause=error))
    try:
        write_whole(file.resolve(), backup.encode(rows, machine.now(), past or b""))
    except OSError as error:
        terminal.complain(tr("cannot write {file}: {cause}", file=file, cause=system_error(error)))
        sys.exit(1)
    print(local(tr("Saved to {file} ({summary}).", file=file, summary=backup.summary(rows))))
    if past is None:
        sys.exit(1)


async def _dump(settings: Settings) -> list[backup.Row]:
    async with access.opened(settings, start=True) as store:
        return await backup.dump(store)
