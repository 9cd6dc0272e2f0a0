"""What to do with store files that Valkey refuses. It copes by itself with one that is only cut short."""

import logging
import os
import re
import shutil
from pathlib import Path

log = logging.getLogger(__name__)

_FILES = "appendonlydir"
_COPY = "damaged"
_DAMAGE = (
    "Bad file format",
    "Unexpected end of file",
    "Unknown command",
    "Short read",
    "valkey-check-aof",
    "Error reading the RDB base file",
    "Internal error in RDB reading",
    "FATAL AOF MANIFEST FILE ERROR",
    "doesn't exist: No such file",
)
_COMMAND = re.compile(rb"\*([1-9][0-9]{0,8})\r\n(?=\$[0-9]+\r\n([A-Za-z]+)\r\n)")
_WORD = re.compile(rb"\$([0-9]{1,10})\r\n")
_FROM_A_NEWER_SERVER = "Can't handle RDB format version"


def shows_damage(server_log: str) -> bool:
    return any(sign in server_log for sign in _DAMAGE) and _FROM_A_NEWER_SERVER not in server_log


def cut_back(directory: Path) -> None:
    """Keep a copy, and drop all from the first damage on, such as the garbage that a power cut leaves."""
    copy = directory / _COPY
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(directory / _FILES, copy)
    log.error("The store's file is damaged: cutting it back to its last whole commit. Copy: %s", copy)
    # Not valkey-check-aof: that of Valkey 9.1 rejects the server's own base file, and so repairs nothing.
    journals = (directory / _FILES).glob("appendonly.aof.*.incr.aof")
    damaged = False
    for journal in sorted(journals, key=lambda path: (len(path.name), path.name)):
        whole = 0 if damaged else _whole_length(journal.read_bytes())
        damaged |= whole < journal.stat().st_size
        os.truncate(journal, whole)


def start_afresh(directory: Path) -> None:
    """After `cut_back`, which has kept the copy. New warnings matter more than waiting for a repair."""
    log.error("The store's files are beyond repair: starting with an empty store")
    shutil.rmtree(directory / _FILES)


def _whole_length(journal: bytes) -> int:
    """How many bytes are whole commands and whole transactions."""
    whole = position = 0
    in_transaction = False
    while command := _COMMAND.match(journal, position):
        position = command.end()
        for _ in range(int(command[1])):
            if not (word := _WORD.match(journal, position)):
                return whole
            position = word.end() + int(word[1]) + 2
            # keiho stores text only, so a zero byte is a block that was never written.
            if journal[position - 2 : position] != b"\r\n" or journal.find(0, word.end(), position) >= 0:
                return whole
        name = command[2].upper()
        in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
        if not in_transaction:
            whole = position
    return whole
