"""The telegrams that `replay` and `parse` are given."""

import sys
from pathlib import Path

from consumer.archive import InMemory, Source
from consumer.i18n import tr
from consumer.settings.model import ConfigError
from handlers.telegram import MAX_BYTES


def source_of(argument: Path) -> Source:
    if str(argument) == "-":
        return InMemory(sys.stdin.buffer.read(MAX_BYTES + 1), "standard input")
    if not argument.exists():
        raise ConfigError(tr("{argument}: no such file or directory", argument=argument))
    return argument
