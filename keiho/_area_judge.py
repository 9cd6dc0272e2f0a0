"""The child process of `_filtering`: answers each line, an event, with what is wanted of it."""

import os
import sys
from pathlib import Path

from consumer.areas.table import load_cached
from consumer.routing.router import area_filter
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError
from keiho._filtering import READY, narrow
from keiho.model import Severity


def main(min_severity: str, *areas: str) -> None:
    try:
        settings = load_settings(Path(os.devnull), with_routes=False)
        in_areas = area_filter(areas, load_cached(settings.data_dir))
    except ConfigError as error:
        _say(str(error).encode())
        return
    _say(READY)
    for line in sys.stdin.buffer:
        _say((narrow(line.rstrip(b"\n"), Severity(min_severity), in_areas) or b"") + b"\n")


def _say(answer: bytes) -> None:
    sys.stdout.buffer.write(answer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
