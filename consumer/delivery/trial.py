"""Sends to a route's receiver without the store and its queues, for `keiho check` and `keiho drill`."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace

from msgspec import structs

from consumer import machine
from consumer.codes import Cause, Recovery, coded, text_of
from consumer.delivery.answer_sink import AnswerSink
from consumer.delivery.sender import insist
from consumer.delivery.sink import DeliveryError, Parcel, Sink, Surroundings, TryAgainError
from consumer.delivery.sinks import make_sink
from consumer.delivery.sinks.chat import ChatSink
from consumer.delivery.sinks.http import open_session
from consumer.delivery.sinks.stdout import StdoutSink, print_message
from consumer.delivery.splitting import split
from consumer.events import Event, encode, health_event
from consumer.i18n import tr
from consumer.routing.router import Router, Scope
from consumer.settings.model import ConfigError, Route, Settings
from consumer.settings.value import keyword, suggestion
from consumer.state.state import State
from consumer.store.connection import STORE_ERRORS, connect, describe
from consumer.store.history import DELIVERED, FAILED, Attempt, Written, alert_of
from consumer.store.keys import Keys
from consumer.wording.compose import trial_message
from consumer.wording.health import health_data

_RETRY_FOR = 3.5
_LONGEST_RETRY_AFTER = 30


def routes_named(routes: Sequence[Route], names: Sequence[str]) -> tuple[Route, ...]:
    """The name that a route with `per` was given stands for all that were made of it."""
    known = {keyword(name): name for route in routes for name in (route.name, route.group) if name}
    for name in names:
        if keyword(name) not in known:
            advice = suggestion(name, list(known.values()))
            raise ConfigError(tr("no route is named {name}; {advice}", name=name, advice=advice))
    wanted = set(map(keyword, names))
    return tuple(route for route in routes if wanted & {keyword(route.name), keyword(route.group)})


async def check_sinks(settings: Settings, router: Router) -> None:
    """Some mistakes, such as a URL that Apprise cannot use, show only when the sink is made."""
    async with surroundings_of(settings) as surroundings:
        for scope in router.scopes.values():
            make_sink(scope.route, scope, surroundings)


async def send_trials(settings: Settings, router: Router) -> dict[str, str | None]:
    """For each route's name, why its message failed in one line, or None."""
    asked = {name for route in settings.routes if route.acknowledge for name in route.ladder_routes}
    async with surroundings_of(settings) as surroundings:
        failures = await asyncio.gather(
            *(_try(r, router.scopes[r.name], surroundings, is_asked=r.name in asked) for r in settings.routes)
        )
    return {route.name: failure for route, failure in zip(settings.routes, failures, strict=True)}


async def deliver(sink: Sink, events: Sequence[Event], records: list[Written] | None = None) -> int:
    """People get them as one message. Returns how many messages were sent, or raises a DeliveryError.

    What became of each is added to `records`, for the history.
    """
    parts = (part.event for event in events for part in split(event, sink.route.max_bytes))
    parcels = [Parcel(event, encode(event)) for event in parts]
    batches = [parcels] if isinstance(sink, ChatSink) else [[parcel] for parcel in parcels]
    told = list(filter(sink.tells, batches))
    for batch in told:
        name, began = sink.route.name, machine.time()
        cause: str = Cause.INTERRUPTED()
        try:
            # Someone is waiting for the result, so this outlasts only a hiccup or a rate limit.
            await insist(sink, batch, patience=_RETRY_FOR, if_asked_to_wait=_LONGEST_RETRY_AFTER)
            cause = ""
        except DeliveryError as error:
            cause = text_of(error)
            raise
        finally:
            alerts = [structs.replace(alert_of(parcel.event, [name]), at=began) for parcel in batch]
            outcome = (FAILED, machine.time(), coded(cause)) if cause else (DELIVERED, machine.time(), None)
            if records is not None:
                records.append(
                    Written(alerts=alerts, attempts=[Attempt(name, [a.payload for a in alerts], *outcome)])
                )
    return len(told)


@asynccontextmanager
async def surroundings_of(settings: Settings) -> AsyncIterator[Surroundings]:
    async def state(drill: bool) -> State:
        return State()

    async def publish(name: str, body: bytes) -> None:
        try:
            async with asyncio.timeout(settings.delivery.timeout), connect(settings) as redis:
                await redis.publish(Keys(settings.redis.prefix).route_channel(name), body)
        except STORE_ERRORS as error:
            idle = tr("the embedded store answers only while `keiho run` is running")
            raise TryAgainError(
                tr("cannot publish: {cause}", cause=describe(error) if settings.redis.url else idle)
            ) from None

    async with open_session() as session:
        yield Surroundings(
            session=session,
            timeout=settings.delivery.timeout,
            now=machine.now,
            state=state,
            publish=publish,
            public_url=settings.http.public_url if settings.http.listen else "",
        )


async def _try(route: Route, scope: Scope, surroundings: Surroundings, *, is_asked: bool) -> str | None:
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
            data = health_data("test", True, Recovery.TEST())
            event = health_event(f"{route.name} {now.isoformat()}", now, data)
            await sink.send([Parcel(event, encode(event))])
        if is_asked and isinstance(sink, AnswerSink):
            await sink.try_answering()
    except (DeliveryError, ConfigError) as error:
        return text_of(error)
    return troubles[-1] or None
