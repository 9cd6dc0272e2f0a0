"""Telegrams that could not be had or understood: told to the watchdog, and kept for inspection."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from consumer import machine
from consumer.codes import Coded, Fault, restored
from consumer.events import Doubt
from consumer.feed.atom import Entry
from consumer.feed.doubts import about_telegram
from consumer.store.journal import Failure

log = logging.getLogger(__name__)

CHECK = "telegram:"
"""A data-type code follows."""
MAX_KEPT = 50
_KEPT_BYTES = 8 * 1024 * 1024
_FORGOTTEN_AFTER = 3600


@dataclass
class _Fault:
    code: str
    message: str
    doubts: tuple[Doubt, ...]
    at: float
    told: bool = False
    mended: bool = False
    is_download: bool = False
    """It is inherited, and lasts only while a telegram of its type is still owed."""


class Faults:
    """A fault lasts until its series gives a sound telegram, or an hour; and at least until it is told."""

    def __init__(self, directory: Path, missing_after: float) -> None:
        self.missing_after = missing_after
        """Seconds for which a telegram may stay away before that is a fault."""
        self._directory = directory
        self._faults: dict[str, _Fault] = {}

    def note(self, entry: Entry, message: str, *, key: str | None = None) -> None:
        doubt = about_telegram(CHECK + entry.code, str(message), entry.code, entry.office)
        self._faults[key or entry.series] = _Fault(entry.code, message, (doubt,), machine.monotonic())

    def inherit(self, failing: Mapping[str, Failure], earlier: Sequence[Doubt]) -> None:
        """The faults from before a restart, which by itself has mended none of them."""
        for check, failure in failing.items():
            if check.startswith(CHECK):
                code = check.removeprefix(CHECK)
                doubts = tuple(doubt for doubt in earlier if doubt.code == check)
                doubts = doubts or (about_telegram(check, failure.message, code, ""),)
                message = restored(failure.message, Coded(failure.code, failure.arguments))
                is_download = failure.code == Fault.TELEGRAM_MISSING.code
                self._faults[code] = _Fault(
                    code, message, doubts, machine.monotonic(), told=True, is_download=is_download
                )

    def still_owed(self, codes: Collection[str]) -> None:
        """The replica that polled before may have had the telegram at last, and ended before it said so."""
        for fault in self._faults.values():
            fault.mended |= fault.is_download and fault.code not in codes

    @property
    def doubts(self) -> list[Doubt]:
        """One for each type and place, however many telegrams have failed there."""
        found = (doubt for fault in self._faults.values() if not fault.mended for doubt in fault.doubts)
        return list({(doubt.code, doubt.areas): doubt for doubt in found}.values())

    def mend(self, entry: Entry) -> None:
        for key in (entry.series, entry.code, entry.url):
            if key in self._faults:
                self._faults[key].mended = True

    def current(self) -> dict[str, str]:
        """A message for each data-type code that has a fault."""
        now = machine.monotonic()
        self._faults = {
            key: fault
            for key, fault in self._faults.items()
            if not (fault.told and (fault.mended or now - fault.at > _FORGOTTEN_AFTER))
        }
        for fault in self._faults.values():
            fault.told = True
        return {fault.code: fault.message for fault in self._faults.values()}

    def keep(self, entry: Entry, data: bytes) -> Path | None:
        path = self._directory / re.sub(r"[^\w.-]", "_", entry.name, flags=re.ASCII)[-120:]
        try:
            self._directory.mkdir(mode=0o700, exist_ok=True)
            path.write_bytes(data[:_KEPT_BYTES])
            for old in sorted(self._directory.iterdir(), key=lambda file: file.stat().st_mtime)[:-MAX_KEPT]:
                old.unlink()
        except OSError as error:
            log.debug("Cannot keep %s: %s", entry.name, error)
            return None
        return path
