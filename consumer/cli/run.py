from functools import partial
from typing import Annotated

import typer

from consumer import logs
from consumer.cli.options import ConfigOption, SlackOption, WebhookOption
from consumer.settings.load import config_path, load_settings


def command(
    config: ConfigOption = None,
    area: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An area to follow, by name or code. Repeatable.")
    ] = None,
    slack: SlackOption = None,
    webhook: WebhookOption = None,
) -> None:
    """Run the daemon. Without a route it prints events to the terminal."""
    from consumer.daemon.process import run_until_stopped, serve
    from consumer.daemon.reload import Reloader

    read = partial(load_settings, config, areas=area or (), slack=slack, webhook=webhook)
    reloader = Reloader(config_path(config), read)
    settings = reloader.settings
    logs.configure(settings.log.level, as_json=settings.log.format == "json")
    run_until_stopped(serve(reloader))
