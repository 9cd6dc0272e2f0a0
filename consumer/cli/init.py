"""`keiho init`: write a starting configuration."""

import os
import shlex
import sys
from importlib.resources import files
from pathlib import Path

import click

from consumer.cli import options
from consumer.i18n import bilingual, local, system_error, tr
from consumer.settings.load import DEFAULT_FILE
from consumer.settings.model import ConfigError


@click.command()
@click.argument("file", type=options.PATH, default=DEFAULT_FILE, help="Where to write it.")
def command(file: Path) -> None:
    name = local(bilingual("template.yaml", "template.ja.yaml"))
    template = files("consumer.settings").joinpath(name).read_text(encoding="utf-8")
    option = "" if file == DEFAULT_FILE else f" --config {shlex.quote(str(file))}"
    commands = f"\n\n  keiho check{option}\n  keiho run{option}"
    if os.path.lexists(file) or not (os.isatty(0) and os.isatty(1)):
        _write(file, template)
        print(local(tr("Wrote {file}. Put your areas in it, then:", file=file)) + commands)
        return
    from consumer.cli.interview import Interview

    interview = Interview(template, file.parent)
    _write(file, interview.hold())
    print("\n" + local(tr("Wrote {file}.", file=file)))
    works = interview.offer_test()
    advice = tr("Next:") if works else tr("Correct {file}, then:", file=file)
    print(f"\n{local(advice)}{commands}")
    sys.exit(0 if works else 1)


def _write(file: Path, text: str) -> None:
    try:
        # It will hold webhook URLs, which are secrets.
        with open(file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as target:
            target.write(text.encode())
    except FileExistsError:
        raise ConfigError(
            tr("{file} exists already; give another name, or remove it first", file=file)
        ) from None
    except OSError as error:
        raise ConfigError(tr("cannot write {file}: {cause}", file=file, cause=system_error(error))) from None
