"""CloudEvents over HTTP, signed as Standard Webhooks: one event per request."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from multidict import CIMultiDict
from standardwebhooks import Webhook

from consumer import machine
from consumer.codes import text_of
from consumer.delivery.sink import Parcel, RejectedError, Sink, Surroundings, TooLargeError
from consumer.delivery.sinks.http import Answer, Endpoint, HungUpError
from consumer.i18n import tr
from consumer.routing.router import Scope
from consumer.settings.model import ConfigError, Route

CONTENT_TYPES = {"json": "application/json", "cloudevents": "application/cloudevents+json; charset=UTF-8"}
_TOLERATED_SKEW = timedelta(minutes=2)
_BAD_SIGNATURE = (400, 401, 403)
_ALWAYS_TAKEN_BYTES = 1 << 16
"""What CloudEvents expects of any receiver."""
_HANG_UPS_BY_CHANCE = 3


class WebhookSink(Sink):
    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        self._endpoint = Endpoint(route, surroundings)
        self._signers = [signer_of(secret, route) for secret in route.secrets]
        self._headers = CIMultiDict(route.headers)
        self._headers.setdefault("Content-Type", CONTENT_TYPES[route.content_type])
        self._skew = timedelta()
        self._hang_ups = 0

    async def send(self, parcels: Sequence[Parcel]) -> None:
        for parcel in parcels:
            answer = await self._post(parcel)
            if not self._endpoint.accepted(answer):
                self._follow_clock(answer)
                raise self._endpoint.failure(answer)

    async def _post(self, parcel: Parcel) -> Answer:
        try:
            answer = await self._endpoint.post(parcel.body, self._headers_for(parcel))
        except HungUpError as error:
            # So ends a handler that crashes on this event, and a 413 whose reset overtakes it.
            self._hang_ups += 1
            too_large = self._hang_ups > _HANG_UPS_BY_CHANCE and len(parcel.body) > _ALWAYS_TAKEN_BYTES
            raise (TooLargeError if too_large else RejectedError)(text_of(error)) from None
        self._hang_ups = 0
        return answer

    def _headers_for(self, parcel: Parcel) -> CIMultiDict[str]:
        now = machine.now() + self._skew
        headers = self._headers.copy()
        headers.update(signed_headers(parcel.event.id, parcel.body, self._signers, now))
        return headers

    def _follow_clock(self, refusal: Answer) -> None:
        """A receiver refuses timestamps far from its own clock, whichever of the two is wrong."""
        if self._skew and refusal.status in _BAD_SIGNATURE:
            # The date may be that of a proxy with a wrong clock, so ours gets another try.
            self._skew = timedelta()
        elif (date := refusal.date) and 2000 < date.year < 3000:
            skew = date - machine.now()
            self._skew = skew if abs(skew) > _TOLERATED_SKEW else timedelta()


def signed_headers(event_id: str, body: bytes, signers: Sequence[Webhook], now: datetime) -> dict[str, str]:
    headers = {"webhook-id": event_id, "webhook-timestamp": str(int(now.timestamp()))}
    if signers:
        headers["webhook-signature"] = " ".join(each.sign(event_id, now, body.decode()) for each in signers)
    return headers


def signer_of(secret: str, route: Route) -> Webhook:
    try:
        return Webhook(secret)
    except Exception:  # The library's releases raise different types, some of them plain Exception.
        raise ConfigError(
            tr("route {name}: secret must be whsec_ followed by base64", name=route.name)
        ) from None


SINK = WebhookSink
