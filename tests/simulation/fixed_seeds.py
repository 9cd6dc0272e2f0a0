"""`.ci/run` gives this file to pytest. `make test` has no time for it."""

import subprocess
import sys
from pathlib import Path


def simulate(*arguments):
    command = [sys.executable, "-m", "tests.simulation", "--minutes", "10", *arguments]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout.splitlines()


def test_fixed_seeds_keep_every_promise_and_run_alike_each_time():
    together = simulate("--seed", "4", "--seeds", "3", "--jobs", "2")
    assert "3 seeds" in together[-1] and "all passed" in together[-1]
    # Its line ends in a digest of all that happened, with the times.
    assert simulate("--seed", "5")[0] == together[1]
    # Or a change of wording, say, could leave the checker with nothing to judge.
    for promise in (
        "messages are true",
        "sensors are true",
        "nothing lost",
        "order kept",
        "reports",
        "history is true",
        "history is whole",
        "decisions",
        "all in Japanese",
        "no step fires twice",
    ):
        assert f" {promise} " in together[-3]
