import sys
from pathlib import Path

import click

from consumer.cli import access, options, terminal
from consumer.i18n import local, system_error, tr
from consumer.settings.load import load_settings
from consumer.settings.model import Settings
from consumer.store import backup


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--force", is_flag=True, help="Replace all that the store holds.")
@options.config
def command(file: Path, force: bool, config: Path | None) -> None:
    settings = load_settings(config, with_routes=False)
    try:
        rows = backup.decode(file.read_bytes())
    except (OSError, backup.BackupError) as error:
        cause = system_error(error) if isinstance(error, OSError) else error
        terminal.complain(tr("cannot restore {file}: {cause}. Nothing was changed.", file=file, cause=cause))
        sys.exit(1)
    access.finish(_restore(settings, rows, force), settings)
    done = tr("Restored {file} ({summary}).", file=file, summary=backup.summary(rows))
    print(local(done), local(tr("At its next start keiho sends each route a snapshot.")))


async def _restore(settings: Settings, rows: list[backup.Row], force: bool) -> None:
    async with access.taken_over(settings) as store:
        await backup.restore(store, rows, force=force)
