"""What `keiho setup` saves besides the routes: a file of secrets, and a seal that an edit by hand breaks."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from consumer import machine
from consumer.i18n import system_error, tr
from consumer.settings import text
from consumer.settings.model import ConfigError

RECEIPT = "setup.json"
"""In the data directory: the seal of the file that the daemon runs on, and its status page's address."""
_SEALED = re.compile(rb"(.*\n# answers: ([^\n]*)\n# revision: \w+\n)# seal: (\w+)\n", re.DOTALL)


def secrets_file(config: Path) -> Path:
    return config.parent / f"{config.stem}.secrets"


def secret_lines(config: Path) -> list[str]:
    if not os.path.exists(file := secrets_file(config)):
        return []
    try:
        return text.decode(file.read_bytes()).splitlines()
    except (OSError, ConfigError) as error:
        cause = system_error(error) if isinstance(error, OSError) else error
        raise ConfigError(tr("cannot read {path}: {cause}", path=file, cause=cause)) from None


def read_secrets(config: Path) -> dict[str, str]:
    """From its lines of NAME=value."""
    pairs = (line.partition("=") for line in secret_lines(config) if not line.startswith("#"))
    return {name.strip(): value.strip() for name, _, value in pairs if value.strip()}


def sealed(configuration: str, answers: Mapping[str, str]) -> bytes:
    """The revision makes the file differ when only a secret has changed, so that a daemon notices."""
    written = json.dumps(answers, ensure_ascii=False)
    data = f"{configuration}# answers: {written}\n# revision: {machine.token(4)}\n".encode()
    return data + f"# seal: {_digest(data)}\n".encode()


def seal_of(data: bytes) -> str:
    """Empty unless the file is as `keiho setup` wrote it."""
    match = _SEALED.fullmatch(data)
    return match[3].decode() if match and match[3].decode() == _digest(match[1]) else ""


def answers_in(data: bytes) -> dict[str, str]:
    match = _SEALED.fullmatch(data)
    return json.loads(match[2]) if match and seal_of(data) else {}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
