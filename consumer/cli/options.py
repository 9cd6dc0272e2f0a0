"""Options that several commands share."""

from pathlib import Path

import click

from consumer.i18n.catalogue import JAPANESE, languages

PATH = click.Path(path_type=Path)

config = click.option(
    "--config",
    "-c",
    type=PATH,
    envvar="KEIHO_CONFIG",
    show_envvar=True,
    metavar="FILE",
    help="The configuration file.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, one value per line.")
route = click.option(
    "--route",
    multiple=True,
    metavar="NAME",
    help="Only this route, or all that `per` made of it. Repeatable.",
)
slack = click.option("--slack", metavar="URL", help="Send to this Slack incoming webhook.")
webhook = click.option("--webhook", metavar="URL", help="Send events to this webhook.")
language = click.option(
    "--language",
    type=click.Choice(languages(), case_sensitive=False),
    default=JAPANESE,
    help="The language of messages.",
)
