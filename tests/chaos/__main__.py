"""`make chaos`. Exits 1 if an event was lost, invented or out of order."""

import argparse
import asyncio
import shutil
import sys
import tempfile
import time
from pathlib import Path

from tests.chaos.run import Chaos
from tests.support import loopback


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--telegrams", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=100)
    options = parser.parse_args()
    # With more, telegrams a second apart would be dated further ahead than keiho accepts.
    if not 1 <= options.kills <= options.telegrams <= 4000:
        parser.error("expected 1 <= kills <= telegrams <= 4000")
    loopback.enforce()
    folder, began = Path(tempfile.mkdtemp(prefix="keiho-chaos-")), time.monotonic()
    print(
        f"Seed {options.seed}: {options.telegrams} telegrams, {options.kills} kills, in {folder}", flush=True
    )
    result = asyncio.run(Chaos(folder, options.seed).run(options.telegrams, options.kills))
    result.faults += (f"a connection to {host}" for host in loopback.take_violations())

    for title, counts in (("Killed", result.kills), ("Moments", result.moments)):
        print(f"{title}: {', '.join(f'{name} {count}' for name, count in sorted(counts.items()))}")
    print(f"Faults: feed {result.feed_faults}, receivers {result.receiver_faults}")
    columns = "expected", "lost", "invented", "out_of_order", "repeats"
    rows = {name: [getattr(tally, column) for column in columns] for name, tally in result.routes.items()}
    for name, cells in {"route": columns, **rows, "total": map(result.total, columns)}.items():
        print(f"{name:<10}", *(f"{cell:>13}" for cell in cells))
    print(f"{result.unsure} requests were accepted but answered with an error, and had to be repeated.")
    print(
        *result.faults,
        f"{'Passed' if result.passed else 'FAILED'} in {time.monotonic() - began:.0f} s.",
        sep="\n",
    )
    if result.passed:
        shutil.rmtree(folder)
    return 0 if result.passed else 1


sys.exit(main())
