import os
import sys
from dataclasses import replace

import click

from consumer import logs
from consumer.cli import options
from consumer.daemon.process import run_until_stopped
from consumer.demo.play import Demo
from consumer.i18n import tr
from consumer.settings.model import ConfigError, Language, Route, RouteArea, SinkName
from consumer.settings.receivers import read_secrets
from consumer.settings.value import Environment
from handlers.model import Severity


@click.command(epilog="A webhook is signed if KEIHO_WEBHOOK_SECRET is set.")
@options.slack
@options.webhook
@options.language
@click.option("--stay", is_flag=True, help="Keep the status page up afterwards.")
@click.option(
    "--pace",
    type=click.FloatRange(min=0),
    default=3.5,
    metavar="SECONDS",
    help="The pause between telegrams.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="PORT",
    help="The status page's port; 0 is any.",
)
def command(
    slack: str | None, webhook: str | None, language: Language, stay: bool, pace: float, port: int
) -> None:
    if os.name != "posix":
        raise ConfigError(tr("the demo runs on the embedded store, which needs Linux, macOS or WSL"))
    terminal = Route(
        name="terminal",
        sink=SinkName.STDOUT,
        areas=(RouteArea("福井県"),),
        min_severity=Severity.ADVISORY,
        language=language,
        drills=True,
    )
    routes = [terminal]
    if slack:
        routes.append(replace(terminal, name="slack", sink=SinkName.SLACK, url=slack))
    if webhook:
        given = Environment(os.environ).get("KEIHO_WEBHOOK_SECRET")
        secrets = read_secrets(given) if given else ()
        routes.append(replace(terminal, name="webhook", sink=SinkName.WEBHOOK, url=webhook, secrets=secrets))
    logs.configure("warning")
    demo = Demo(routes, pace=pace, stay=stay, port=port)
    run_until_stopped(demo.run())
    sys.exit(1 if demo.failed else 0)
