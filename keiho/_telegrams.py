"""Reads telegrams with the daemon's own packages, which a program's modules may hide."""

import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

import msgspec
from msgspec.structs import replace

from keiho._decoding import with_parsed_changes
from keiho.events import ChangeEvent

if TYPE_CHECKING:
    from consumer.archive import ParsedTelegram, Source

_Input: TypeAlias = bytes | str | os.PathLike[str]


def parse(data: _Input, *, name: str = "") -> "ParsedTelegram":
    """What `keiho parse` prints. `name` is the telegram's file name or URL. Raises ValueError."""
    require_own_packages("parse", "parse")
    from consumer import archive

    source = _source(data, name)
    try:
        found = archive.describe(source)
    except archive.UNREADABLE as error:
        raise ValueError(f"{source}: {error}") from None
    return replace(
        found,
        readings=tuple(replace(each, details=msgspec.json.decode(each.details)) for each in found.readings),
        content=msgspec.json.decode(msgspec.json.encode(found.content)),
    )


def replay(
    telegrams: _Input | Iterable[_Input], *, as_given: bool = False, skip_unreadable: bool = False
) -> list[ChangeEvent]:
    """What `keiho replay --json` prints. Raises ValueError for a telegram that cannot be read."""
    require_own_packages("replay", "replay")
    import logging

    from consumer import archive
    from consumer.state.replay import Replay

    given = [telegrams] if isinstance(telegrams, bytes | str | os.PathLike) else telegrams
    sources = (_source(data, f"telegram {number}") for number, data in enumerate(given, 1))
    found = archive.Archive(archive.with_folders_opened(sources), as_given=as_given)
    if found.unreadable and not skip_unreadable:
        raise ValueError(found.unreadable[0])
    for problem in found.problems:
        logging.getLogger("keiho").warning("%s", problem)
    state = Replay()
    events = (news.event for parsed in found.telegrams for news in state.take(parsed))
    return [with_parsed_changes(event) for event in events if event.data.changes]


def _source(data: _Input, name: str) -> "Source":
    from pathlib import Path

    from consumer.archive import InMemory

    if isinstance(data, str) and data.lstrip("\ufeff \t\r\n").startswith("<"):
        data = data.encode()
    return Path(data) if isinstance(data, str | os.PathLike) else InMemory(bytes(data), name)


def require_own_packages(function: str, command: str) -> None:
    from importlib.util import find_spec

    root = os.path.dirname(os.path.dirname(__file__))
    for name in ("handlers", "consumer"):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = spec.origin if (spec := find_spec(name)) else None
        if not found or os.path.realpath(found) != os.path.realpath(os.path.join(root, name, "__init__.py")):
            raise ImportError(
                f"keiho.{function} needs keiho's package `{name}`, whose name clashes with this program's "
                f"own `{name}` ({found or 'no file'}). Rename that, or run the command `keiho {command}`.",
                name=name,
            )
