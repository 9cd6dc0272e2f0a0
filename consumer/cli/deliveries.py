from enum import StrEnum
from pathlib import Path

import click
import msgspec

from consumer.cli import access, options, terminal
from consumer.codes import Cause, restored
from consumer.events import AcknowledgementEvent, ChangeEvent, HealthEvent, decode, encode
from consumer.i18n import joined, local, terms, tr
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
            raise ConfigError(tr("skip takes the name of one route: keiho deliveries skip ROUTE"))
        settings = load_settings(config, with_routes=False)
        access.finish(_skip(settings, names[0], as_json), settings)
        return
    if verb is not Verb.LIST and not (ids or route or everything):
        raise ConfigError(tr("say what to {verb}: ids, --route NAME or --all", verb=verb))
    if to and verb is not Verb.RESEND:
        raise ConfigError(tr("--to goes with resend only"))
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
                    print(encode(letter).decode() if as_json else one_line(local(describe(letter))))
        if missing := ids - {letter_id for letter_id, _ in chosen}:
            raise ConfigError(tr("no dead letter has the id {names}", names=", ".join(sorted(missing))))
        if not chosen:
            if not as_json:
                none = (
                    tr("No dead letters for route {route}.", route=route) if route else tr("No dead letters.")
                )
                print(one_line(local(none)))
        elif verb is Verb.RESEND:
            if gone := {name for _, name in chosen} - {known.name for known in settings.routes}:
                raise ConfigError(
                    tr("no route is named {names}: choose one with --to NAME", names=", ".join(sorted(gone)))
                )
            count = await dead_letters.resend(store, chosen)
            print(local(tr("Queued {count} again, to be followed by a snapshot.", count=count)))
        elif verb is Verb.DROP:
            count = await dead_letters.drop(store, [letter_id for letter_id, _ in chosen])
            print(local(tr("Dropped {count}.", count=count)))


async def _skip(settings: Settings, route: str, as_json: bool) -> None:
    async with access.opened(settings, start=True) as store:
        if letter := await dead_letters.skip(store, route):
            print(encode(letter).decode() if as_json else one_line(local(describe(letter))))
        elif route not in await known_routes.registered(store):
            raise ConfigError(
                tr("no route is named {route}: `keiho status` lists them", route=one_line(route))
            )
        elif not as_json:
            print(local(tr("Nothing is queued for route {route}.", route=one_line(route))))


def describe(letter: DeadLetter) -> str:
    try:
        event = decode(letter.event)
    except msgspec.DecodeError:
        what = tr("an unreadable event")
    else:
        what = tr("a snapshot")
        if isinstance(event, ChangeEvent):
            data = event.data
            what = tr(
                "{title}, {severity}, {count} changed",
                title=data.telegram.title,
                severity=terms.severity(data.severity),
                count=len(data.changes),
            )
        elif isinstance(event, AcknowledgementEvent):
            what = tr("request {id}: {state}", id=event.data.id, state=event.data.state)
        elif isinstance(event, HealthEvent):
            what = tr("health: {check}", check=event.data.check)
    what = Cause.NAMED(name=what, cause=restored(letter.reason, letter.cause))
    return joined((f"{letter.id}  {terminal.when(letter.at)}  {letter.route}:", what), " ")
