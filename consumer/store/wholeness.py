"""Whether the stored picture is known to lack nothing. Without that, nobody is given an all-clear."""

import asyncio

from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.status import READY

WHOLE = "whole"
"""The field of `meta` that is not empty while the leader's state lacks no feed and no telegram."""
FETCHING = "fetching"
"""Its value while several telegrams are on their way: one may lift a warning, and the next issue another."""
_PATIENCE = 1
_ASK_AGAIN = 0.02
_NOT_ABOUT_STATE = ("route:", "recipients:", "routes", "dead_letters", "dmdata", "mqtt", "new_type:", "sites")
BLINDING = frozenset({"jma", "feed", "feed_missing", "feed_cache", "feed_gap", "store_rollback", "internal"})
"""The checks that doubt the state so far that any warning may be unseen."""


def doubts_state(check: str) -> bool:
    """Any failing check does that is not known to be harmless, so also one that is added later."""
    return not check.startswith(_NOT_ABOUT_STATE)


async def picture_is_whole(store: Store) -> bool:
    """For a view that is soon drawn again, and so need not wait for downloads."""
    return bool(await _wholeness(store))


async def _wholeness(store: Store) -> str:
    """What the leader says, unless a check doubts it."""
    keys = store.keys
    async with store.client.pipeline() as questions:
        questions.get(keys.lease)
        questions.hmget(keys.meta, [READY, WHOLE])
        questions.hkeys(keys.health)
        leader, (ready, whole), failing = await questions.execute()
    trusted = leader and leader == ready and not any(doubts_state(check.decode()) for check in failing)
    return whole.decode() if trusted and whole else ""


class Wholeness:
    """Asks once for all the routes that want to know at one time. A store that cannot say means no."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._asking: asyncio.Task[bool] | None = None

    async def __call__(self) -> bool:
        if self._asking is None or self._asking.done():
            self._asking = asyncio.create_task(self._ask())
        return await asyncio.shield(self._asking)

    async def _ask(self) -> bool:
        try:
            async with asyncio.timeout(_PATIENCE):
                while (answer := await _wholeness(self._store)) == FETCHING:
                    await asyncio.sleep(_ASK_AGAIN)
                return bool(answer)
        except (TimeoutError, *STORE_ERRORS):
            return False
