"""`keiho ack`: list the requests that wait for an answer, or answer one."""

import sys
from pathlib import Path

import click

from consumer import machine
from consumer.cli import access, options, terminal
from consumer.i18n import joined, local, tr
from consumer.logs import one_line
from consumer.settings.load import load_settings
from consumer.settings.model import Settings
from consumer.store import requests
from consumer.store.requests import Request, Result
from handlers.model import JST, rank
from keiho.model import AcknowledgementState as State

_KINDS_SHOWN = 3


@click.command()
@click.argument("request_id", metavar="[ID]", required=False, help="The request to answer.")
@click.option("--by", metavar="NAME", help="Who answers. All who were asked are told this name.")
@options.config
def command(request_id: str | None, by: str | None, config: Path | None) -> None:
    if by and not request_id:
        raise click.UsageError(local(tr("--by needs the ID of a request; `keiho ack` lists them")))
    settings = load_settings(config, with_routes=False)
    work = _answer(settings, request_id.strip().lower(), by or "") if request_id else _list(settings)
    sys.exit(0 if access.finish(work, settings) else 1)


async def _list(settings: Settings) -> bool:
    async with access.opened(settings, start=True) as store:
        found = await requests.answerable(store)
    for line in map(_line, found) if found else [tr("No request waits for an answer.")]:
        print(one_line(local(line)))
    return True


def _line(request: Request) -> str:
    causes = sorted(request.causes, key=lambda cause: -rank(cause.kind))
    kinds = [f"{cause.kind.name} {cause.area.name}" for cause in causes[:_KINDS_SHOWN]]
    parts = (
        request.id,
        tr("DRILL") if request.drill else "",
        request.route,
        f"{request.opened_at.astimezone(JST):%m-%d %H:%M} JST",
        joined((*kinds, "…") if causes[_KINDS_SHOWN:] else kinds),
        tr("asked: {names}", names=joined(request.asked)),
        "" if request.is_open else tr("nobody answered, and keiho has stopped asking"),
    )
    return joined(filter(None, parts), "  ")


async def _answer(settings: Settings, request_id: str, by: str) -> bool:
    async with access.opened(settings, start=True) as store:
        result, request = await requests.answer(store, request_id, by, machine.now())
    if request is None:
        # The ID is not repeated: somebody may have pasted a key.
        terminal.complain(tr("no request has that ID; `keiho ack` lists them"))
        return False
    if result is Result.TAKEN:
        line = tr("Answered {id}. All who were asked will be told.", id=request.id)
    elif request.state is State.ACKNOWLEDGED:
        line = tr(
            "{id} has been answered already, by {name}.", id=request.id, name=request.by or tr("somebody")
        )
    else:
        line = tr("{id} was cancelled, and needs no answer.", id=request.id)
    print(one_line(local(line)))
    return True
