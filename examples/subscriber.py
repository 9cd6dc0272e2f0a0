"""Prints keiho's events as they are published. Pub/sub keeps nothing for a subscriber that is away."""

import argparse
import sys
import time
from contextlib import suppress

import redis

import keiho


def handle(channel: str, event: keiho.Event) -> None:
    """Your work goes here."""
    # A drill looks like the real thing. Never act on one.
    mark = "[DRILL] " if event.drill else ""
    if isinstance(event, keiho.ChangeEvent):
        moves = (f"{change.area.name} {change.action}" for change in event.data.changes)
        print(mark + channel, event.data.telegram.title, ", ".join(moves), flush=True)
    else:
        print(mark + channel, event.data, flush=True)


def listen(client: redis.Redis, patterns: list[str]) -> None:
    with client.pubsub() as subscription:
        subscription.psubscribe(*patterns)
        while True:
            # Coming back every few seconds lets the client ping, and so notice a dead connection.
            match subscription.get_message(timeout=5):
                case {"type": "psubscribe", "channel": pattern}:
                    print("Listening to", pattern, file=sys.stderr)
                case {"type": "pmessage", "channel": channel, "data": body}:
                    handle(channel, keiho.decode(body))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="redis://host:6379/0, or unix://DATA_DIR/store/valkey.sock")
    parser.add_argument("patterns", nargs="*", default=["keiho.change.*", "keiho.health"])
    options = parser.parse_args()
    client = redis.Redis.from_url(options.url, decode_responses=True, health_check_interval=30)
    while True:
        try:
            listen(client, options.patterns)
        except (redis.ConnectionError, redis.TimeoutError) as error:
            print(f"Not connected, so events may be missed: {error}", file=sys.stderr)
            time.sleep(1)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
