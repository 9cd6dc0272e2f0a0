"""python -m benchmarks [ROW...]: exits with 1 if a "must" is missed."""

import argparse
import gc
import os
import platform
import resource
import sys
import tempfile
import time
import traceback
from pathlib import Path

import uvloop

from benchmarks import commands, fanout, history, latency, load
from benchmarks.figures import NotMeasuredError, Sheet
from benchmarks.rig import Bench

ROWS = {
    "start": commands.start,
    "summary": latency.summary,
    "sites": fanout.sites,
    "fanout": fanout.fanout,
    "telegram": latency.telegram,
    "backlog": latency.backlog,
    "typhoons": latency.typhoons,
    "dmdata": latency.dmdata,
    "digest": load.digest,
    "size": latency.size,
    "tenfold": fanout.tenfold,
    "routes": fanout.routes,
    "month": load.month,
    "memory": load.memory,
    "idle": load.idle,
    "requests": load.requests,
    "history": history.year,
    "beat": latency.beat,
    "peak": load.peak,
}


def measure(row, options):
    """Prints the row, and returns what it missed."""
    print(f"\n{row}: {ROWS[row].__doc__} (load {os.getloadavg()[0]:.1f})", flush=True)
    sheet, began = Sheet(), time.monotonic()
    # /tmp is often held in memory, where an fsync costs nothing.
    with tempfile.TemporaryDirectory(prefix="keiho-bench-", dir=options.dir or "/var/tmp") as folder:
        # This process takes the times, so it must not pause.
        gc.collect()
        gc.disable()
        try:
            uvloop.run(ROWS[row](Bench(Path(folder), sheet, options.rounds)))
        except Exception as error:
            sheet.note(
                "not measured", error if isinstance(error, NotMeasuredError) else traceback.format_exc()
            )
            sheet.missed.append("not measured")
    sheet.close(time.monotonic() - began)
    return [f"{row}: {label}" for label in sheet.missed]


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
    print("Figures are medians, with the least and the greatest in brackets. CPU is the sender's, as a mean.")
    missed, began = [], time.monotonic()
    for row in options.rows or ROWS:
        missed += measure(row, options)
    print(f"\nThat took {time.monotonic() - began:.0f} s.")
    print(*(["Missed:", *missed] if missed else ['No "must" was missed.']), sep="\n  ")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
