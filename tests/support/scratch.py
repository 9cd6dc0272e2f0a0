"""Puts temporary files in memory. Syncing stores and history files to a disk would only slow the tests."""

import os
import shutil
import tempfile

_MEMORY = "/dev/shm"
_ROOM = 4_000_000_000
"""A container's is often 64 MB, and keiho writes no history below 500 MB free."""


def in_memory():
    if "TMPDIR" not in os.environ and os.access(_MEMORY, os.W_OK) and shutil.disk_usage(_MEMORY).free > _ROOM:
        os.environ["TMPDIR"] = tempfile.tempdir = _MEMORY
