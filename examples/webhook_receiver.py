"""Receives keiho's webhooks: refuses what is not signed, and handles each event once."""

import argparse
import os
import sqlite3
import sys

from aiohttp import web

import keiho

# A snapshot of all Japan in a typhoon is far over aiohttp's default of 1 MB.
LARGEST_BODY = 64 * 1024 * 1024


def handle(event: keiho.Event) -> None:
    """Your work goes here. If it raises, the answer is 500 and keiho sends the event again."""
    # A drill looks like the real thing, 大津波警報 included. Never act on one.
    mark = "[DRILL] " if event.drill else ""
    match event:
        case keiho.ChangeEvent(data=data):
            for change in data.changes:
                kind = change.after or change.before
                print(mark + change.action, change.area.name, kind.name if kind else "", flush=True)
        case keiho.SnapshotEvent(data=snapshot) | keiho.SnapshotPartEvent(data=snapshot):
            print(mark + "snapshot:", len(snapshot.in_force), "in force", flush=True)
        case keiho.HealthEvent(data=health):
            print(mark + ("recovered:" if health.ok else "FAULT:"), health.message, flush=True)


def application(secret: str, database: sqlite3.Connection) -> web.Application:
    database.execute("CREATE TABLE IF NOT EXISTS handled (id TEXT PRIMARY KEY)")

    async def receive(request: web.Request) -> web.Response:
        try:
            # The signature covers the bytes as sent, so verify before parsing.
            event = keiho.verify(await request.read(), request.headers, secret)
        except keiho.SignatureError:
            raise web.HTTPUnauthorized(text="bad signature") from None
        # One transaction: an event whose handling fails is not remembered, so its retry counts.
        with database:
            if database.execute("INSERT OR IGNORE INTO handled VALUES (?)", [event.id]).rowcount:
                handle(event)
        # A repeat gets a 2xx too, or keiho would go on sending it.
        return web.Response(status=204)

    app = web.Application(client_max_size=LARGEST_BODY)
    app.router.add_post("/", receive)
    return app


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--database", default="handled.sqlite", help="where the handled ids are kept")
    options = parser.parse_args()
    secret = os.environ.get("KEIHO_WEBHOOK_SECRET") or sys.exit(
        "Set KEIHO_WEBHOOK_SECRET to the route's secret."
    )
    app = application(secret, sqlite3.connect(options.database))
    web.run_app(app, host="127.0.0.1", port=options.port, print=lambda text: print(text, file=sys.stderr))


if __name__ == "__main__":
    main()
