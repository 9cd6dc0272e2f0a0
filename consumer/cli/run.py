import os
from functools import partial
from pathlib import Path

import click

from consumer import logs
from consumer.cli import options
from consumer.daemon.process import run_until_stopped, serve
from consumer.daemon.reload import Reloader
from consumer.settings.load import config_path, file_in_data_dir, load_settings


@click.command()
@options.config
@click.option("--area", multiple=True, metavar="NAME", help="An area to follow, by name or code. Repeatable.")
@options.slack
@options.webhook
@click.option("--setup", is_flag=True, help="Without a configuration, serve the set-up page first.")
def command(
    config: Path | None, area: tuple[str, ...], slack: str | None, webhook: str | None, setup: bool
) -> None:
    read = partial(load_settings, config, areas=area, slack=slack, webhook=webhook)
    if setup and not os.path.lexists(file := config_path(config) or file_in_data_dir()):
        plain = load_settings(None, areas=area, slack=slack, webhook=webhook)
        # Flags and variables can be a configuration too.
        if not any(route.areas or route.url for route in plain.routes):
            from consumer.cli.setup import in_place_of_the_daemon

            return in_place_of_the_daemon(file, plain.http.listen)
    reloader = Reloader(config_path(config), read)
    settings = reloader.settings
    logs.configure(settings.log.level, as_json=settings.log.format == "json")
    return run_until_stopped(serve(reloader))
