"""Reads telegrams that are not from the feeds, for `parse` and `replay` as commands and as functions."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from handlers.elements import TelegramError
from handlers.model import Origin, Part, Product, Reading, Stamp
from handlers.registry import Parsed, UnhandledTypeError, load, read
from handlers.telegram import MAX_BYTES

UNREADABLE = (TelegramError, UnhandledTypeError)


@dataclass(frozen=True)
class InMemory:
    data: bytes
    name: str

    def __str__(self) -> str:
        return self.name or "the telegram"


Source: TypeAlias = Path | InMemory


class SortedCover(Struct, frozen=True):
    products: list[Product]
    hazards: list[str]
    areas: list[str]


class ParsedTelegram(Struct, frozen=True, kw_only=True):
    """One telegram: its readings, and in `content` all else that its handler reads."""

    telegram: Origin
    info_type: str
    event_id: str
    serial: str
    reported_at: datetime
    target_at: datetime | None
    valid_until: datetime | None
    as_of: datetime
    readings: tuple[Reading, ...]
    covers: tuple[SortedCover, ...]
    content: Any
    problems: tuple[str, ...]


class Archive:
    """Many telegrams, oldest first unless `as_given`."""

    def __init__(self, sources: Iterable[Source], *, as_given: bool) -> None:
        self.telegrams: list[Parsed] = []
        self.skipped: Counter[str] = Counter()
        self.unreadable: list[str] = []
        self.problems: list[str] = []
        """A line for each unreadable telegram, and for each fault in a readable one."""
        for source in sources:
            try:
                self.telegrams.append(read(_contents(source), source.name))
            except UnhandledTypeError as error:
                self.skipped[error.code] += 1
            except TelegramError as error:
                self.unreadable.append(f"{source}: {error}")
                self.problems.append(self.unreadable[-1])
            else:
                self.problems += (f"{source}: {problem}" for problem in self.telegrams[-1].report.problems)
        if not as_given:
            self.telegrams.sort(key=_order)


def with_folders_opened(sources: Iterable[Source]) -> Iterator[Source]:
    for source in sources:
        if isinstance(source, Path) and source.is_dir():
            files = source.rglob("*")
            yield from sorted(file for file in files if file.suffix.lower() == ".xml" and file.is_file())
        else:
            yield source


def describe(source: Source) -> ParsedTelegram:
    """Raises one of UNREADABLE."""
    data = _contents(source)
    parsed = read(data, source.name)
    handler, telegram = load(data, source.name)
    content = handler.describe(telegram) if handler.describe else None
    report = parsed.report
    return ParsedTelegram(
        telegram=parsed.origin,
        info_type=telegram.info_type,
        event_id=telegram.event_id,
        serial=telegram.serial,
        reported_at=telegram.reported_at,
        target_at=telegram.target_at,
        valid_until=telegram.valid_until,
        as_of=parsed.stamp.at,
        readings=(*report.readings, *_drawn(parsed)),
        covers=tuple(
            SortedCover(sorted(cover.products), sorted(cover.hazards), sorted(cover.areas))
            for cover in report.covers
        ),
        content=[part.content for part in report.parts] if content is None else content,
        problems=report.problems,
    )


def _contents(source: Source) -> bytes:
    if isinstance(source, InMemory):
        return source.data
    try:
        with source.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise TelegramError(error.strerror or str(error)) from None


def _order(parsed: Parsed) -> tuple[datetime, Stamp]:
    """Oldest first. Of twins the richer goes first, so that the poorer adds no second event."""
    return parsed.origin.issued_at, replace(parsed.stamp, richness=-parsed.stamp.richness)


def _drawn(parsed: Parsed) -> list[Reading]:
    """What the telegram would say if it were the only one of its story."""
    fold = parsed.handler.fold
    ledgers: dict[str, list[Part]] = {}
    for part in parsed.report.parts:
        ledgers.setdefault(part.ledger, []).append(part)
    if fold is None:
        return []
    return [
        reading for parts in ledgers.values() for reading in fold.draw(parts, parsed.stamp.at, parts).readings
    ]
