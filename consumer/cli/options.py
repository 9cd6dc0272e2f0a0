"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", "-c", envvar="KEIHO_CONFIG", metavar="FILE", help="The configuration file."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, one value per line.")]
