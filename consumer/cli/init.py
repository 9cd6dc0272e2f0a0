"""`keiho init`: write a starting configuration."""

import os
import shlex
from importlib.resources import files
from pathlib import Path

import click

from consumer.cli import options
from consumer.i18n import local, system_error, tr
from consumer.settings.load import DEFAULT_FILE
from consumer.settings.model import ConfigError


@click.command()
@click.argument("file", type=options.PATH, default=DEFAULT_FILE, help="Where to write it.")
def command(file: Path) -> None:
    template = files("consumer.settings").joinpath("template.yaml").read_bytes()
    try:
        # It will hold webhook URLs, which are secrets.
        with open(file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as target:
            target.write(template)
    except FileExistsError:
        raise ConfigError(
            tr("{file} exists already; give another name, or remove it first", file=file)
        ) from None
    except OSError as error:
        raise ConfigError(tr("cannot write {file}: {cause}", file=file, cause=system_error(error))) from None
    option = "" if file == DEFAULT_FILE else f" --config {shlex.quote(str(file))}"
    print(
        local(
            tr(
                "Wrote {file}. Put your areas in it, then:\n\n  keiho check{option}\n  keiho run{option}",
                file=file,
                option=option,
            )
        )
    )
