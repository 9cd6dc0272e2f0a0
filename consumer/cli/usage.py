"""click's help and usage errors, in the user's language."""

import sys
from collections.abc import Iterable

import click

from consumer.i18n import joined, local, recognised, tr
from consumer.i18n.catalogue import catalogue
from consumer.i18n.locale import user_language

_UNWRAPPED = 1000


class _Formatter(click.HelpFormatter):
    def write_usage(self, prog: str, args: str = "", prefix: str | None = None) -> None:
        super().write_usage(prog, args, local(tr("Usage: ")))

    def write_heading(self, heading: str) -> None:
        super().write_heading(local(recognised(heading)))

    def write_text(self, text: str) -> None:
        super().write_text(local(_help(text)))

    def write_dl(self, rows: Iterable[tuple[str, str]], col_max: int = 30, col_spacing: int = 2) -> None:
        super().write_dl([(term, local(_described(text))) for term, text in rows], col_max, col_spacing)


class Context(click.Context):
    def make_formatter(self) -> click.HelpFormatter:
        # click counts a wide character as one column, and would break Japanese at its few spaces.
        japanese = catalogue(user_language()).japanese_names
        return _Formatter(width=_UNWRAPPED if japanese else None, max_width=110)


def show(error: click.UsageError) -> None:
    if error.ctx:
        hint = tr("Try '{command} --help' for help.", command=error.ctx.command_path)
        print(f"{error.ctx.get_usage()}\n{local(hint)}\n", file=sys.stderr)
    message = recognised(" ".join(error.format_message().split()))
    print(local(tr("Error: {message}", message=message)), file=sys.stderr)


def _help(text: str) -> str:
    """click is given the English of a help text, and has one of its own."""
    return recognised(text) if text == "Show this message and exit." else tr(text)


def _described(text: str) -> str:
    """click appends its own remarks: `Text.  [default: 1; x>=0]`."""
    own, bracket, remarks = text.partition("  [")
    if not bracket:
        return _help(own)
    return joined([_help(own), *(recognised(f"[{one}]") for one in remarks[:-1].split("; "))], " ")
