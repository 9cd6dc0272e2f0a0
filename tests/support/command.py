"""Runs the real `keiho` command."""

import os
import subprocess
import sys
from unittest.mock import patch

from consumer import cli

KEIHO = [sys.executable, "-m", "consumer"]
# Without cached bytecode, every start would compile the whole project.
_NOT_INHERITED = ("KEIHO_", "LANG", "LC_", "PYTHONDONTWRITEBYTECODE")


def environment(**extra):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
    return inherited | {"LANG": "C.UTF-8", "NO_COLOR": "1", "COLUMNS": "200"} | extra


def keiho(*args, env=None, timeout=120, **options):
    return subprocess.run(
        [*KEIHO, *map(str, args)],
        capture_output=True,
        encoding="utf-8",
        env=environment(**(env or {})),
        timeout=timeout,
        **options,
    )


def main(args):
    """Run the command in this process, and return its exit code."""
    with patch("sys.argv", ["keiho", *args]), patch("gc.set_threshold"), patch("atexit.register"):
        try:
            cli.main()
        except SystemExit as end:
            return end.code or 0
    return 0
