import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import click

from consumer.areas.table import load_cached
from consumer.cli import access, options, terminal
from consumer.events import Change, Event, InForce, SnapshotEvent, SnapshotPartEvent, decode, narrowed
from consumer.i18n import tr
from consumer.routing.router import Scope, area_filter
from consumer.settings.load import load_settings
from consumer.settings.model import Language, Settings
from consumer.store import stream
from consumer.store.connection import STORE_ERRORS
from consumer.store.mirror import Mirror

_Wanted = Callable[[Change | InForce], bool]


@click.command()
@options.config
@click.option("--area", multiple=True, metavar="NAME", help="Only this area. Repeatable.")
@options.as_json
@click.option("--all", "from_start", is_flag=True, help="Begin with the oldest event still kept.")
@click.option("--drills", is_flag=True, help="Follow drills instead.")
@options.language
def command(
    config: Path | None,
    area: tuple[str, ...],
    as_json: bool,
    from_start: bool,
    drills: bool,
    language: Language,
) -> None:
    settings = load_settings(config, with_routes=False)
    table = load_cached(settings.data_dir)
    wanted = area_filter(area, table) if area else None
    scope = None if as_json else terminal.everything(table, language)
    with suppress(KeyboardInterrupt):
        access.finish(_follow(settings, wanted, scope, from_start, drills), settings)


async def _follow(
    settings: Settings, wanted: _Wanted | None, scope: Scope | None, from_start: bool, drills: bool
) -> None:
    async with access.opened(settings) as store:
        mirror, lost = Mirror(store), False
        cursor = stream.START if from_start else await stream.last_cursor(store, drills)
        terminal.complain(tr("waiting for events; Ctrl-C stops"))
        while True:
            try:
                logged = await stream.wait_for_events(store, cursor, drills)
            except STORE_ERRORS as error:
                if not lost:
                    terminal.complain(
                        tr("{problem} Still trying.", problem=access.unreachable(error, settings))
                    )
                lost = True
                await asyncio.sleep(0.5)
                continue
            if lost:
                terminal.complain(tr("the store answers again"))
            lost = False
            for item in logged:
                cursor, event = item.cursor, _narrowed(decode(item.body), wanted)
                if event and scope:
                    terminal.show(event, scope, await mirror.last_known(drills), event.time)
                elif event:
                    terminal.print_json(event)


def _narrowed(event: Event, wanted: _Wanted | None) -> Event | None:
    if not wanted:
        return event
    return None if isinstance(event, SnapshotEvent | SnapshotPartEvent) else narrowed(event, wanted)
