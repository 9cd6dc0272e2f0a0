"""`keiho setup`: set keiho up in a browser."""

import os
import sys
import threading
import webbrowser
from pathlib import Path

import click
from yarl import URL

from consumer.cli import options
from consumer.daemon.process import run_until_stopped
from consumer.i18n import local, tr
from consumer.settings.load import DEFAULT_FILE, config_path
from consumer.settings.model import ConfigError
from consumer.setup.server import set_up


@click.command()
@options.config
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The set-up page's port; 0 for any.")
@click.option("--no-browser", is_flag=True, help="Only print the link.")
def command(config: Path | None, port: int, no_browser: bool) -> None:
    def announce(link: URL) -> None:
        print(_invitation(link), flush=True)
        # Without a desktop, Python would open a text browser over the link.
        has_desktop = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}
        if has_desktop and not no_browser:
            threading.Thread(target=webbrowser.open, args=[str(link)], daemon=True).start()

    run_until_stopped(set_up(config_path(config) or DEFAULT_FILE, ("127.0.0.1", port), announce))


def in_place_of_the_daemon(file: Path, listen: tuple[str, int] | None) -> None:
    """For `keiho run --setup`, whose link goes into the log."""

    def announce(link: URL) -> None:
        is_everywhere = link.host in ("0.0.0.0", "::")
        print(_invitation(link.with_host("127.0.0.1") if is_everywhere else link), file=sys.stderr)
        if is_everywhere:
            advice = tr("From another device, put this machine's name or address in place of 127.0.0.1.")
            print(local(advice), file=sys.stderr)

    if listen is None:
        raise ConfigError(tr("--setup needs an address for its page, and KEIHO_LISTEN is off"))
    run_until_stopped(set_up(file, listen, announce, wants_token=True))


def _invitation(link: URL) -> str:
    return f"{local(tr('Open this link to set keiho up:'))}\n\n  {link}\n"
