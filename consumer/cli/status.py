import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
import msgspec

from consumer.areas.table import load_cached
from consumer.cli import access, options, terminal
from consumer.cli.terminal import when
from consumer.codes import declared, restored
from consumer.events import InForce
from consumer.i18n import bilingual, joined, local, tr
from consumer.logs import one_line
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings, default_routes
from consumer.situation import Situation, by_filter
from consumer.state.records import key_of
from consumer.state.state import State
from consumer.store.mirror import Mirror
from consumer.store.status import FeedStatus, RouteStatus, SourceStatus, Status, read_status, state_is_built
from handlers.model import Product
from handlers.registry import hazard_name, traits

_AREAS_NAMED = 6
_NOT_KNOWN = tr("What is in force is not known yet.")
_NO_ROUTES = tr("The routes cannot be read, so warnings for all Japan are shown. `keiho check` says why.")


@click.command()
@options.config
@options.as_json
def command(config: Path | None, as_json: bool) -> None:
    try:
        settings = load_settings(config)
    except ConfigError:
        # An operator's shell often lacks the routes' secrets, and health does not need them.
        settings = replace(load_settings(config, with_routes=False), routes=default_routes())
        print(local(_NO_ROUTES), file=sys.stderr)
    status, built, state = access.finish(_read(settings), settings)
    table, everywhere = load_cached(settings.data_dir), state.in_force()
    scopes = Router(settings.routes, table, strict=False).scopes
    distinct = {scope.fingerprint: scope for scope in scopes.values()}.values()
    routed = {key_of(entry) for scope in distinct for entry in scope.in_force(everywhere)}
    in_force = [entry for entry in everywhere if key_of(entry) in routed]
    ok = status.ready and not status.failing
    if as_json:
        terminal.print_json({"ok": ok, **msgspec.structs.asdict(status), "in_force": in_force})
    else:
        situation = Situation(state, status.doubts, table)
        sure = status.ready and all(situation.of(alike[0]).sure for alike in by_filter(scopes.values()))
        shown = _in_force(in_force, len(everywhere), sure) if built or in_force else ["", _NOT_KNOWN]
        for line in (*health_lines(status), *shown):
            print(one_line(local(line)))
    sys.exit(0 if ok else 1)


async def _read(settings: Settings) -> tuple[Status, bool, State]:
    async with access.opened(settings) as store:
        status = await read_status(store)
        return status, await state_is_built(store, status), await Mirror(store).current()


def health_lines(status: Status) -> Iterator[str]:
    if not status.replicas:
        yield tr("NOT RUNNING: no daemon is using this store.")
    elif not status.ready:
        yield tr("NOT READY: the first start or a catch-up is not done.")
    else:
        yield tr("FAILING") if status.failing else tr("All is well.")
    for check in status.failing:
        since, message = when(check.since), check.text
        yield tr("  {check}, since {since}: {message}", check=check.check, since=since, message=message)
        yield joined(("   ", tr(declared(check.check).remedy)), " ")
    yield from ("", tr("Replicas: {count}", count=status.replicas), "", tr("Sources:"))
    for source in status.sources:
        line = tr("  {name:<8} {state}", name=source.name, state=tr("up") if source.up else tr("DOWN"))
        if (delay := source.delay_seconds) is not None:
            line = tr("{line}, latest alert delivered {delay} s after issue", line=line, delay=delay)
        yield _with(source, line)
    yield from ("", tr("Feeds:"))
    for feed in status.feeds:
        yield _with(feed, tr("  {name:<8} read {time}", name=feed.name, time=when(feed.read_at)))
    yield from ("", tr("Routes:"))
    for route in status.routes:
        line = tr(
            "  {name}: {queued} queued, {dead} dead letters, last success {time}",
            name=route.name,
            queued=route.queued,
            dead=route.dead_letters,
            time=when(route.last_success),
        )
        yield _with(route, line)


def _with(row: SourceStatus | FeedStatus | RouteStatus, line: str) -> str:
    return tr("{line}  ({error})", line=line, error=restored(row.error, row.cause)) if row.error else line


def _in_force(entries: Sequence[InForce], in_japan: int, sure: bool) -> Iterator[str]:
    heading = tr("In force for the routes: {count} of {total} in Japan", count=len(entries), total=in_japan)
    yield from ("", heading if sure else tr("{heading} (this may be out of date)", heading=heading))
    groups: dict[tuple[int, Product, str, str, bool], Counter[str]] = {}
    for entry in entries:
        key = (-entry.kind.severity.rank, entry.product, entry.hazard, entry.kind.name, entry.unconfirmed)
        groups.setdefault(key, Counter())[entry.area.name] += 1
    for (_, product, hazard, name, unconfirmed), areas in sorted(groups.items()):
        named = "、".join(list(areas)[:_AREAS_NAMED])
        if len(areas) > _AREAS_NAMED:
            named = tr("{named} and {count} more", named=named, count=len(areas) - _AREAS_NAMED)
        if unconfirmed:
            named = tr("{named} (unconfirmed since a long stop)", named=named)
        yield f"  {local(_kind(name, product, hazard))}: {local(named)}"


def _kind(name: str, product: Product, hazard: str) -> str:
    topics = traits(product).japanese, hazard_name(hazard)[0]
    return bilingual(f"{name} ({product}, {hazard})", f"{name}（{'・'.join(dict.fromkeys(topics))}）")
