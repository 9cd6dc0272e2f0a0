import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
import msgspec

from consumer.areas.cache import load_cached
from consumer.cli import access, options, terminal
from consumer.cli.terminal import when
from consumer.events import InForce
from consumer.logs import one_line
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings
from consumer.store.mirror import Mirror
from consumer.store.status import Status, read_status, state_is_built

_AREAS_NAMED = 6
_NOT_KNOWN = "What is in force is not known yet."


@click.command()
@options.config
@options.as_json
def command(config: Path | None, as_json: bool) -> None:
    try:
        settings = load_settings(config)
    except ConfigError:
        # An operator's shell often lacks the routes' secrets, and health does not need them.
        settings = replace(load_settings(config, with_routes=False), routes=Settings.routes)
    status, built, everywhere = access.finish(_read(settings), settings)
    scopes = Router(settings.routes, load_cached(settings.data_dir), strict=False).scopes
    distinct = {scope.fingerprint: scope for scope in scopes.values()}.values()
    routed = {id(entry) for scope in distinct for entry in scope.in_force(everywhere)}
    in_force = [entry for entry in everywhere if id(entry) in routed]
    ok = status.ready and not status.failing
    if as_json:
        terminal.print_json({"ok": ok, **msgspec.structs.asdict(status), "in_force": in_force})
    else:
        shown = _in_force(in_force, len(everywhere), ok) if built or in_force else ["", _NOT_KNOWN]
        for line in (*_health(status), *shown):
            print(one_line(line))
    sys.exit(0 if ok else 1)


async def _read(settings: Settings) -> tuple[Status, bool, list[InForce]]:
    async with access.opened(settings) as store:
        status = await read_status(store)
        return status, await state_is_built(store, status), (await Mirror(store).current()).in_force()


def _health(status: Status) -> list[str]:
    if not status.replicas:
        lines = ["NOT RUNNING: no daemon is using this store."]
    elif not status.ready:
        lines = ["NOT READY: the first start or a catch-up is not done."]
    else:
        lines = ["FAILING" if status.failing else "All is well."]
    lines += (f"  {check.check}, since {when(check.since)}: {check.message}" for check in status.failing)
    lines += ("", f"Replicas: {status.replicas}", "", "Feeds:")
    for feed in status.feeds:
        lines.append(f"  {feed.name:<8} read {when(feed.read_at)}{f'  ({feed.error})' if feed.error else ''}")
    lines += ("", "Routes:")
    for route in status.routes:
        counts = f"{route.queued} queued, {route.dead_letters} dead letters"
        error = f"  ({route.error})" if route.error else ""
        lines.append(f"  {route.name}: {counts}, last success {when(route.last_success)}{error}")
    return lines


def _in_force(entries: Sequence[InForce], in_japan: int, ok: bool) -> list[str]:
    doubt = "" if ok else " (this may be out of date)"
    lines = ["", f"In force for the routes: {len(entries)} of {in_japan} in Japan{doubt}"]
    groups: dict[tuple[int, str, str, str], Counter[str]] = {}
    for entry in entries:
        key = (-entry.kind.severity.rank, entry.product, entry.hazard, entry.kind.name)
        groups.setdefault(key, Counter())[entry.area.name] += 1
    for (_, product, hazard, name), areas in sorted(groups.items()):
        more = f" and {len(areas) - _AREAS_NAMED} more" if len(areas) > _AREAS_NAMED else ""
        lines.append(f"  {name} ({product}, {hazard}): {'、'.join(list(areas)[:_AREAS_NAMED])}{more}")
    return lines
