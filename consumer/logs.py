"""Logs to stderr, one line each. Secrets are removed here, whichever library wrote the line."""

import json
import logging
import queue
import re
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from consumer.files import write_through

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_USERINFO = re.compile(r"(?<=://)[^/\s]*@")
_REQUEST_KEY = re.compile(r"[0-9a-f]{8}-[0-9]+-[0-9a-f]{6}-[0-9a-f]+")
"""A receiver may quote the message that it refuses."""
_SHORTEST_SECRET = 6
_WAITING_LINES = 10_000
_LAST_LINES_SECONDS = 1
_secrets: set[str] = set()


def one_line(text: str) -> str:
    """Outside text with nothing in it that could forge a line or steer a terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def hide(secrets: Iterable[str | None]) -> None:
    _secrets.update(secret for secret in secrets if secret and len(secret) >= _SHORTEST_SECRET)


def redact(text: str) -> str:
    for secret in sorted((secret for secret in _secrets if secret in text), key=len, reverse=True):
        text = text.replace(secret, "[hidden]")
    return _REQUEST_KEY.sub("[hidden]", _USERINFO.sub("[hidden]@", text))


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        lines = [f"{time} {record.levelname:<7} {record.getMessage()}"]
        if record.exc_info:
            lines += (f"    {line}" for line in self.formatException(record.exc_info).splitlines())
        return "\n".join(one_line(redact(line)) for line in lines)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": one_line(redact(record.getMessage())),
        }
        if record.exc_info:
            fields["exception"] = redact(self.formatException(record.exc_info))
        return json.dumps(fields, ensure_ascii=False)


class _Stderr(logging.Handler):
    """Writes from a thread, so that a pipe that nobody reads costs log lines and not alerts."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_WAITING_LINES)
        self._dropped = 0
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if self._dropped:
                notice = f"{self._dropped} log lines were dropped, since nothing read them"
                fields = {"name": __name__, "levelname": "WARNING", "msg": notice}
                self._lines.put_nowait(self.format(logging.makeLogRecord(fields)))
                self._dropped = 0
            self._lines.put_nowait(self.format(record))
        except queue.Full:
            self._dropped += 1
        except Exception:
            self.handleError(record)

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put(None, timeout=_LAST_LINES_SECONDS)
            self._writer.join(_LAST_LINES_SECONDS)
        super().close()

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError, ValueError):
                write_through(sys.stderr.fileno(), f"{line}\n".encode(errors="backslashreplace"))


def configure(level: str = "info", *, as_json: bool = False) -> None:
    # Python sets it to None where the descriptor is closed.
    handler = _Stderr() if sys.stderr else logging.NullHandler()
    handler.setFormatter(_Json() if as_json else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("consumer").setLevel(level.upper())
    # It reports jobs cancelled by a clean stop as errors; the scheduler logs the real ones.
    logging.getLogger("apscheduler").setLevel(logging.CRITICAL)
