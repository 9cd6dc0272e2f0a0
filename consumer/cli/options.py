"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from consumer.settings.model import Language

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", "-c", envvar="KEIHO_CONFIG", metavar="FILE", help="The configuration file."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, one value per line.")]
SlackOption = Annotated[str | None, typer.Option(metavar="URL", help="Send to this Slack incoming webhook.")]
WebhookOption = Annotated[str | None, typer.Option(metavar="URL", help="Send events to this webhook.")]


class Tongue(StrEnum):
    JA = "ja"
    EN = "en"

    @property
    def code(self) -> Language:
        return "ja" if self is Tongue.JA else "en"


LanguageOption = Annotated[Tongue, typer.Option(case_sensitive=False, help="The language of messages.")]
