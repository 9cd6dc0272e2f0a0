"""Opens the history's file. Everything here blocks, so the daemon calls it in a thread."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import msgspec

from consumer.codes import Cause
from consumer.files import write_whole
from consumer.i18n import system_error
from consumer.routing.targets import Everywhere, Feature, Land, Named, Point, Sea, Target

NAME = "history.sqlite3"
FORMAT = 1
"""Raise this, with a migration, when an older keiho could no longer read what this one writes."""
LEAST_FREE_MB = 500

_TARGETS: dict[str, type[Target]] = {
    "land": Land,
    "named": Named,
    "feature": Feature,
    "sea": Sea,
    "point": Point,
    "everywhere": Everywhere,
}
_TAGS = {kind: tag for tag, kind in _TARGETS.items()}


class HistoryError(Exception):
    """The file cannot be used. The message is a `Cause`."""


class NewerHistoryError(HistoryError):
    pass


@contextmanager
def reading(file: Path) -> Iterator[sqlite3.Connection]:
    """It sees the file as at one moment. One that does not exist yet reads as an empty history."""
    with _explained(), _connected(file if file.exists() else ":memory:") as db:
        db.execute("BEGIN")
        if _format_of(db):
            yield db
        else:
            with _connected(":memory:") as empty:
                _create(empty)
                yield empty


@contextmanager
def writing(file: Path) -> Iterator[sqlite3.Connection]:
    """One transaction. The file is opened anew for each, so one that was damaged or moved away is noticed."""
    with _explained():
        if shutil.disk_usage(file.parent).free < LEAST_FREE_MB * 1_000_000:
            raise HistoryError(Cause.LITTLE_SPACE(megabytes=LEAST_FREE_MB))
        if not file.exists():
            file.touch(0o600)
        for journal in filter(Path.exists, _journals(file)):
            # Made while the file was read-only, they would keep it so.
            with suppress(OSError):
                shutil.copymode(file, journal)
    with _connected(file) as db:
        if not _format_of(db):
            # A reader then never holds up the writer.
            db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("BEGIN IMMEDIATE")
        if not _format_of(db):
            _create(db)
        yield db
        db.execute("COMMIT")


def noted(db: sqlite3.Connection, name: str) -> Any:
    return next((value for (value,) in db.execute("SELECT value FROM meta WHERE name = ?", [name])), None)


def note(db: sqlite3.Connection, name: str, value: str | float) -> None:
    db.execute("REPLACE INTO meta VALUES (?, ?)", (name, value))


def place_text(targets: tuple[Target, ...]) -> str:
    fields = (msgspec.to_builtins(target, order="deterministic") for target in targets)
    return msgspec.json.encode([*zip((_TAGS[type(each)] for each in targets), fields, strict=True)]).decode()


def targets_of(place: str) -> tuple[Target, ...]:
    return tuple(msgspec.convert(fields, _TARGETS[tag]) for tag, fields in msgspec.json.decode(place))


def contents(file: Path) -> bytes:
    """A whole copy, though a daemon may be writing."""
    with reading(file) as db:
        _verify(db)
        return db.serialize()


def verify(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, NAME)).write_bytes(data)
        with reading(copy) as db:
            _verify(db)


def replace(file: Path, data: bytes) -> None:
    for journal in _journals(file):
        journal.unlink(missing_ok=True)
    write_whole(file, data)


def _journals(file: Path) -> list[Path]:
    return [file.with_name(file.name + ending) for ending in ("-wal", "-shm")]


def _verify(db: sqlite3.Connection) -> None:
    if db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise HistoryError(Cause.FILE_DAMAGED())


def _format_of(db: sqlite3.Connection) -> int:
    """0 for an empty file."""
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise NewerHistoryError(Cause.NEWER_FORMAT(found=found, known=FORMAT))
    return found


def _create(db: sqlite3.Connection) -> None:
    # One by one, since `executescript` would end the transaction.
    for statement in (files(__package__) / "schema.sql").read_text("utf-8").split(";\n"):
        db.execute(statement)
    db.execute(f"PRAGMA user_version = {FORMAT}")


@contextmanager
def _connected(file: Path | str) -> Iterator[sqlite3.Connection]:
    with _explained(), closing(sqlite3.connect(file, isolation_level=None, timeout=2)) as db:
        db.execute("PRAGMA cache_size = -512")
        yield db


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HistoryError(system_error(error)) from None
    except sqlite3.OperationalError as error:
        raise HistoryError(Cause.FILE_UNUSABLE(error=getattr(error, "sqlite_errorname", ""))) from None
    except (sqlite3.DatabaseError, msgspec.DecodeError):
        raise HistoryError(Cause.FILE_DAMAGED()) from None
