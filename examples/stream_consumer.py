"""Prints every event in keiho's stream as a line of JSON, and after a restart goes on where it stopped."""

import argparse
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import cast

import redis

Entries = list[tuple[str, dict[str, str]]]


def handle(event: str) -> None:
    """Your work goes here. After a crash the last event may come again, with the same `id`."""
    print(event, flush=True)


def fell_behind() -> None:
    """Here a program that keeps state of its own would reload it from /api/v1/state."""
    print("GAP: the stream no longer holds the last event handled; some may be lost.", file=sys.stderr)


def save(bookmark: Path, cursor: str) -> None:
    draft = bookmark.with_name(f"{bookmark.name}.new")
    draft.write_text(cursor)
    draft.replace(bookmark)


def follow(client: redis.Redis, stream: str, bookmark: Path) -> None:
    cursor = bookmark.read_text().strip() if bookmark.exists() else ""
    while True:
        # The range begins with the entry last handled. Trimming takes the oldest first, so while that
        # one is still there, nothing after it is gone.
        entries = cast(Entries, client.xrange(stream, min=cursor or "-", count=100))
        if cursor and entries and entries[0][0] != cursor:
            fell_behind()
        for entry_id, fields in entries:
            if entry_id != cursor:
                handle(fields["event"])
                # Only now: a crash between these two lines repeats an event, and never skips one.
                save(bookmark, cursor := entry_id)
        client.xread({stream: cursor or "0"}, count=1, block=5000)  # Only to wait for more.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="redis://host:6379/0, or unix://DATA_DIR/store/valkey.sock")
    parser.add_argument("--stream", default="keiho:events")
    parser.add_argument("--bookmark", type=Path, default="keiho.bookmark", help="where the position is kept")
    options = parser.parse_args()
    client = redis.Redis.from_url(options.url, decode_responses=True, socket_timeout=15)
    while True:
        try:
            follow(client, options.stream, options.bookmark)
        except (redis.ConnectionError, redis.TimeoutError) as error:
            print(f"Waiting for the store: {error}", file=sys.stderr)
            time.sleep(1)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
