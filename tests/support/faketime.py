import subprocess
from functools import cache

from tests.support.redis_server import require


@cache
def libfaketime(*flags):
    """The library to preload, as the wrapper names it."""
    command = [require("faketime"), *flags, "now", "printenv", "LD_PRELOAD"]
    # A killed process leaves a semaphore behind, and the wrapper fails if it gets the same process id.
    for _ in range(50):
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode == 0:
            return result.stdout.strip()
    raise RuntimeError(result.stderr)
