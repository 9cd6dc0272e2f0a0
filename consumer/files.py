"""Writes a file so that a crash never leaves it half written."""

import os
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
