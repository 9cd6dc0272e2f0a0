"""A telephone call through Twilio, which reads the alert aloud. A call is never an answer."""

from collections import Counter
from collections.abc import Awaitable, Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple
from urllib.parse import urlencode
from xml.sax.saxutils import escape

from aiohttp import encode_basic_auth

from consumer.codes import Cause, text_of
from consumer.delivery.asking import asks_of
from consumer.delivery.sink import Addressing, Parcel, Surroundings, TryAgainError
from consumer.delivery.sinks.chat import ChatSink, Page
from consumer.delivery.sinks.composing import message_for, one_message
from consumer.delivery.sinks.http import Endpoint, NotConnectedError
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.service import FORM_HEADERS
from consumer.events import ChangeEvent, Event, HealthEvent, SnapshotEvent, is_drill, report_of, request_of
from consumer.routing.router import Scope
from consumer.settings.model import CallFor, Route
from consumer.store import calls
from consumer.store.wakes import gravity
from consumer.wording.layouts import worth_telling
from consumer.wording.speech import spoken
from consumer.wording.view import Message
from consumer.wording.voice import Voice
from handlers.model import Action

_VERSION = "/2010-04-01"
_NEWS = (Action.ISSUED, Action.UPGRADED, Action.IN_FORCE, Action.CHANGED)
_AFTER_DOUBT = (5, 70)
"""Seconds to wait after the first and later calls that may have been placed. Each counts for the limit."""
_AFTER_FAILURE = 30


class _Call(NamedTuple):
    script: Callable[[], Awaitable[str]]
    """The TwiML, worded when the call's turn has come. Empty if nothing is left to say."""
    drill: bool
    priority: int = 0
    was_put_off: bool = False


class TwilioSink(ChatSink):
    # An account places one call a second.
    limits = (Limit(every=1.05),)
    answered_by = ""

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        self._endpoint = Endpoint(route, surroundings, "https://api.twilio.com")
        account, _, secret = route.token.partition(":")
        root = self._endpoint.url.path.rstrip("/").partition(_VERSION)[0]
        self._url = self._endpoint.url.with_path(f"{root}{_VERSION}/Accounts/{account}/Calls.json")
        # A request that fails on a connection that was kept open is repeated, and would ring twice.
        login = {"Authorization": encode_basic_auth(account, secret), "Connection": "close"}
        self._headers = FORM_HEADERS | login
        self._numbers = route.to.split()
        self._doubts: Counter[str] = Counter()
        self._causes: dict[str, str] = {}

    def destination(self) -> Hashable:
        return self.route.url, self.route.token

    def fits(self, page: Page) -> bool:
        return True

    def tells(self, parcels: Sequence[Parcel]) -> bool:
        return any(self._calls_for(parcel.event) for parcel in parcels)

    def batch(self, waiting: Sequence[Parcel]) -> int:
        drill = is_drill(waiting[0].event)
        return sum(1 for _ in takewhile(lambda parcel: is_drill(parcel.event) == drill, waiting))

    async def post(self, page: Page) -> None:
        """Only the test of `keiho check --send` comes this way."""

        async def script() -> str:
            return self._twiml([page.message], ())

        await self._call_all(self._numbers, _Call(script, drill=True))

    async def send(self, parcels: Sequence[Parcel]) -> None:
        await self.send_to(parcels, Addressing())

    async def send_to(self, parcels: Sequence[Parcel], addressing: Addressing) -> tuple[str, ...]:
        """A number that has had its calls is put off, and so gets all that has waited in its next."""
        if not self.tells(parcels):
            return ()
        drill, priority = is_drill(parcels[0].event), -max(gravity(parcel.event) for parcel in parcels)
        wanted = [number for number in self._numbers if number in (addressing.only or self._numbers)]
        free = [number for number in wanted if drill or addressing.only or number not in addressing.behind]
        call = _Call(partial(self._script, parcels), drill, priority, was_put_off=bool(addressing.only))
        done = await self._call_all(free, call)
        return () if drill else tuple(number for number in wanted if number not in done)

    async def _call_all(self, numbers: Sequence[str], call: _Call) -> set[str]:
        """Returns those that are owed nothing more. Raises only if the whole route fails."""
        done, failures, waits = set(), [], []
        for number in numbers:
            try:
                if wait := await self._place(call, number):
                    waits.append(wait)
                else:
                    done.add(number)
            except TryAgainError as error:
                failures.append(error)
                waits.append(error.after or _AFTER_FAILURE)
                self._causes[number] = text_of(error)
        if len(failures) == len(self._numbers) and not call.was_put_off:
            raise failures[0]
        self.put_off_for = min(waits, default=None)
        listed = [Cause.NAMED(name=f"…{number[-4:]}", cause=cause) for number, cause in self._causes.items()]
        self.surroundings.report("calls", self.route.name, Cause.NO_CALL(to=listed) if listed else "")
        return done

    async def _place(self, call: _Call, number: str) -> float:
        """Returns the seconds until the number may be called, if it may not be now."""
        store = self.surroundings.store
        async with self.pace.turn(call.priority):
            if not (twiml := await call.script()):
                return 0
            slot = await calls.take(store, number, drill=call.drill)
            if slot.wait:
                return slot.wait
            form = urlencode({"To": number, "From": self.route.sender, "Twiml": twiml}).encode()
            try:
                answer = await self._endpoint.post(form, self._headers, self._url)
            except NotConnectedError:
                await calls.give_back(store, slot)
                raise
            except TryAgainError as error:
                raise self._in_doubt(number, text_of(error)) from None
        if self._endpoint.accepted(answer):
            del self._doubts[number]
            self._causes.pop(number, None)
            return 0
        if answer.status == 504:
            raise self._in_doubt(number, self._endpoint.explain(answer))
        await calls.give_back(store, slot)
        raise self._endpoint.failure(answer)

    def _in_doubt(self, number: str, cause: str) -> TryAgainError:
        self._doubts[number] += 1
        return TryAgainError(cause, after=_AFTER_DOUBT[self._doubts[number] > 1])

    def _calls_for(self, event: Event) -> bool:
        if is_drill(event) and not (self.surroundings.store or self.surroundings.wakes):
            return False  # `keiho drill` rouses nobody without --wake.
        if isinstance(event, HealthEvent):
            return self.route.health
        if report_of(event) or request_of(event):
            return True
        if isinstance(event, ChangeEvent):
            rises = any(change.action in _NEWS for change in event.data.changes)
            return worth_telling(event) and (rises or CallFor.LIFTINGS in self.route.call_for)
        kind = CallFor.SNAPSHOTS if isinstance(event, SnapshotEvent) else CallFor.REQUEST_ENDS
        return kind in self.route.call_for

    async def _script(self, parcels: Sequence[Parcel]) -> str:
        parcels = [parcel for parcel in parcels if await self._is_still_news(parcel)]
        messages = [m for each in _by_message(parcels) if (m := await message_for(self, each, chat=True))]
        return self._twiml(messages, parcels) if messages else ""

    async def _is_still_news(self, parcel: Parcel) -> bool:
        """Nobody is rung for a request that was answered while the call waited."""
        if request_of(parcel.event) and self.surroundings.store:
            return bool(await asks_of(self, [parcel]))
        return self._calls_for(parcel.event)

    def _twiml(self, messages: Sequence[Message], parcels: Sequence[Parcel]) -> str:
        voice = Voice(self.route.language, self.surroundings.now())
        codes = b"".join(parcel.body for parcel in parcels).decode()
        drill, liftings = any(is_drill(p.event) for p in parcels), CallFor.LIFTINGS in self.route.call_for
        speech = escape(spoken(messages, voice, codes, drill=drill, tells_liftings=liftings))
        speaker = voice.named(
            'language="ja-JP" voice="Polly.Mizuki"', 'language="en-US" voice="Polly.Joanna"'
        )
        return f'<Response><Say {speaker} loop="3">{speech}</Say></Response>'


def _by_message(parcels: Sequence[Parcel]) -> Iterator[Sequence[Parcel]]:
    while parcels:
        count = len(one_message(parcels))
        yield parcels[:count]
        parcels = parcels[count:]


SINK = TwilioSink
