"""python -m benchmarks [ROW...]: exits with 1 if a "must" is missed."""

import argparse
import gc
import os
import platform
import resource
import sys
import tempfile
from pathlib import Path

import uvloop

from benchmarks import fanout, latency, load
from benchmarks.figures import Sheet
from benchmarks.rig import Bench

ROWS = {
    "beat": latency.beat,
    "summary": latency.summary,
    "fanout": fanout.beside_alertmanager,
    "telegram": latency.telegram,
    "backlog": latency.backlog,
    "memory": load.memory,
    "peak": load.peak,
    "size": latency.size,
    "routes": fanout.tenfold,
    "idle": load.idle,
    "month": load.month,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"default: {' '.join(ROWS)}")
    parser.add_argument("--rounds", type=int, help="samples for each median; default: the row's own")
    parser.add_argument("--dir", type=Path, help="for the store's files; must be on a real disk")
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"no row {unknown[0]!r}: choose from {', '.join(ROWS)}")
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
    print("Figures are medians, with the least and the greatest in brackets.")
    sheet = Sheet()
    for row in options.rows or ROWS:
        print(f"\n{row}: {ROWS[row].__doc__} (load {os.getloadavg()[0]:.1f})", flush=True)
        # /tmp is often held in memory, where an fsync costs nothing.
        with tempfile.TemporaryDirectory(prefix="keiho-bench-", dir=options.dir or "/var/tmp") as folder:
            # This process takes the times, so it must not pause.
            gc.collect()
            gc.disable()
            uvloop.run(ROWS[row](Bench(Path(folder), sheet, options.rounds)))
    print(f"\nMissed: {'; '.join(sheet.missed)}" if sheet.missed else '\nNo "must" was missed.')
    return 1 if sheet.missed else 0


if __name__ == "__main__":
    sys.exit(main())
