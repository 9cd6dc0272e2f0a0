"""Composes the message for an event, or one digest for several."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial

from consumer.events import AcknowledgementEvent, ChangeEvent, Doubt, Event, SnapshotEvent
from consumer.routing.router import Scope
from consumer.settings.model import Language
from consumer.situation import Situation
from consumer.state.state import State
from consumer.store.doubts import NOT_READY
from consumer.wording import watch
from consumer.wording.acknowledgement import RequestWording
from consumer.wording.assembly import Assembly, bare_message, farewell, footer
from consumer.wording.assembly import Occasion as Occasion
from consumer.wording.layouts import worth_telling
from consumer.wording.view import Message
from consumer.wording.voice import Voice, clean

log = logging.getLogger(__name__)

_BULKY = 300
"""So many changes, or twice as many labels, take about 20 ms to word."""
# Each further thread would take its share of the interpreter from the event loop.
_thread = ThreadPoolExecutor(1, "wording")


def compose(
    events: Sequence[Event],
    scope: Scope,
    state: State,
    now: datetime,
    *,
    chat: bool = True,
    whole: bool = True,
    occasion: Occasion | None = None,
    language: Language | None = None,
    doubts: Sequence[Doubt] = (),
) -> Message | None:
    """The message for events that are all real or all drills, or None if chat is told nothing.

    It gives no all-clear for a place that any of the `doubts` concerns, nor anywhere unless `whole`.
    """
    if not any(not chat or worth_telling(event) for event in events):
        return None
    voice = Voice(language or scope.route.language, now)
    if occasion and occasion.reason == "removed":
        return farewell(voice, occasion.fallback_for)
    situation = Situation(state, doubts if whole else (*doubts, NOT_READY), scope.table)
    assembly: Callable[..., Assembly | RequestWording]
    if isinstance(last := events[-1], AcknowledgementEvent):
        assembly = partial(RequestWording, last, scope, situation, voice, occasion or Occasion())
    else:
        assembly = partial(
            Assembly, events, scope, situation, voice, chat=chat, occasion=occasion or Occasion()
        )
    try:
        return assembly().message()
    except Exception:
        # A plainly worded warning is better than none.
        log.exception("A message was composed without its product's layout")
        return assembly(plain=True).message()


def without_stalling(
    events: Sequence[Event], state: State, composing: Callable[[State], Message | None], *, sites: int = 0
) -> asyncio.Future[Message | None]:
    """Calls `composing`: at once for usual news, and in a thread for as much as a national digest."""
    loop = asyncio.get_running_loop()
    if sites + sum(map(_size, events)) >= _BULKY:
        return loop.run_in_executor(_thread, composing, state.frozen())
    composed = loop.create_future()
    composed.set_result(composing(state))
    return composed


def _size(event: Event) -> int:
    if isinstance(event, ChangeEvent):
        return sum(1 + len(change.labels or ()) // 2 for change in event.data.changes)
    if isinstance(event, SnapshotEvent | AcknowledgementEvent):
        return sum(1 + len(entry.labels or ()) // 2 for entry in event.data.in_force)
    return 1


def trial_message(scope: Scope, now: datetime) -> Message:
    voice = Voice(scope.route.language, now)
    name = clean(scope.route.name, 60)
    return bare_message(
        voice,
        voice.say("🔔 keiho test for {name} (not a warning)", name=name),
        (voice.say("Alerts will arrive here."), watch.coverage(scope, voice)),
        footer(voice, f"{voice.moment(now)} JST", "keiho"),
    )
