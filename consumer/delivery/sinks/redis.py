"""Publishes each event on a pub/sub channel of the route's own."""

from collections.abc import Sequence

from redis.exceptions import RedisError

from consumer.delivery.sink import Parcel, Sink, TryAgainError


class RedisSink(Sink):
    async def send(self, parcels: Sequence[Parcel]) -> None:
        try:
            for parcel in parcels:
                await self.surroundings.publish(self.route.name, parcel.body)
        except (RedisError, OSError) as error:
            raise TryAgainError(f"cannot publish to Redis ({type(error).__name__})") from None


SINK = RedisSink
