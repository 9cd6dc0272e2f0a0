import sys
from pathlib import Path

import click

from consumer.cli import access, options, terminal
from consumer.history import file as history
from consumer.i18n import local, system_error, tr
from consumer.settings.load import load_settings
from consumer.settings.model import Settings
from consumer.store import backup, datadir


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--force", is_flag=True, help="Replace all that the store and the history hold.")
@options.config
def command(file: Path, force: bool, config: Path | None) -> None:
    settings = load_settings(config, with_routes=False)
    try:
        rows, past = backup.decode_with_history(file.read_bytes())
        history.verify(past)
    except (OSError, backup.BackupError, history.HistoryError) as error:
        cause = system_error(error) if isinstance(error, OSError) else error
        terminal.complain(tr("cannot restore {file}: {cause}. Nothing was changed.", file=file, cause=cause))
        sys.exit(2 if isinstance(error, history.NewerHistoryError) else 1)
    access.finish(_restore(settings, rows, past, force), settings)
    done = tr("Restored {file} ({summary}).", file=file, summary=backup.summary(rows))
    print(local(done), local(tr("At its next start keiho sends each route a snapshot.")))


async def _restore(settings: Settings, rows: list[backup.Row], past: bytes, force: bool) -> None:
    async with access.taken_over(settings) as store:
        await backup.restore(store, rows, force=force)
        if not past:
            return
        path = datadir.private_directory(settings.data_dir) / history.NAME
        if path.exists() and not force:
            # It has outlived the store, and is probably newer than the backup's.
            terminal.complain(tr("{path} was kept; --force replaces it with the backup's", path=path))
            return
        try:
            history.replace(path, past)
        except OSError as error:
            terminal.complain(tr("cannot write {file}: {cause}", file=path, cause=system_error(error)))
            sys.exit(1)
