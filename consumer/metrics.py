"""Counters and histograms. The gauges are in web/gauges.py, which reads them when Prometheus asks."""

import collections
from collections.abc import Iterable
from functools import cache

from prometheus_client import Counter, Histogram, disable_created_metrics

# They would double the number of series, and say only when keiho started.
disable_created_metrics()  # type: ignore[no-untyped-call]

POLLS = Counter("keiho_feed_polls_total", "Requests for a feed.", ["feed", "result"])
DOWNLOADED = Counter("keiho_downloaded_bytes_total", "Bytes received from JMA, before decompression.")
TELEGRAMS = Counter("keiho_telegrams_total", "Telegrams by data-type code and outcome.", ["code", "outcome"])
CHANGES = Counter("keiho_changes_total", "Changes reported.", ["product", "action"])
REPAIRS = Counter("keiho_repairs_total", "Changes that only the national summary brought.")
DELIVERIES = Counter("keiho_deliveries_total", "Attempts to deliver, by result.", ["sink", "result"])
ACKNOWLEDGEMENTS = Counter(
    "keiho_acknowledgements_total", "Requests for an answer that were opened, escalated or ended.", ["state"]
)
DELAY = Histogram(
    "keiho_delivery_delay_seconds",
    "From JMA's issue of a telegram to its acceptance by a receiver.",
    buckets=(1, 5, 15, 30, 60, 90, 120, 150, 180, 300, 900, 3600),
)
SOURCE_TELEGRAMS = Counter(
    "keiho_source_telegrams_total", "Telegrams that a source brought first.", ["source"]
)
_SOURCE_DELAY = Histogram(
    "keiho_source_delivery_delay_seconds",
    "From JMA's issue of a telegram to its acceptance by a receiver, by the source that brought it first.",
    ["source"],
    buckets=(1, 2, 3, 5, 15, 30, 60, 90, 120, 150, 180, 300, 900, 3600),
)
latest_delays: dict[str, float] = {}
"""By source, until the daemon has stored them for `keiho status`."""


# Finding a series by its labels takes longer than counting.
deliveries = cache(DELIVERIES.labels)
_source_delay = cache(_SOURCE_DELAY.labels)


def observe_source_delay(source: str, seconds: float) -> None:
    _source_delay(source).observe(seconds)
    latest_delays[source] = round(seconds, 1)


def count_changes(changes: Iterable[tuple[str, str]]) -> None:
    """Takes (product, action) pairs."""
    for labels, count in collections.Counter(changes).items():
        CHANGES.labels(*labels).inc(count)
