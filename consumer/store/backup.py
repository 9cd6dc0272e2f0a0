"""A portable dump of the store: JSON Lines that name no prefix and need no particular server."""

import hashlib
import itertools
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypeAlias

import msgspec
from msgspec import Struct

from consumer.i18n import tr
from consumer.settings.model import ConfigError
from consumer.store.connection import Store, StoreFormatError
from consumer.store.keys import FORMAT, Keys


class BackupError(Exception):
    """The file is not a whole backup."""


class Header(Struct, frozen=True, tag_field="keiho", tag="backup"):
    format: int
    made_at: datetime


class _Row(Struct, frozen=True, tag_field="type"):
    key: str
    """Without the prefix, as `:state` or `-drill:state`."""


class Text(_Row, frozen=True, tag="string"):
    value: str


class Field(_Row, frozen=True, tag="hash"):
    field: str
    value: str


class Member(_Row, frozen=True, tag="set"):
    member: str


class Ranked(_Row, frozen=True, tag="zset"):
    member: str
    score: float


class Entry(_Row, frozen=True, tag="stream"):
    id: str
    fields: dict[str, str]


class History(Struct, frozen=True, tag_field="type", tag="history"):
    """The history's file, compressed."""

    zlib: bytes


class Trailer(Struct, frozen=True, tag_field="keiho", tag="end"):
    sha256: str
    """Of all the lines before."""


Row: TypeAlias = Text | Field | Member | Ranked | Entry

_NAMELESS = Keys("")
_OUTBOX = _NAMELESS.outbox("")
_STREAM_ID = re.compile(r"([0-9]{1,19})-([0-9]{1,19})")
_OF_RUNNING_DAEMONS = ("ready", "whole", "beats", "clock_ahead_ms", "unreadable")
_rows: msgspec.json.Decoder[Row | History] = msgspec.json.Decoder(Row | History)


async def dump(store: Store) -> list[Row]:
    """All that lasts, as it stood at one moment."""
    rows: list[Row] = []
    for name, kind, contents in await store.run_on_all_outboxes("dump", store.keys.lasting):
        rows += _rows_of(name.decode().removeprefix(store.keys.prefix), kind.decode(), contents)
    return rows


def encode(rows: Iterable[Row], now: datetime, history: bytes = b"") -> bytes:
    files = [History(zlib.compress(history, 1))] if history else []
    body = msgspec.json.Encoder().encode_lines([Header(FORMAT, now.replace(microsecond=0)), *rows, *files])
    return body + msgspec.json.encode(Trailer(hashlib.sha256(body).hexdigest())) + b"\n"


def decode(data: bytes) -> list[Row]:
    return decode_with_history(data)[0]


def decode_with_history(data: bytes) -> tuple[list[Row], bytes]:
    """The rows, and the history's file if it has one.

    Checks everything first: a script that fails half way is not rolled back.
    """
    # Git and editors on Windows change line ends.
    lines = data.splitlines() or [b""]
    try:
        header = msgspec.json.decode(lines[0], type=Header)
    except (msgspec.DecodeError, UnicodeError):
        raise BackupError(tr("it is not a backup made by `keiho backup`")) from None
    if header.format > FORMAT:
        raise StoreFormatError(tr("the backup"), str(header.format))
    try:
        trailer = msgspec.json.decode(lines[-1], type=Trailer)
    except (msgspec.DecodeError, UnicodeError):
        raise BackupError(tr("it is cut short")) from None
    if hashlib.sha256(b"\n".join([*lines[:-1], b""])).hexdigest() != trailer.sha256:
        raise BackupError(tr("it is damaged: its checksum does not match"))
    try:
        found = [_rows.decode(line) for line in lines[1:-1]]
        history = b"".join(zlib.decompress(row.zlib) for row in found if isinstance(row, History))
    except (msgspec.DecodeError, UnicodeError, zlib.error) as error:
        raise BackupError(tr("it is damaged: {cause}", cause=error)) from None
    _check(rows := [row for row in found if not isinstance(row, History)])
    return rows, history


async def restore(store: Store, rows: Sequence[Row], *, force: bool) -> None:
    plan = {
        "force": force,
        "format": str(FORMAT),
        "contents": store.keys.lasting,
        "commands": [_command(store.keys.prefix + row.key, row) for row in rows],
    }
    result = await store.run_on_all_outboxes("restore", plan, also=_busy(rows))
    if result == b"running":
        raise ConfigError(
            tr(
                "a keiho is running on this store: stop every replica first (one that was killed counts "
                "for 8 s)"
            )
        )
    if result == b"occupied":
        raise ConfigError(tr("the store is not empty: --force replaces all that it holds"))


def summary(rows: Sequence[Row]) -> str:
    counts = Counter(_OUTBOX if row.key.startswith(_OUTBOX) else row.key for row in rows)
    state, queued, dead = counts[_NAMELESS.state(False)], counts[_OUTBOX], counts[_NAMELESS.dead]
    return tr(
        "state records: {state}, queued events: {queued}, dead letters: {dead}",
        state=state,
        queued=queued,
        dead=dead,
    )


def _rows_of(key: str, kind: str, contents: list[Any]) -> Iterator[Row]:
    if kind == "string":
        yield Text(key, contents[0].decode())
    elif kind == "set":
        yield from (Member(key, member.decode()) for member in sorted(contents))
    elif kind == "zset":
        yield from (Ranked(key, member, float(score)) for member, score in _pairs(contents))
    elif kind == "stream":
        yield from (Entry(key, entry_id.decode(), dict(_pairs(fields))) for entry_id, fields in contents)
    else:
        for field, value in sorted(_pairs(contents)):
            if key != _NAMELESS.meta or field not in _OF_RUNNING_DAEMONS:
                yield Field(key, field, value)


def _pairs(words: Sequence[bytes]) -> Iterator[tuple[str, str]]:
    return zip(map(bytes.decode, words[::2]), map(bytes.decode, words[1::2]), strict=True)


def _command(key: str, row: Row) -> tuple[str, ...]:
    match row:
        case Text():
            return "SET", key, row.value
        case Field():
            return "HSET", key, row.field, row.value
        case Member():
            return "SADD", key, row.member
        case Ranked():
            return "ZADD", key, repr(row.score), row.member
        case Entry():
            return "XADD", key, row.id, *itertools.chain(*row.fields.items())


def _busy(rows: Sequence[Row]) -> list[str]:
    return [row.member for row in rows if isinstance(row, Member) and row.key == _NAMELESS.busy]


def _check(rows: Sequence[Row]) -> None:
    known = {*_NAMELESS.lasting, *map(_NAMELESS.outbox, _busy(rows))}
    kinds: dict[str, type] = {}
    last_ids: dict[str, tuple[int, ...]] = {}
    for number, row in enumerate(rows, 2):
        sound = row.key in known and kinds.setdefault(row.key, type(row)) is type(row)
        if isinstance(row, Entry):
            match = _STREAM_ID.fullmatch(row.id)
            entry_id = tuple(map(int, match.groups())) if match else ()
            sound &= bool(row.fields) and entry_id > last_ids.get(row.key, (0, 0))
            last_ids[row.key] = entry_id
        if not sound:
            raise BackupError(
                tr("it is damaged: line {number} does not fit the store's layout", number=number)
            )
