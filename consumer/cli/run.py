from functools import partial
from pathlib import Path

import click

from consumer import logs
from consumer.cli import options
from consumer.daemon.process import run_until_stopped, serve
from consumer.daemon.reload import Reloader
from consumer.settings.load import config_path, load_settings


@click.command()
@options.config
@click.option("--area", multiple=True, metavar="NAME", help="An area to follow, by name or code. Repeatable.")
@options.slack
@options.webhook
def command(config: Path | None, area: tuple[str, ...], slack: str | None, webhook: str | None) -> None:
    read = partial(load_settings, config, areas=area, slack=slack, webhook=webhook)
    reloader = Reloader(config_path(config), read)
    settings = reloader.settings
    logs.configure(settings.log.level, as_json=settings.log.format == "json")
    run_until_stopped(serve(reloader))
