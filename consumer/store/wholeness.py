"""Whether the stored picture is known to lack nothing. Without that, nobody is given an all-clear."""

import asyncio

from consumer.store.connection import STORE_ERRORS, Store
from consumer.store.status import READY
from handlers.handler import Backlog
from handlers.registry import identify, registry

WHOLE = "whole"
"""The field of `meta` that is not empty while the leader's state rests on every feed."""
_PATIENCE = 1
_NOT_ABOUT_STATE = ("route:", "recipients:", "routes", "dead_letters", "dmdata", "mqtt", "new_type:", "sites")


def doubts_state(check: str) -> bool:
    """Any failing check does that is not known to be harmless, so also one that is added later."""
    return not check.startswith(_NOT_ABOUT_STATE)


async def picture_is_whole(store: Store) -> bool:
    """The leader says so, no check doubts it, and no telegram that tells what is in force is owed."""
    keys = store.keys
    async with store.client.pipeline() as questions:
        questions.get(keys.lease)
        questions.hmget(keys.meta, [READY, WHOLE])
        questions.hkeys(keys.health)
        questions.hkeys(keys.pending)
        leader, (ready, whole), failing, pending = await questions.execute()
    return (
        leader is not None
        and leader == ready
        and bool(whole)
        and not any(doubts_state(check.decode()) for check in failing)
        and all(_is_routine(url.decode()) for url in pending)
    )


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
            return await asyncio.wait_for(picture_is_whole(self._store), _PATIENCE)
        except (TimeoutError, *STORE_ERRORS):
            return False


def _is_routine(url: str) -> bool:
    """A forecast or a summary, which the next one replaces."""
    handler = registry().get(identify(url)[0])
    return handler is not None and handler.backlog in (Backlog.NEWEST, Backlog.SUMMARY)
