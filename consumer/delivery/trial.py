"""`keiho check`: makes each route's sink and, with --send, tries it once and without the store."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime

from consumer.delivery.sink import DeliveryError, Parcel, Surroundings, TryAgainError
from consumer.delivery.sinks import make_sink
from consumer.delivery.sinks.chat import ChatSink
from consumer.delivery.sinks.http import open_session
from consumer.delivery.sinks.stdout import StdoutSink, print_message
from consumer.events import HealthData, encode, health_event
from consumer.routing.router import Router, Scope
from consumer.settings.model import ConfigError, Route, Settings
from consumer.state.state import State
from consumer.store.connection import STORE_ERRORS, connect, describe
from consumer.store.keys import Keys
from consumer.wording.compose import trial_message


async def check_sinks(settings: Settings, router: Router) -> None:
    """Some mistakes, such as a URL that Apprise cannot use, show only when the sink is made."""
    async with _surroundings(settings) as surroundings:
        for scope in router.scopes.values():
            make_sink(scope.route, scope, surroundings)


async def send_trials(settings: Settings, router: Router) -> dict[str, str | None]:
    """For each route's name, why its message failed in one line, or None."""
    async with _surroundings(settings) as surroundings:
        failures = await asyncio.gather(
            *(_try(route, router.scopes[route.name], surroundings) for route in settings.routes)
        )
    return {route.name: failure for route, failure in zip(settings.routes, failures, strict=True)}


@asynccontextmanager
async def _surroundings(settings: Settings) -> AsyncIterator[Surroundings]:
    async def state(drill: bool) -> State:
        return State()

    async def publish(name: str, body: bytes) -> None:
        try:
            async with asyncio.timeout(settings.delivery.timeout), connect(settings) as redis:
                await redis.publish(Keys(settings.redis.prefix).route_channel(name), body)
        except STORE_ERRORS as error:
            idle = "the embedded store answers only while `keiho run` is running"
            raise TryAgainError(
                f"cannot publish: {describe(error) if settings.redis.url else idle}"
            ) from None

    async with open_session() as session:
        yield Surroundings(
            session=session,
            timeout=settings.delivery.timeout,
            now=lambda: datetime.now(UTC),
            state=state,
            publish=publish,
        )


async def _try(route: Route, scope: Scope, surroundings: Surroundings) -> str | None:
    now = surroundings.now()
    troubles = [""]
    surroundings = replace(surroundings, report=lambda check, route, trouble: troubles.append(trouble))
    try:
        sink = make_sink(route, scope, surroundings)
        if isinstance(sink, ChatSink):
            await sink.tell(trial_message(scope, now))
        elif isinstance(sink, StdoutSink):
            print_message(trial_message(scope, now))
        else:
            data = HealthData(check="test", ok=True, message="This is a test from keiho. Nothing was issued.")
            event = health_event(f"{route.name} {now.isoformat()}", now, data)
            await sink.send([Parcel(event, encode(event))])
    except (DeliveryError, ConfigError) as error:
        return str(error)
    return troubles[-1] or None
