import asyncio
import os
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import click
import msgspec
from msgspec import UNSET
from msgspec.structs import replace
from rich.console import Console
from rich.progress import track

from consumer.archive import Archive, with_folders_opened
from consumer.areas.table import AreaTable, load_cached
from consumer.cli import options, terminal
from consumer.cli.sources import source_of
from consumer.events import ChangeEvent, encode, is_drill
from consumer.i18n import joined, tr
from consumer.routing.router import Router, Scope
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Language, Settings
from consumer.state.draft import News
from consumer.state.replay import Replay
from consumer.wording.layouts import worth_telling
from handlers.registry import Parsed

_T = TypeVar("_T")
_PROGRESS_FROM = 200


@click.command()
@click.argument(
    "paths", type=options.PATH, nargs=-1, required=True, metavar="FILE|DIR...", help="- is standard input."
)
@click.option("--json", "as_json", is_flag=True, help="Print one event per line.")
@click.option("--state", is_flag=True, help="Instead, print what is in force at the end, one entry per line.")
@click.option("--as-given", is_flag=True, help="Keep the order given, not oldest first.")
@click.option("--config", "-c", type=options.PATH, metavar="FILE", help="Show what each route would be sent.")
@options.webhook
@options.language
def command(
    paths: tuple[Path, ...],
    as_json: bool,
    state: bool,
    as_given: bool,
    config: Path | None,
    webhook: str | None,
    language: Language,
) -> None:
    if config and webhook is not None:
        raise ConfigError(tr("--webhook posts every event, so it cannot be used with --config"))
    # Without --config the environment counts, but not a keiho.yaml that happens to lie here.
    settings = load_settings(config or Path(os.devnull), with_routes=bool(config))
    table = _table_for(settings)
    router = Router(settings.routes, table) if config else None
    sources = list(with_folders_opened(map(source_of, paths)))
    archive = Archive(_with_progress(sources), as_given=as_given)
    for problem in archive.problems:
        terminal.complain(problem)
    replay, scope, events = Replay(), terminal.everything(table, language), 0
    messages: Counter[str] = Counter()
    to_post: list[ChangeEvent] = []
    if router and not state:
        events, messages = _print_routed(archive.telegrams, router, replay, as_json)
    else:
        for news in (news for parsed in archive.telegrams for news in replay.take(parsed)):
            events += bool(news.event.data.changes)
            if webhook is not None and news.event.data.changes:
                to_post.append(news.event)
            if not state:
                _print(news, scope, replay, as_json)
    if state:
        _print_state(replay)
    skipped = ", ".join(f"{code} ×{count}" for code, count in sorted(archive.skipped.items()))
    summary = [tr("{count} telegrams gave {events} events", count=len(archive.telegrams), events=events)]
    if count := archive.skipped.total():
        summary.append(tr("{count} skipped, with no handler ({codes})", count=count, codes=skipped))
    if archive.unreadable:
        summary.append(tr("{count} unreadable", count=len(archive.unreadable)))
    terminal.complain(joined(summary, "; "))
    for name, count in messages.items():
        terminal.complain(tr("messages for {route}: {count}", route=name, count=count))
    if webhook is not None:
        # The HTTP client takes longer to import than most replays take to run.
        from consumer.cli.replay_webhook import post

        if not asyncio.run(post(to_post, webhook)):
            sys.exit(1)
    sys.exit(1 if archive.unreadable else 0)


def _table_for(settings: Settings) -> AreaTable:
    """The one that the daemon would use, since routes match more loosely without it."""
    if not any(route.areas for route in settings.routes):
        return load_cached(settings.data_dir)
    # The HTTP client takes longer to import than most replays take to run.
    from consumer.areas.cache import best_table

    table, failure = asyncio.run(best_table(settings.jma.areas_url, settings.data_dir))
    if failure and not table.fetched:
        terminal.complain(tr("{failure}; sub-areas have no names", failure=failure))
    return table


def _with_progress(items: Sequence[_T]) -> Iterable[_T]:
    if len(items) < _PROGRESS_FROM or not sys.stderr.isatty():
        return items
    return track(items, "Reading", console=Console(stderr=True), transient=True)


def _print(news: News, scope: Scope, replay: Replay, as_json: bool) -> None:
    if news.event.data.changes and as_json:
        terminal.print_json(news.event)
    elif news.event.data.changes:
        terminal.show(news.event, scope, replay.states[is_drill(news.event)], news.event.time)


def _print_routed(
    telegrams: Iterable[Parsed], router: Router, replay: Replay, as_json: bool
) -> tuple[int, Counter[str]]:
    """Returns the number of events, and that of each route's messages."""
    # These take longer to import than a replay without routes takes to run.
    from consumer.delivery.sinks.stdout import print_message
    from consumer.demo.replayed_routes import ReplayedRoutes, is_chat
    from consumer.wording.compose import Occasion, compose

    routes, counts = ReplayedRoutes(router, replay), Counter(dict.fromkeys(router.scopes, 0))
    for scope, events, at, held in routes.play(telegrams):
        route, state = scope.route, replay.states[is_drill(events[0])]
        if as_json:
            counts[route.name] += 1
            for event in (event for event in events if not is_chat(route) or worth_telling(event)):
                # Extension attributes, so that the line is still a CloudEvent.
                plain = replace(event, data=replace(event.data, acknowledgement=UNSET))
                terminal.print_json(_extended(plain, route=route.name, message=counts[route.name]))
            continue
        now, chat = at if held else events[-1].time, held and is_chat(route)
        if message := compose(events, scope, state, now, chat=chat, occasion=Occasion(held=held)):
            counts[route.name] += 1
            print(f"→ {route.name} ({route.sink}) {terminal.when(now)}", flush=True)
            print_message(message)
    return routes.events, counts


def _print_state(replay: Replay) -> None:
    for entry in replay.in_force():
        terminal.print_json(entry)
    for entry in replay.in_force(drill=True):
        terminal.print_json(_extended(entry, drill=True))


def _extended(value: object, **fields: object) -> dict[str, object]:
    return {**msgspec.json.decode(encode(value)), **fields}
