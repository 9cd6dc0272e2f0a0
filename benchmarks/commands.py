"""How long a command takes from its start to its exit."""

import asyncio
import resource
import subprocess
import sys
import time

from benchmarks import country
from benchmarks.figures import Sample
from consumer.demo.standin import StandIn
from tests.support.command import KEIHO, environment

_COMMANDS = {"--help": "Usage", "areas 横浜": "横浜市"}
"""With a word that each must print."""


def _time(command, word, env):
    used, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.monotonic()
    result = subprocess.run(command, env=env, capture_output=True, encoding="utf-8")
    seconds = time.monotonic() - began
    assert word in result.stdout, result.stderr
    return Sample(seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used)


async def start(bench):
    """commands that answer at once"""
    async with StandIn() as jma:
        jma.area_table = country.area_table()
        env = environment(KEIHO_AREAS_URL=jma.areas_url, KEIHO_DATA_DIR=str(bench.folder), LANG="C.UTF-8")

        async def measure(label, command, word):
            # The first run compiles, and fills caches.
            runs = range((bench.rounds or 7) + 1)
            samples = [await asyncio.to_thread(_time, command, word, env) for _ in runs]
            return bench.sheet.times(label, samples[1:]) / 1000

        await measure("Python alone", [sys.executable, "-c", "pass"], "")
        for arguments, word in _COMMANDS.items():
            seconds = await measure(f"keiho {arguments}", [*KEIHO, *arguments.split()], word)
            bench.sheet.judge(f"time for keiho {arguments}", seconds, " s", must=0.3, aim=0.15)
