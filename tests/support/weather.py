"""Short ways to say what the weather is."""

import re
from datetime import UTC

from consumer.demo.builder.envelope import Built
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import summary_telegram, warning_telegram
from handlers.model import Area

FUKUI = Area("1820100", "福井市")
ONO = Area("1820500", "大野市")
CHIBA = Area("1210000", "千葉市")


def rain(at, code, area=FUKUI, **options):
    """A VPWW55 that puts one municipality under a kind, or under none."""
    return warning_telegram("VPWW55", at, {area: [Issued(code)] if code else []}, **options)


def summary(at, code, area=FUKUI, issued_at=None):
    return summary_telegram(at, {area: [Issued(code, "継続", at=issued_at)] if code else []})


def redated(path, at):
    """One of JMA's own telegrams, issued at another time."""
    stamp = f"<DateTime>{at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}<".encode()
    data = re.sub(rb"<DateTime>[^<]+<", stamp, path.read_bytes(), count=1)
    return Built(re.search(r"V[A-Z]{3}\d\d", path.name)[0], "000000", at, data)
