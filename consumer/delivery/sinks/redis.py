"""Publishes each event on a pub/sub channel of the route's own."""

from collections.abc import Sequence

from consumer.codes import Cause
from consumer.delivery.sink import Parcel, Sink, TryAgainError
from consumer.store.connection import STORE_ERRORS


class RedisSink(Sink):
    async def send(self, parcels: Sequence[Parcel]) -> None:
        try:
            for parcel in parcels:
                await self.surroundings.publish(self.route.name, parcel.body)
        except STORE_ERRORS as error:
            raise TryAgainError(Cause.REDIS_FAILED(error=type(error).__name__)) from None


SINK = RedisSink
