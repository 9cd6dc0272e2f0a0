"""Runs the real `keiho` command."""

import os
import subprocess
import sys
import tempfile
from unittest.mock import patch

from consumer import cli

KEIHO = [sys.executable, "-m", "consumer"]
# Without cached bytecode, every start would compile the whole project.
_NOT_INHERITED = ("KEIHO_", "LANG", "LC_", "PYTHONDONTWRITEBYTECODE")
_USUAL = KEIHO
warm_parent = None
"""A `warm.Parent` during a test run. Benchmarks and `make chaos` start every process from nothing."""


def environment(**extra):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
    return inherited | {"LANG": "C.UTF-8", "NO_COLOR": "1", "COLUMNS": "200"} | extra


def spawn(program, args, *, cold=False, **options):
    if warm_parent and not cold and program is _USUAL and warm_parent.suits(options["env"]):
        return warm_parent.fork(args, **options)
    return subprocess.Popen([*program, *map(str, args)], stdin=subprocess.DEVNULL, **options)


def keiho(*args, env=None, timeout=120, **options):
    env = environment(**(env or {}))
    if "input" in options:
        command = [*KEIHO, *map(str, args)]
        return subprocess.run(
            command, capture_output=True, encoding="utf-8", env=env, timeout=timeout, **options
        )
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as out,
        tempfile.TemporaryFile("w+", encoding="utf-8") as err,
    ):
        process = spawn(KEIHO, args, stdout=out, stderr=err, env=env, **options)
        try:
            code = process.wait(timeout)
        finally:
            process.kill()
        out.seek(0)
        err.seek(0)
        return subprocess.CompletedProcess(args, code, out.read(), err.read())


def main(args):
    """Run the command in this process, and return its exit code."""
    with patch("sys.argv", ["keiho", *args]), patch("gc.set_threshold"), patch("atexit.register"):
        try:
            cli.main()
        except SystemExit as end:
            return end.code or 0
    return 0
