"""`make chaos`. Exits 1 if a change was lost, invented or out of order."""

import argparse
import asyncio
import multiprocessing
import os
import shlex
import shutil
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.chaos import faults
from tests.chaos.oracle import WRONG
from tests.chaos.run import Plan, Run
from tests.support import loopback
from tests.support.command import KEIHO

_VERDICTS = ("kept", *WRONG, "overtaken", "stepped aside", "repeated", "snapshots")
_MOST_KILLS = 250
"""With more, the event stream would be trimmed before it is judged."""
_EXAMPLES = 3


def read_options():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--seeds", type=int, default=4, help="how many; four in a row cover every set-up")
    parser.add_argument("--kills", type=int, default=25, help="for each seed")
    parser.add_argument("--jobs", type=int, default=4 * os.cpu_count(), help="seeds that run side by side")
    for name, default in (("--only", faults.NAMES), ("--without", [])):
        parser.add_argument(name, nargs="*", choices=faults.NAMES, default=default, metavar="FAULT")
    parser.add_argument("--keiho", type=shlex.split, default=KEIHO, metavar="COMMAND", help="another keiho")
    parser.epilog = f"Faults: {' '.join(faults.NAMES)}"
    options = parser.parse_args()
    if not (1 <= options.kills <= _MOST_KILLS and options.seeds >= 1 and options.jobs >= 1):
        parser.error(f"expected 1 to {_MOST_KILLS} kills, and at least one seed and one job")
    if not shutil.which("faketime"):
        parser.error("run `apt-get install faketime` first")
    return options


def run(plan):
    folder, began = Path(tempfile.mkdtemp(prefix=f"keiho-chaos-{plan.seed}-")), time.monotonic()
    result = asyncio.run(Run(folder, plan)())
    verdict = "passed" if result.passed else f"FAILED, see {folder}"
    lines = [f"{plan}: {result.dealt['kills']} kills in {time.monotonic() - began:.0f} s, {verdict}"]
    lines += (
        f"{name}: {line}" for name, tally in result.tallies.items() for line in tally.examples[:_EXAMPLES]
    )
    print(*lines, *result.complaints, sep="\n  ", flush=True)
    if result.passed:
        shutil.rmtree(folder)
    return result


def report(results):
    print("\nDealt, as the stand-ins and receivers counted it:")
    for fault, count in sorted(sum((result.dealt for result in results), Counter()).items()):
        print(f"{count:>7}  {fault}")
    for title, field in (("Changes by product", "products"), ("Checks that keiho reported", "checks")):
        counts = sum((getattr(result, field) for result in results), Counter())
        print(f"\n{title}: {', '.join(f'{name} {count}' for name, count in sorted(counts.items()))}")
    print(f"\n{'':<8}", *(f"{verdict:>13}" for verdict in _VERDICTS))
    for name in dict.fromkeys(name for result in results for name in result.tallies):
        counts = sum((result.tallies[name].counts for result in results if result.tallies), Counter())
        print(f"{name:<8}", *(f"{counts[verdict]:>13}" for verdict in _VERDICTS))


def main():
    options, began = read_options(), time.monotonic()
    loopback.enforce()
    chosen = tuple(name for name in options.only if name not in options.without)
    seeds = range(options.seed, options.seed + options.seeds)
    plans = [Plan(seed, options.kills, faults=chosen, program=tuple(options.keiho)) for seed in seeds]
    with ProcessPoolExecutor(min(options.jobs, len(plans)), multiprocessing.get_context("fork")) as pool:
        results = list(pool.map(run, plans))
    report(results)
    for host in (strays := loopback.take_violations()):
        print(f"A connection to {host} was refused.")
    passed = all(result.passed for result in results) and not strays
    print(f"\n{'Passed' if passed else 'FAILED'} in {time.monotonic() - began:.0f} s.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
