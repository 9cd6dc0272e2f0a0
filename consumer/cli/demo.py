import os
from dataclasses import replace
from typing import Annotated

import typer

from consumer import logs
from consumer.cli.options import LanguageOption, SlackOption, Tongue, WebhookOption
from consumer.settings.model import ConfigError, Route, RouteArea, SinkName
from consumer.settings.routes import read_secrets
from consumer.settings.value import Environment
from handlers.model import Severity


def command(
    slack: SlackOption = None,
    webhook: WebhookOption = None,
    language: LanguageOption = Tongue.JA,
    stay: Annotated[bool, typer.Option("--stay", help="Keep the status page up afterwards.")] = False,
    pace: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="The pause between telegrams.")] = 3.5,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The status page's port; 0 is any.")] = 0,
) -> None:
    """Play an invented storm, marked as a drill, through the real daemon. Needs no network.

    A webhook is signed if KEIHO_WEBHOOK_SECRET is set.
    """
    from consumer.daemon.process import run_until_stopped
    from consumer.demo.play import Demo

    if os.name != "posix":
        raise ConfigError("the demo runs on the embedded store, which needs Linux, macOS or WSL")
    terminal = Route(
        name="terminal",
        sink=SinkName.STDOUT,
        areas=(RouteArea("福井県"),),
        min_severity=Severity.ADVISORY,
        language=language.code,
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
    raise typer.Exit(1 if demo.failed else 0)
