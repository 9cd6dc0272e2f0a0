"""`keiho init`: write a starting configuration."""

import os
import shlex
from importlib.resources import files
from pathlib import Path

import click

from consumer.cli import options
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
        raise ConfigError(f"{file} exists already; give another name, or remove it first") from None
    except OSError as error:
        raise ConfigError(f"cannot write {file}: {error.strerror}") from None
    option = "" if file == DEFAULT_FILE else f" --config {shlex.quote(str(file))}"
    print(f"Wrote {file}. Put your areas in it, then:\n\n  keiho check{option}\n  keiho run{option}")
