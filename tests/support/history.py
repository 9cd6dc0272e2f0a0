"""Reads a history."""

import json
from datetime import datetime, timedelta

from consumer.areas.table import AreaTable
from consumer.events import encode
from consumer.history import file
from consumer.history.query import Query, Question


def rows_in(path, now):
    """All rows of the last 30 days, straight from the file."""
    with file.reading(path) as db:
        query = Query(db, Question(now - timedelta(days=30), None, now, is_current=True), AreaTable.builtin())
        return json.loads(encode([*query.periods_and_gaps(), *query.deliveries()]))


async def history(daemon, *flags, only=None):
    """As `keiho history --json` gives it."""
    result = await daemon.command("history", "--json", *flags)
    assert (result.returncode, result.stderr) == (0, "")
    return [row for row in map(json.loads, result.stdout.splitlines()) if only in (None, row["type"])]


def when(text):
    return text and datetime.fromisoformat(text)
