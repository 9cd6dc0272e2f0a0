"""The child process of `_filtering`: answers each line, an event, with what is wanted of it."""

import json
import os
import sys
from pathlib import Path
from unicodedata import normalize

from consumer.areas.table import load_cached
from consumer.routing.router import area_filter
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError
from handlers.vocabulary import hazard_words
from keiho._filtering import READY, narrow
from keiho.events import Change, InForce
from keiho.model import Severity


def main(min_severity: str, areas: list[str], hazards: list[str]) -> None:
    try:
        meant = set(map(_hazard, hazards))
        settings = load_settings(Path(os.devnull), with_routes=False)
        in_areas = area_filter(areas, load_cached(settings.data_dir))
    except ConfigError as error:
        _say(str(error).encode())
        return

    def wanted(item: Change | InForce) -> bool:
        return (not meant or item.hazard in meant) and in_areas(item)

    _say(READY)
    for line in sys.stdin.buffer:
        _say((narrow(line.rstrip(b"\n"), Severity(min_severity), wanted) or b"") + b"\n")


def _hazard(word: str) -> str:
    words = hazard_words()
    if hazard := words.get(normalize("NFKC", word)):
        return hazard
    raise ConfigError(f"hazard cannot be {word}; use one of: {', '.join(filter(str.isascii, words))}")


def _say(answer: bytes) -> None:
    sys.stdout.buffer.write(answer)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
