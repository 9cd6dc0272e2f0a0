"""A reader of Japanese meets no English sentence of keiho's: in messages, on the page, or from a command."""

import re

_NOT_PROSE = re.compile(r"[`｀][^`｀…]*[`｀…]|https?://[^\s|>]+|[a-z0-9-]+[@＠][a-z.]*")
_SAID_BY_RECEIVERS = re.compile("No s[a-z ]*|Too m[a-z ]*|limit r[a-z :]*")
"""A long message may be cut in the middle of these, or of a command."""
_ENGLISH = re.compile(r"\b[A-Za-z]{2,},? [a-z]{2,}\b|\b(?:refused|unreadable|interrupted|seconds|minutes)\b")
_FOR_PROGRAMS = ("code", "arguments", "cause")


def english_in(shown):
    """The first English words in a text, or anywhere in the page's JSON."""
    if isinstance(shown, dict):
        shown = [value for key, value in shown.items() if key not in _FOR_PROGRAMS]
    if isinstance(shown, list):
        return next(filter(None, map(english_in, shown)), "")
    found = _ENGLISH.search(_SAID_BY_RECEIVERS.sub("", _NOT_PROSE.sub("", str(shown))))
    return f"{found[0]!r} in {shown}" if found else ""


def check(record):
    people = (line for line in record.lines if line.sink not in ("webhook", "mqtt"))
    for at, shown in (*record.read, *(heard for line in people for heard in line.heard)):
        english = english_in(shown)
        record.require("all in Japanese", not english, at, english)
