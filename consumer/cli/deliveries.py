from enum import StrEnum
from pathlib import Path

import click
import msgspec

from consumer.cli import access, options, terminal
from consumer.events import ChangeEvent, HealthEvent, decode, encode
from consumer.logs import one_line
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings
from consumer.store import dead_letters, known_routes
from consumer.store.dead_letters import DeadLetter


class Verb(StrEnum):
    LIST = "list"
    RESEND = "resend"
    DROP = "drop"
    SKIP = "skip"


@click.command(epilog="`skip ROUTE` makes the first event in that route's queue a dead letter.")
@click.argument("verb", type=click.Choice(Verb, case_sensitive=False), default=Verb.LIST)
@click.argument("ids", nargs=-1, metavar="[ID... | ROUTE]")
@click.option("--route", metavar="NAME", help="Only this route's.")
@click.option("--all", "everything", is_flag=True, help="Every dead letter.")
@click.option("--to", metavar="NAME", help="Resend to this route instead.")
@options.config
@options.as_json
def command(
    verb: Verb,
    ids: tuple[str, ...],
    route: str | None,
    everything: bool,
    to: str | None,
    config: Path | None,
    as_json: bool,
) -> None:
    if verb is Verb.SKIP:
        names = [*ids, *([route] if route else ())]
        if len(names) != 1 or everything or to:
            raise ConfigError("skip takes the name of one route: keiho deliveries skip ROUTE")
        settings = load_settings(config, with_routes=False)
        access.finish(_skip(settings, names[0], as_json), settings)
        return
    if verb is not Verb.LIST and not (ids or route or everything):
        raise ConfigError(f"say what to {verb}: ids, --route NAME or --all")
    if to and verb is not Verb.RESEND:
        raise ConfigError("--to goes with resend only")
    settings = load_settings(config, with_routes=verb is Verb.RESEND)
    access.finish(_act(settings, verb, set(ids), route, to, as_json), settings)


async def _act(
    settings: Settings, verb: Verb, ids: set[str], route: str | None, to: str | None, as_json: bool
) -> None:
    async with access.opened(settings, start=True) as store:
        chosen = []
        async for letter in dead_letters.dead_letters(store):
            if (not ids or letter.id in ids) and route in (None, letter.route):
                chosen.append((letter.id, to or letter.route))
                if verb is Verb.LIST:
                    print(encode(letter).decode() if as_json else one_line(_describe(letter)))
        if missing := ids - {letter_id for letter_id, _ in chosen}:
            raise ConfigError(f"no dead letter has the id {', '.join(sorted(missing))}")
        if not chosen:
            if not as_json:
                print(f"No dead letters{f' for route {one_line(route)}' if route else ''}.")
        elif verb is Verb.RESEND:
            if gone := {name for _, name in chosen} - {known.name for known in settings.routes}:
                raise ConfigError(f"no route is named {', '.join(sorted(gone))}: choose one with --to NAME")
            print(f"Queued {await dead_letters.resend(store, chosen)} again, to be followed by a snapshot.")
        elif verb is Verb.DROP:
            print(f"Dropped {await dead_letters.drop(store, [letter_id for letter_id, _ in chosen])}.")


async def _skip(settings: Settings, route: str, as_json: bool) -> None:
    async with access.opened(settings, start=True) as store:
        if letter := await dead_letters.skip(store, route):
            print(encode(letter).decode() if as_json else one_line(_describe(letter)))
        elif route not in await known_routes.registered(store):
            raise ConfigError(f"no route is named {one_line(route)}: `keiho status` lists them")
        elif not as_json:
            print(f"Nothing is queued for route {one_line(route)}.")


def _describe(letter: DeadLetter) -> str:
    try:
        event = decode(letter.event)
    except msgspec.DecodeError:
        what = "an unreadable event"
    else:
        what = "a snapshot"
        if isinstance(event, ChangeEvent):
            what = f"{event.data.telegram.title}, {event.data.severity}, {len(event.data.changes)} changed"
        elif isinstance(event, HealthEvent):
            what = f"health: {event.data.check}"
    return f"{letter.id}  {terminal.when(letter.at)}  {letter.route}: {what} ({letter.reason})"
