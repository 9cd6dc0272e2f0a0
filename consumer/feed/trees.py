"""The limits on XML bound one tree's memory, so large documents are read one at a time."""

import threading
import traceback
from collections.abc import Callable
from typing import TypeVar

from consumer.memory import release_freed

_Result = TypeVar("_Result")
_LOCK = threading.Lock()


def read_alone(read: Callable[[bytes, str], _Result], data: bytes, url: str) -> _Result:
    """Blocks, so it is for threads."""
    with _LOCK:
        try:
            return read(data, url)
        except Exception as error:
            # Its frames would keep the tree.
            traceback.clear_frames(error.__traceback__)
            raise
        finally:
            release_freed()
