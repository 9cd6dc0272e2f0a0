"""Prints every event in keiho's stream as a line of JSON, and after a restart goes on where it stopped."""

import argparse
import asyncio
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

import keiho


def handle(event: keiho.Event) -> None:
    """Your work goes here. After a crash the last event may come again, with the same `id`."""
    if isinstance(event, keiho.HealthEvent) and event.data.check == "gap":
        # A program that keeps state of its own would reload it from /api/v1/state.
        print("GAP: some events are lost.", file=sys.stderr)
    else:
        if event.drill:
            # A drill looks like the real thing. Never act on one.
            print("[DRILL]", event.id, file=sys.stderr)
        print(msgspec.json.encode(event).decode(), flush=True)


def save(bookmark: Path, cursor: str) -> None:
    draft = bookmark.with_name(f"{bookmark.name}.new")
    draft.write_text(cursor)
    draft.replace(bookmark)


async def follow(url: str, prefix: str, bookmark: Path) -> None:
    cursor = bookmark.read_text().strip() if bookmark.exists() else "0"
    async with keiho.subscribe(url, prefix=prefix, cursor=cursor) as events:
        async for event in events:
            handle(event)
            # Only now: a crash between these two lines repeats an event, and never skips one.
            save(bookmark, events.cursor or cursor)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "url", help="http://host:8390, redis://host:6379/0, or unix://DATA_DIR/store/valkey.sock"
    )
    parser.add_argument("--stream", default="keiho:events")
    parser.add_argument("--bookmark", type=Path, default="keiho.bookmark", help="where the position is kept")
    options = parser.parse_args()
    asyncio.run(follow(options.url, options.stream.removesuffix(":events"), options.bookmark))


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
