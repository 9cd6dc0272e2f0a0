"""Receives keiho's webhooks: refuses what is not signed, and handles each event once."""

import argparse
import os
import sqlite3
import sys
from typing import Any

from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

# A snapshot of all Japan in a typhoon is far over aiohttp's default of 1 MB.
LARGEST_BODY = 64 * 1024 * 1024


def handle(event: dict[str, Any]) -> None:
    """Your work goes here. If it raises, the answer is 500 and keiho sends the event again."""
    data = event["data"]
    if event["type"] == "keiho.change":
        for change in data["changes"]:
            kind = change["after"] or change["before"]
            print(change["action"], change["area"]["name"], kind["name"] if kind else "", flush=True)
    elif event["type"] == "keiho.snapshot":
        print("snapshot:", len(data["in_force"]), "in force", flush=True)
    elif event["type"] == "keiho.health":
        print("recovered:" if data["ok"] else "FAULT:", data["message"], flush=True)


def application(secret: str, database: sqlite3.Connection) -> web.Application:
    verifier = Webhook(secret)
    database.execute("CREATE TABLE IF NOT EXISTS handled (id TEXT PRIMARY KEY)")

    async def receive(request: web.Request) -> web.Response:
        try:
            # The signature covers the bytes as sent, so verify before parsing.
            event = verifier.verify(await request.read(), dict(request.headers))
        except (WebhookVerificationError, ValueError):
            raise web.HTTPUnauthorized(text="bad signature") from None
        # One transaction: an event whose handling fails is not remembered, so its retry counts.
        with database:
            if database.execute("INSERT OR IGNORE INTO handled VALUES (?)", [event["id"]]).rowcount:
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
