"""The `keiho` command. Each module here that has a `command` function is a subcommand."""

import importlib
import io
import os
import pkgutil
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from consumer.settings.model import ConfigError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"keiho {version('keiho')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Push changes in the Japan Meteorological Agency's warnings to webhooks, chat and Redis."""


def main() -> None:
    # Services and pipes often run with an ASCII locale, and nearly all that keiho prints is Japanese.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    _bypass_proxies_on_loopback()
    try:
        _application()(prog_name="keiho")
    except ConfigError as error:
        print(f"keiho: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def _application() -> typer.Typer:
    # A pretty traceback would print local variables, and with them secrets.
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    # Only the command asked for is imported: the daemon should not carry the others for years.
    for name in [name for name in names if name in sys.argv[1:2]] or names:
        if command := getattr(importlib.import_module(f"{__name__}.{name}"), "command", None):
            app.command(name)(command)
    return app


def _bypass_proxies_on_loopback() -> None:
    """A proxy cannot reach the demo's stand-in, or a receiver on this machine."""
    listed = os.environ.get("no_proxy", os.environ.get("NO_PROXY", ""))
    if listed != "*" and any(name.lower() in ("http_proxy", "https_proxy") for name in os.environ):
        os.environ["no_proxy"] = f"{listed},localhost,127.0.0.1,::1"
