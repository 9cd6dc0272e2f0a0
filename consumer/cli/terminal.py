"""What the commands that print events and errors share."""

import sys
from datetime import datetime

from consumer.areas.table import AreaTable
from consumer.events import Event, encode
from consumer.i18n import local, tr
from consumer.logs import one_line, redact
from consumer.routing.router import Router, Scope
from consumer.settings.model import Language, Route, SinkName
from consumer.state.state import State
from handlers.model import JST, Severity
from handlers.registry import products


def everything(table: AreaTable, language: Language) -> Scope:
    route = Route(
        name="terminal",
        sink=SinkName.STDOUT,
        products=frozenset(products()),
        min_severity=Severity.NOTICE,
        language=language,
        drills=True,
    )
    return Router((route,), table).scopes[route.name]


def show(event: Event, scope: Scope, state: State, now: datetime) -> None:
    # These take longer to import than `keiho status` takes to run.
    from consumer.delivery.sinks.stdout import print_message
    from consumer.wording.compose import compose

    if message := compose([event], scope, state, now, chat=False):
        print_message(message)


def print_json(value: object) -> None:
    print(encode(value).decode(), flush=True)


def complain(text: str) -> None:
    print(f"keiho: {one_line(redact(local(text)))}", file=sys.stderr)


def when(time: datetime | None) -> str:
    return f"{time.astimezone(JST):%Y-%m-%d %H:%M:%S} JST" if time else tr("never")
