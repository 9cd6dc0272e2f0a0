"""Keeps a copy of JMA's area table in the data directory."""

import asyncio
import logging
from pathlib import Path

import aiohttp

from consumer import machine
from consumer.areas.area_json import FILE_NAME, succeeding
from consumer.areas.table import AreaTable, AreaTableError, load_cached
from consumer.codes import text_of
from consumer.files import write_whole
from consumer.i18n import tr
from consumer.network import open_session, why_not_connected

__all__ = ["AreaTableError", "best_table", "load_cached", "refresh"]

FRESH_FOR = 7 * 24 * 3600
MAX_BYTES = 4 * 1024 * 1024
TIMEOUT = 5.0

_log = logging.getLogger(__name__)


async def refresh(
    session: aiohttp.ClientSession, url: str, data_dir: Path, held: AreaTable, *, timeout: float = TIMEOUT
) -> AreaTable | None:
    """Fetch and cache a table to replace `held`, or return None if it is fresh. Raises AreaTableError."""
    if _is_good(held, data_dir):
        return None
    data = await _fetch(session, url, timeout)
    data = succeeding(held.additions, data)
    table = AreaTable.from_json(data)
    try:
        await asyncio.to_thread(_write, data_dir, data)
    except OSError as error:
        _log.warning("cannot save the area table in %s: %s", data_dir, error.strerror)
    return table


async def best_table(url: str, data_dir: Path) -> tuple[AreaTable, str | None]:
    """For a short-lived command: the newest table to be had, and why it could not be refreshed."""
    held = load_cached(data_dir)
    if _is_good(held, data_dir):
        return held, None
    async with open_session() as session:
        try:
            return await refresh(session, url, data_dir, held) or held, None
        except AreaTableError as error:
            return held, text_of(error)


def _is_good(held: AreaTable, data_dir: Path) -> bool:
    try:
        age = machine.time() - (data_dir / FILE_NAME).stat().st_mtime
        return held.fetched and abs(age) < FRESH_FOR
    except OSError:
        return False


async def _fetch(session: aiohttp.ClientSession, url: str, timeout: float) -> bytes:
    data = bytearray()
    limit = aiohttp.ClientTimeout(total=timeout)
    try:
        async with session.get(
            url, timeout=limit, allow_redirects=False, raise_for_status=False, auto_decompress=True
        ) as response:
            if response.status != 200:
                raise AreaTableError(
                    tr("the area table's server answered HTTP {status}", status=response.status)
                )
            async for chunk in response.content.iter_chunked(1 << 16):
                data += chunk
                if len(data) > MAX_BYTES:
                    raise AreaTableError(tr("the area table is larger than {size} MB", size=MAX_BYTES >> 20))
    except TimeoutError:
        raise AreaTableError(
            tr("the area table's server did not answer in {seconds:g} s", seconds=timeout)
        ) from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # The error's own text can hold the URL, and with it a mirror's password.
        cause = why_not_connected(error) or type(error).__name__
        raise AreaTableError(tr("cannot fetch the area table ({cause})", cause=cause)) from None
    return bytes(data)


def _write(data_dir: Path, data: bytes) -> None:
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    # `sudo keiho check` must not leave a file that the daemon cannot read.
    write_whole(data_dir / FILE_NAME, data, 0o644)
