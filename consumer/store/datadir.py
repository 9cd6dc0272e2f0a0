"""The data directory: private to the user, and used by one daemon at a time."""

import hashlib
import itertools
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from consumer import machine
from consumer.i18n import system_error, tr
from consumer.settings.model import ConfigError


class DataDirBusyError(ConfigError):
    pass


def private_directory(path: Path) -> Path:
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        mode = path.stat().st_mode
        # A sticky directory such as /tmp is everyone's; what keiho makes inside it is private anyway.
        if mode & 0o077 and not mode & 0o1000:
            path.chmod(0o700)
    except PermissionError as error:
        if not path.is_dir():
            raise _unusable(path, error) from None
    except OSError as error:
        raise _unusable(path, error) from None
    return path


@contextmanager
def claim(data_dir: Path, *, exclusive: bool, patience: float = 0) -> Iterator[str]:
    """Lock the directory, and yield a name that only a successor of this process will have again.

    Replicas of an outside store may share a directory: each then takes a lock of its own.
    """
    private_directory(data_dir)
    for number in itertools.count():
        stem = "keiho" if exclusive else f"replica-{number}"
        lock = FileLock(data_dir / f"{stem}.lock", mode=0o600)
        try:
            lock.acquire(timeout=patience if exclusive else 0)
            break
        except Timeout:
            if exclusive:
                raise DataDirBusyError(
                    tr(
                        "another keiho is already running on the data directory {data_dir}. Stop it, or "
                        "give this one a data_dir of its own.",
                        data_dir=data_dir,
                    )
                ) from None
        except OSError as error:
            raise _unusable(data_dir, error) from None
    try:
        yield "embedded" if exclusive else _lasting_name(data_dir / f"{stem}.id")
    finally:
        lock.release()


def is_in_use(data_dir: Path) -> bool:
    try:
        for file in data_dir.glob("*.lock"):
            FileLock(file, mode=0o600).acquire(timeout=0).lock.release()
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def _lasting_name(path: Path) -> str:
    try:
        if not path.exists() or not path.stat().st_size:
            path.write_text(machine.token())
        token = path.read_text()
    except OSError:
        token = machine.token()
    # With the host's name, so that machines cloned from one image are told apart.
    return hashlib.sha256(f"{socket.gethostname()} {token}".encode()).hexdigest()[:12]


def _unusable(path: Path, error: OSError) -> ConfigError:
    return ConfigError(
        tr(
            "cannot use the data directory {path}: {cause}. Set data_dir.",
            path=path,
            cause=system_error(error),
        )
    )
