"""Posts the events of `keiho replay --webhook`."""

import os
from collections.abc import Sequence
from pathlib import Path

from consumer.areas.table import AreaTable
from consumer.cli import terminal
from consumer.codes import text_of
from consumer.delivery import trial
from consumer.delivery.sink import DeliveryError
from consumer.delivery.sinks import make_sink
from consumer.events import Event
from consumer.i18n import phrase, tr
from consumer.routing.router import Scope
from consumer.settings.load import load_settings
from consumer.settings.model import SinkName

_FAILED = phrase("the webhook failed at event {number} of {total}, so no more were posted: {cause}")


async def post(events: Sequence[Event], url: str) -> bool:
    """False at the first that fails, since a receiver must get them in order. Raises ConfigError."""
    settings = load_settings(Path(os.devnull), webhook=url)
    # The environment may add a route to Slack, which must hear nothing.
    (route,) = (route for route in settings.routes if route.sink == SinkName.WEBHOOK)
    async with trial.surroundings_of(settings) as surroundings:
        sink = make_sink(route, Scope(route, AreaTable.builtin()), surroundings)
        for number, event in enumerate(events, 1):
            try:
                await trial.deliver(sink, [event])
            except DeliveryError as error:
                terminal.complain(tr(_FAILED, number=number, total=len(events), cause=text_of(error)))
                return False
    terminal.complain(tr("events posted to the webhook: {count}", count=len(events)))
    return True
