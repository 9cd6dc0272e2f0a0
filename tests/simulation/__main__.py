"""`make simulate`. See docs/simulation.md."""

import argparse
import gc
import hashlib
import multiprocessing
import os
import sys
from collections import Counter
from functools import partial

from tests.simulation.checker.record import clock
from tests.simulation.run import LONGEST_MINUTES, simulate
from tests.simulation.world import play
from tests.support import loopback, scratch


def _arguments():
    parser = argparse.ArgumentParser("make simulate", description="Run keiho through storms and faults.")
    parser.add_argument("--seed", type=int, default=1, help="the first seed (default: 1)")
    parser.add_argument("--seeds", type=int, default=1, metavar="COUNT", help="how many (default: 1)")
    parser.add_argument("--minutes", type=int, default=60, help="the length of each storm (default: 60)")
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count(), help="seeds side by side (default: all cores)"
    )
    parser.add_argument("--trace", action="store_true", help="print all that happens in one seed")
    parser.add_argument("--first-failure", action="store_true", help="stop at the first seed that fails")
    arguments = parser.parse_args()
    if not 3 <= arguments.minutes <= LONGEST_MINUTES:
        parser.error(f"--minutes must be from 3 to {LONGEST_MINUTES}")
    if min(arguments.seeds, arguments.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1")
    if arguments.trace and arguments.seeds > 1:
        parser.error("--trace takes one seed")
    return arguments


def _timed(seed, **options):
    """In CPU time, the store's too, which other work on the machine disturbs less."""
    result = simulate(seed, **options)
    sys.stdout.flush()
    return result, sum(os.times()[:4])


def _warm_up():
    """Load the sinks and the tables of places once, and not for each seed."""

    async def start(world):
        sinks = ("webhook", "slack", "ntfy", "email", "mqtt")
        await world.start(routes=[{"areas": ["福井市"], **(await world.receiver(x)).route} for x in sinks])

    play(start)


def _show(result, arguments):
    verdict = "FAILED" if result.findings else "passed"
    print(f"Seed {result.seed} {verdict} ({result.setup}; {len(result.faults)} faults) {result.digest}")
    if result.findings and arguments.seeds == 1:
        print(*(f"  {fault}" for fault in result.faults), sep="\n")
    first_of_each = sorted({finding[1]: finding for finding in reversed(result.findings)}.values())
    for at, promise, what in result.findings if arguments.seeds == 1 else first_of_each:
        print(f"  {clock(at)} [{promise}] {what}")
    if result.findings and not arguments.trace:
        again = f'make simulate ARGS="--seed {result.seed} --minutes {arguments.minutes} --trace"'
        print(f"  Broken promises: {len(result.findings)}. To see it all: {again}")
    sys.stdout.flush()


def main():
    arguments = _arguments()
    if os.environ.get("PYTHONHASHSEED") != "0":
        # Sets of strings must have the same order in every run.
        os.execve(sys.executable, sys.orig_argv, os.environ | {"PYTHONHASHSEED": "0"})
    loopback.enforce()
    scratch.in_memory()
    _warm_up()
    gc.collect()
    gc.freeze()
    gc.set_threshold(100_000)
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)
    work = partial(_timed, minutes=arguments.minutes, trace=arguments.trace)
    results, held, spent = [], Counter(), 0
    # A process for each seed, so that none depends on what an earlier one left in a cache.
    pool = multiprocessing.get_context("fork").Pool(min(arguments.jobs, len(seeds)), maxtasksperchild=1)
    with pool:
        for result, seconds in pool.imap(work, seeds):
            _show(result, arguments)
            results.append(result)
            held.update(result.held)
            spent += seconds
            if result.findings and arguments.first_failure:
                break
    played, failed = sum(result.seconds for result in results), [r.seed for r in results if r.findings]
    print("Checked:", ", ".join(f"{promise} {count:,}" for promise, count in sorted(held.items())))
    print(f"A second of CPU time played {played / spent:.0f} seconds.")
    digest = hashlib.sha256("".join(result.digest for result in results).encode()).hexdigest()[:16]
    verdict = f"failed: {' '.join(map(str, failed))}" if failed else "all passed"
    print(f"{len(results)} seeds, {played / 3600:.1f} simulated hours, {verdict}. Digest {digest}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
