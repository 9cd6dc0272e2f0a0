"""Writes to files and pipes, all or nothing."""

import os
import select
import tempfile
from pathlib import Path


def write_whole(file: Path, data: bytes, mode: int = 0o600) -> None:
    handle, draft = tempfile.mkstemp(prefix=f".{file.name}.", dir=file.parent)
    try:
        with open(handle, "wb") as output:
            output.write(data)
            output.flush()
            os.fsync(handle)
        # Some file systems refuse any chmod, and the draft is private already.
        if mode != 0o600:
            os.chmod(draft, mode)
        os.replace(draft, file)
    finally:
        Path(draft).unlink(missing_ok=True)


def write_through(descriptor: int, data: bytes) -> None:
    """Blocks, past Python's buffer: a thread stuck holding its lock would abort the process at exit."""
    while data:
        try:
            data = data[os.write(descriptor, data) :]
        except BlockingIOError:
            select.select([], [descriptor], [])
