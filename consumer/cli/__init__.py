"""The `keiho` command. Each subcommand is the `command` of the module of its name."""

import atexit
import gc
import importlib
import io
import sys

import click

from consumer.cli import usage
from consumer.i18n import local, tr

_YOUNG_OBJECTS = 200_000
# They stand here so that the help need not import the commands.
COMMANDS = {
    "ack": tr("List the alerts that wait for a person's answer, or answer one."),
    "areas": tr("Find an area by name or code."),
    "backup": tr("Save the store to a file that `keiho restore` reads. The daemon may keep running."),
    "check": tr("Check the configuration, and say what each route will receive."),
    "deliveries": tr("List, resend or drop dead letters: events that a route could not be given."),
    "demo": tr("Play an invented storm, marked as a drill, through the real daemon. Needs no network."),
    "drill": tr("Play an invented disaster, marked as a drill, to the routes' real receivers."),
    "history": tr("List what was in force, and what became of each alert. The daemon need not run."),
    "init": tr("Write a commented configuration file to start from."),
    "parse": tr("Show one telegram as JSON: its readings, and all else that its handler reads."),
    "replay": tr("Run telegrams through the handlers and the diff, from an empty state. No route is told."),
    "restore": tr("Fill the store from a file made by `keiho backup`. Stop the daemon first."),
    "run": tr("Run the daemon. Without a route it prints events to the terminal."),
    "setup": tr("Set keiho up in a browser, and start it. Run it again to change the settings."),
    "status": tr("Show health, and what is in force for the routes. Exits 1 unless all is well."),
    "tail": tr("Follow the events of a running daemon."),
}


def main() -> None:
    # Nearly all that a start makes is kept, so collecting it, then and at the exit, only costs time.
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)
    # Services and pipes often run with an ASCII locale, and nearly all that keiho prints is Japanese.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _application().main(prog_name="keiho", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        print(error.format_message())
        sys.exit(2)
    except click.UsageError as error:
        usage.show(error)
        sys.exit(2)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(130)


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> None:
        # The help has been shown by now, without waiting for the settings and all handlers to load.
        from consumer.settings.model import ConfigError

        try:
            super().invoke(ctx)
        except ConfigError as error:
            print(f"keiho: {local(error)}", file=sys.stderr)
            sys.exit(2)


def _application() -> click.Group:
    group = _Group(
        help=tr("Push changes in the Japan Meteorological Agency's warnings to webhooks, chat and Redis."),
        context_settings={"show_default": True},
    )
    click.version_option(package_name="keiho", message="keiho %(version)s", help="Show the version.")(group)
    group.context_class = usage.Context
    for name, summary in COMMANDS.items():
        # Only the command asked for is imported: the daemon should not carry the others for years.
        asked = name in sys.argv[1:3]
        command = importlib.import_module(f"{__name__}.{name}").command if asked else click.Command(name)
        command.help = command.short_help = summary
        command.context_class = usage.Context
        group.add_command(command, name)
    return group
