"""Gets each mail to a route's addresses, so that trouble with one delays and repeats nothing for others."""

import asyncio
import itertools
from collections import deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress

from consumer.delivery.sink import RejectedError, TryAgainError
from consumer.delivery.sinks.smtp import Refusal

_MOST_AT_ONCE = 100
_MOST_OWED = 100
_LONGEST_REST = 300


class Recipients:
    def __init__(
        self,
        addresses: Sequence[str],
        send: Callable[[Sequence[str], bytes], Awaitable[Mapping[str, Refusal]]],
        report: Callable[[Mapping[str, str]], None],
    ) -> None:
        self._addresses = addresses
        self._send = send
        self._report = report
        self._causes: dict[str, str] = {}
        self._owed: deque[tuple[bytes, list[str]]] = deque(maxlen=_MOST_OWED)
        """Mails that others have had, oldest first, each with those who are still to get it."""
        self._retrying: asyncio.Task[None] | None = None
        self._news = asyncio.Event()

    async def deliver(self, mail: bytes) -> None:
        """Raises TryAgainError if nobody has got it."""
        # Whoever is owed an earlier mail must not get this one first.
        behind = {address for _, addresses in self._owed for address in addresses}
        taken, owed, failure = await self._offer(mail, [a for a in self._addresses if a not in behind])
        if not taken:
            self._news.set()
            causes = "; ".join(dict.fromkeys(self._causes.values()))
            raise failure or TryAgainError(f"every address is refused ({causes})")
        self._report(self._causes)
        if owed := [*behind, *owed]:
            self._owed.append((mail, owed))
            if self._retrying and not self._retrying.done():
                self._news.set()
            else:
                self._retrying = asyncio.create_task(self._retry())

    async def _offer(self, mail: bytes, addresses: list[str]) -> tuple[bool, list[str], TryAgainError | None]:
        """Whether anyone got it, who may yet, and what became of the server."""
        taken = False
        owed: list[str] = []
        for start in range(0, len(addresses), _MOST_AT_ONCE):
            group = addresses[start : start + _MOST_AT_ONCE]
            try:
                refused = await self._send(group, mail)
            except TryAgainError as error:
                self._causes |= dict.fromkeys(addresses[start:] if taken else (), str(error))
                return taken, owed + addresses[start:], error
            taken |= len(refused) < len(group)
            owed += [address for address, refusal in refused.items() if refusal.temporary]
            for address in group:
                self._causes.pop(address, None)
            self._causes |= {address: refusal.cause for address, refusal in refused.items()}
        return taken, owed, None

    async def _retry(self) -> None:
        for attempt in itertools.count():
            self._news.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), min(2**attempt, _LONGEST_REST))
            behind: set[str] = set()
            for mail, addresses in list(self._owed):
                _, owed, failure = await self._offer(mail, [a for a in addresses if a not in behind])
                if not isinstance(failure, RejectedError):
                    behind.update(owed)
                addresses[:] = [address for address in addresses if address in behind]
            self._owed = deque((entry for entry in self._owed if entry[1]), maxlen=_MOST_OWED)
            self._report(self._causes)
            if not self._owed:
                return
