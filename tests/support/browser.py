"""Debian's Chromium, headless, able to reach nothing but loopback."""

import shutil
from contextlib import asynccontextmanager
from pathlib import Path

from playwright.async_api import async_playwright

from tests.support.redis_server import require

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@asynccontextmanager
async def chromium():
    # The headless build starts in a fraction of the time.
    path = shutil.which("chromium-headless-shell") or require("chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            await browser.close()


async def lowest_contrast(page):
    """Of all the text in sight, light or dark: the ratio, the text and the two colours."""
    script, found = Path(__file__).with_name("contrast.js").read_text(), []
    for scheme in ("dark", "light"):
        await page.emulate_media(color_scheme=scheme)
        found += await page.evaluate(script)
    return min(found)
