"""`keiho check`: validate the configuration and say what it will do."""

import asyncio
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import click
from rich.cells import cell_len

from consumer.areas.cache import best_table
from consumer.cli import options
from consumer.cli.rule_lines import rule_rows
from consumer.delivery.trial import check_sinks, routes_named, send_trials
from consumer.dmdata.api import DmdataError, RefusedError
from consumer.dmdata.trial import try_key
from consumer.i18n import joined, local, plural, tr
from consumer.logs import one_line
from consumer.routing import explain, gaps
from consumer.routing.router import Router, Scope
from consumer.settings.ladders import ways_to_answer
from consumer.settings.load import config_path, load_settings
from consumer.settings.model import ConfigError, DmdataSettings, Settings, SiteFault
from consumer.store import preflight

_HEADING_WIDTH = 9
_SITES_LISTED = 20


@click.command()
@options.config
@click.option("--send", is_flag=True, help="Also post a test message to each route.")
@click.option("--json", "as_json", is_flag=True, help="Print each route's areas as one line of JSON.")
@click.option("--all", "in_full", is_flag=True, help="List every site and every route of a long list.")
@options.route
def command(config: Path | None, send: bool, as_json: bool, in_full: bool, route: tuple[str, ...]) -> None:
    settings = load_settings(config)
    told_of_faults = not settings.routes or any(each.health for each in settings.routes)
    ways = _ways_to_answer(settings)
    if route:
        settings = replace(settings, routes=routes_named(settings.routes, route))
    table, failure = asyncio.run(best_table(settings.jma.areas_url, settings.data_dir))
    router = Router(settings.routes, table)
    asyncio.run(check_sinks(settings, router))
    rows = {area.row for scope in router.scopes.values() for area, _ in scope.areas if area.row}
    in_full = in_full or as_json or bool(route) or len(rows) <= _SITES_LISTED
    shown = list(router.scopes.values()) if in_full else _one_of_each_group(router)
    notes = [*settings.site_notes, *_doubts(router, shown), *asyncio.run(preflight.check(settings))]
    if failure and table.fetched:
        notes.insert(0, tr("{cause}; the cached copy was used", cause=failure))
    elif failure:
        notes.insert(0, tr("{cause}; without it, sub-areas have no names", cause=failure))
    if not told_of_faults:
        notes.append(tr("no route has `health: true`, so nobody is told when keiho itself has a fault"))

    faults = sorted((*settings.site_faults, *router.site_faults), key=_in_file_order)
    if as_json:
        for scope in router.scopes.values():
            print(explain.as_json(scope).decode())
    else:
        _totals(config_path(config), router, rows, faults)
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        if faults:
            lines = (joined((" ", fault.text), " ") for fault in faults)
            _paragraph((tr("These rows are not served as written:"), *lines))
        if not as_json:
            _describe(router, shown, in_full, ways)
        _paragraph(tr("Note: {note}", note=note) for note in notes)
        key_works = not settings.dmdata.api_key or _try_dmdata(settings.dmdata)
        if send:
            _send(settings, router)
    if faults or not key_works:
        sys.exit(1)


def _ways_to_answer(settings: Settings) -> dict[str, Sequence[str]]:
    """Of each route with `acknowledge`. Raises ConfigError if one has none."""
    routes = {route.name: route for route in settings.routes}
    ways = {name: ways_to_answer(r, routes, settings.http) for name, r in routes.items() if r.acknowledge}
    for name in (name for name, found in ways.items() if not found):
        raise ConfigError(
            tr(
                "route {name}: nobody could answer what `acknowledge` asks; ask an ntfy or pushover route, "
                "or set `http.public_url` for a link in chat and mail, or `http.token` for the status page",
                name=name,
            )
        )
    return ways


def _one_of_each_group(router: Router) -> list[Scope]:
    """The routes that one `per` makes are alike but for their sites and columns."""
    first: dict[tuple[str, str], Scope] = {}
    for name, scope in router.scopes.items():
        first.setdefault((scope.route.group, "" if scope.route.group else name), scope)
    return list(first.values())


def _doubts(router: Router, shown: Sequence[Scope]) -> Iterator[str]:
    names = {scope.route.name for scope in shown}
    for name, scope in router.scopes.items():
        if name in names:
            yield from gaps.doubts(scope)
            yield from gaps.hidden_dangers(scope, router.scopes.values())
        else:
            yield from gaps.doubts_of_rows(scope)


def _totals(path: Path | None, router: Router, rows: set[str], faults: Sequence[SiteFault]) -> None:
    count = len(router.scopes)
    routes = tr(plural("{count} route", "{count} routes"), count=count)
    if path:
        print(local(tr("{path} is valid: {routes}.", path=path, routes=routes)))
    else:
        print(
            local(
                tr("No configuration file; using the environment and the defaults: {routes}.", routes=routes)
            )
        )
    if troubled := {fault.row for fault in faults}:
        print(
            local(tr("Sites: {count}. With trouble: {bad}.", count=len(rows | troubled), bad=len(troubled)))
        )
    elif rows:
        print(local(tr("Sites: {count}, all placed.", count=len(rows))))


def _describe(
    router: Router, shown: Sequence[Scope], in_full: bool, ways: Mapping[str, Sequence[str]]
) -> None:
    sizes = Counter(scope.route.group for scope in router.scopes.values() if scope.route.group)
    for scope in shown:
        name = scope.route.name
        if not in_full and (size := sizes[scope.route.group]) > 1:
            name = tr("{name}, the first of {count} routes that `per` makes", name=name, count=size)
        said = explain.explain(scope, each_site=in_full, ways=ways.get(scope.route.name, ()))
        rows = ((local(heading), local(text)) for heading, text in said)
        _paragraph((name, *(_row(*row) for row in (*rows, *rule_rows(scope)))))
    if not in_full:
        _paragraph([tr("`--all` lists every site and route, and `--route NAME` the sites of one.")])


def _row(heading: str, text: str) -> str:
    return f"  {heading}{' ' * (_HEADING_WIDTH - cell_len(heading))} {text}"


def _paragraph(lines: Iterable[str]) -> None:
    if text := "\n".join(one_line(local(line)) for line in lines):
        print(f"\n{text}")


def _in_file_order(fault: SiteFault) -> tuple[str, int]:
    file, _, number = fault.row.rpartition(" ")
    return file, int(number)


def _try_dmdata(settings: DmdataSettings) -> bool:
    """False only for what the operator must mend: an outage must not keep the routes from being reloaded."""
    print()
    try:
        granted = asyncio.run(try_key(settings))
    except RefusedError as error:
        print(local(tr("DMDATA.JP: FAILED: {cause}", cause=error)))
        return False
    except DmdataError as error:
        print(local(tr("DMDATA.JP: the key could not be tried ({cause})", cause=error)))
        return True
    print(local(tr("DMDATA.JP: the key works, for {names}", names=joined(granted))))
    if missing := [name for name in settings.classifications if name not in granted]:
        print(local(tr("DMDATA.JP: FAILED: no contract for {names}", names=joined(missing))))
    return not missing


def _send(settings: Settings, router: Router) -> None:
    print(flush=True)
    failures = asyncio.run(send_trials(settings, router))
    for name, failure in failures.items():
        result = tr("test message sent") if failure is None else tr("FAILED: {cause}", cause=failure)
        print(f"{name}: {local(result)}")
    if any(failure is not None for failure in failures.values()):
        sys.exit(1)
