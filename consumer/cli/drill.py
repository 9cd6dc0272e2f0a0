"""`keiho drill`: play an invented disaster to the routes' real receivers."""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
from msgspec import structs

from consumer import machine
from consumer.areas.cache import best_table, load_cached
from consumer.areas.table import AreaTable
from consumer.cli import access, options, terminal
from consumer.delivery.trial import routes_named
from consumer.demo.drill import Result, play
from consumer.demo.scenarios import SCENARIOS
from consumer.demo.wake import Waking
from consumer.history import copier, file
from consumer.i18n import bilingual, joined, local, plural, terms, tr
from consumer.logs import one_line
from consumer.routing.router import Router
from consumer.routing.targets import Named
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings, SinkName
from consumer.settings.value import keyword
from consumer.store import datadir, history
from consumer.store.connection import STORE_ERRORS
from consumer.store.history import Written
from consumer.store.requests import Reason, Request
from keiho.model import AcknowledgementState as State

_STORE_PATIENCE = 3
_JAPANESE = {
    "大雨": "heavy_rain",
    "洪水": "flood",
    "土砂災害": "landslide",
    "台風": "typhoon",
    "地震": "earthquake",
    "津波": "tsunami",
}
_NAMES = {scenario: bilingual(scenario, word) for word, scenario in _JAPANESE.items()}


class _Scenario(click.Choice[str]):
    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return _JAPANESE.get(str(choice), keyword(str(choice)))

    def get_invalid_choice_message(self, value: object, ctx: click.Context | None) -> str:
        return local(tr("expected one of: {words}", words=joined(_NAMES.values())))


@click.command(
    epilog="Without --route, only routes with `drills: true` take part. Only --wake needs the daemon."
)
@click.argument(
    "scenario",
    type=_Scenario(list(SCENARIOS)),
    metavar="SCENARIO",
    help="heavy_rain, flood, landslide, typhoon, earthquake or tsunami.",
)
@options.route
@click.option(
    "--step", type=click.FloatRange(0, 3600), default=10, metavar="SECONDS", help="The pause between steps."
)
@click.option(
    "--wake", is_flag=True, help="Mention, ring and escalate as a real alert would, until one answers."
)
@options.config
def command(scenario: str, route: tuple[str, ...], step: float, wake: bool, config: Path | None) -> None:
    settings = load_settings(config)
    routes = routes_named(settings.routes, route) if route else tuple(r for r in settings.routes if r.drills)
    # The daemon's steps reach those.
    routes = tuple(each for each in routes if not (wake and each.is_only_asked))
    if not routes:
        raise ConfigError(tr("no route has `drills: true`; name one with --route NAME"))
    table = load_cached(settings.data_dir)
    router = Router(routes, table)
    if any(isinstance(target, Named) for scope in router.scopes.values() for target in scope.filter.targets):
        # Only JMA's area table has the names of sub-areas.
        table, _ = asyncio.run(best_table(settings.jma.areas_url, settings.data_dir))
    if settings.site_faults or router.site_faults:
        terminal.complain(tr("some sites are not served as written; `keiho check` lists them"))
    name = _NAMES[scenario]
    print(
        local(tr("DRILL (訓練): {scenario}. Every message is marked as a drill.", scenario=name)), flush=True
    )
    settings = replace(settings, routes=routes)
    records: list[Written] = []
    playing = partial(play, SCENARIOS[scenario], settings, table, step, records)
    try:
        if wake:
            results, requests = access.finish(_wake(playing, settings), settings)
        else:
            results, requests = asyncio.run(playing()), {}
    finally:
        if records:
            asyncio.run(_remember(records, scenario, settings, table))
    silent = {each.name for each in routes if each.sink == SinkName.TWILIO and not wake}
    for route_name, result in results.items():
        print(one_line(f"{route_name}: {local(_worded(result, stays_silent=route_name in silent))}"))
    for route_name, request in requests.items():
        print(one_line(f"{route_name}: {local(_outcome(request))}"))
    answered = all(request.state is State.ACKNOWLEDGED for request in requests.values())
    sys.exit(1 if not answered or any(result.failure or result.trouble for result in results.values()) else 0)


async def _wake(
    playing: Callable[[Waking], Awaitable[dict[str, Result]]], settings: Settings
) -> tuple[dict[str, Result], dict[str, Request]]:
    async with access.opened(settings) as store:
        waking = Waking(store)
        await waking.require_daemon()
        if any(route.acknowledge for route in settings.routes):
            print(local(tr("It waits at its peak for an answer. Ctrl-C stops it.")), flush=True)
        try:
            return await playing(waking), await waking.requests()
        finally:
            await waking.stop()


async def _remember(records: list[Written], scenario: str, settings: Settings, table: AreaTable) -> None:
    """In the stream for every replica, and in the file here, since there may be no store."""
    alerts = [
        structs.replace(a, detail=a.detail or scenario * (a.about == "change"))
        for r in records
        for a in r.alerts
    ]
    record, is_stored = Written(alerts=alerts, attempts=[a for r in records for a in r.attempts]), False
    with suppress(ConfigError, *STORE_ERRORS):
        async with asyncio.timeout(_STORE_PATIENCE), access.opened(settings) as store:
            await history.write(store, record)
            is_stored = True
    try:
        if (path := settings.data_dir / file.NAME).exists() or not access.is_anothers(settings):
            datadir.private_directory(settings.data_dir)
            await copier.write(path, lambda: table, lambda writer: writer.enter(record, machine.time()))
    except (ConfigError, file.HistoryError) as error:
        if not is_stored:
            terminal.complain(tr("the drill is not in the history: {cause}", cause=error))


def _outcome(request: Request) -> str:
    waited = terms.span(max(0, ((request.ended_at or request.opened_at) - request.opened_at).total_seconds()))
    asked = joined(request.asked)
    if request.state is State.ACKNOWLEDGED:
        name = request.by or tr("somebody")
        return tr("{name} answered after {time} (asked: {names})", name=name, time=waited, names=asked)
    if request.reason == Reason.REAL_ALERT:
        return tr("the drill was ended after {time}, because a real alert was issued", time=waited)
    return tr("nobody answered in {time} (asked: {names})", time=waited, names=asked)


def _worded(result: Result, *, stays_silent: bool) -> str:
    if cause := result.failure or result.trouble:
        return tr("FAILED: {cause}", cause=cause)
    if stays_silent:
        return tr("no call was placed: a drill calls only with --wake")
    if not result.sent:
        return tr("nothing was sent: this scenario does not reach its places, or does not pass its filters")
    return tr(plural("{count} message sent", "{count} messages sent"), count=result.sent)
