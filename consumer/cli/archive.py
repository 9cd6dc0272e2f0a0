"""Reads telegrams from files, for `replay` and `parse`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from consumer.settings.model import ConfigError
from handlers.elements import TelegramError
from handlers.telegram import MAX_BYTES


def files_in(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from sorted(
                file for file in path.rglob("*") if file.suffix.lower() == ".xml" and file.is_file()
            )
        elif path.exists():
            yield path
        else:
            raise ConfigError(f"{path}: no such file or directory")


def contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise TelegramError(error.strerror or str(error)) from None
