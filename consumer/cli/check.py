"""`keiho check`: validate the configuration and say what it will do."""

import asyncio
import sys
from pathlib import Path

import click

from consumer.areas.cache import best_table
from consumer.cli import options
from consumer.delivery.trial import check_sinks, send_trials
from consumer.dmdata.api import DmdataError, RefusedError
from consumer.dmdata.trial import try_key
from consumer.i18n import joined, local, recognised, tr
from consumer.routing.explain import explain
from consumer.routing.router import Router
from consumer.settings.load import config_path, load_settings
from consumer.settings.model import DmdataSettings, Settings
from consumer.store import preflight


@click.command()
@options.config
@click.option("--send", is_flag=True, help="Also post a test message to each route.")
def command(config: Path | None, send: bool) -> None:
    settings = load_settings(config)
    table, failure = asyncio.run(best_table(settings.jma.areas_url, settings.data_dir))
    router = Router(settings.routes, table)
    asyncio.run(check_sinks(settings, router))
    store_notes = asyncio.run(preflight.check(settings))

    path, count = config_path(config), len(settings.routes)
    source = f"{path} is valid" if path else "No configuration file; using the environment and the defaults"
    print(f"{source}: {count} route{'' if count == 1 else 's'}.")
    for name, scope in router.scopes.items():
        print(f"\n{name}\n" + "\n".join(f"  {heading:<9} {text}" for heading, text in explain(scope)))
    notes = [*router.doubts, *settings.site_notes, *store_notes]
    if failure and table.has_municipalities:
        notes.insert(0, f"{failure}; the cached copy was used")
    elif failure:
        notes.insert(0, f"{failure}; without it, municipalities and sub-areas could not be checked")
    if count and not any(route.health for route in settings.routes):
        notes.append("no route has `health: true`, so nobody is told when keiho itself has a fault")
    if notes:
        print("\n" + "\n".join(f"Note: {note}" for note in notes))
    key_works = not settings.dmdata.api_key or _try_dmdata(settings.dmdata)
    if send:
        _send(settings, router)
    if not key_works:
        sys.exit(1)


def _try_dmdata(settings: DmdataSettings) -> bool:
    """False only for what the operator must mend: an outage must not keep the routes from being reloaded."""
    print()
    try:
        granted = asyncio.run(try_key(settings))
    except RefusedError as error:
        print(local(tr("DMDATA.JP: FAILED: {cause}", cause=recognised(str(error)))))
        return False
    except DmdataError as error:
        print(local(tr("DMDATA.JP: the key could not be tried ({cause})", cause=recognised(str(error)))))
        return True
    print(local(tr("DMDATA.JP: the key works, for {names}", names=joined(granted))))
    if missing := [name for name in settings.classifications if name not in granted]:
        print(local(tr("DMDATA.JP: FAILED: no contract for {names}", names=joined(missing))))
    return not missing


def _send(settings: Settings, router: Router) -> None:
    print(flush=True)
    failures = asyncio.run(send_trials(settings, router))
    for name, failure in failures.items():
        print(f"{name}: " + ("test message sent" if failure is None else f"FAILED: {failure}"))
    if any(failure is not None for failure in failures.values()):
        sys.exit(1)
