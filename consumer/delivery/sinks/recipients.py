"""Gets each mail to a route's addresses, so that trouble with one delays and repeats nothing for others."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from consumer import machine
from consumer.delivery.sink import RejectedError, Surroundings, TryAgainError
from consumer.delivery.sinks.smtp import Refusal
from consumer.store.connection import STORE_ERRORS, patiently
from consumer.store.deferred import DeferredMail

_MOST_AT_ONCE = 100
_STORE_PATIENCE = 2
_REFUSED_FOR = 30
"""Seconds for which a deferred mail whose content is refused holds back later ones."""
_BAD_AFTER = 60
"""Seconds for which an address is still tried when the server calls it bad: that answer may be wrong."""


class Recipients:
    def __init__(
        self,
        route: str,
        addresses: Sequence[str],
        send: Callable[[Sequence[str], str], Awaitable[Mapping[str, Refusal | None]]],
        surroundings: Surroundings,
    ) -> None:
        self._route = route
        self._addresses = addresses
        self._send = send
        self._surroundings = surroundings
        self._store = surroundings.deferred
        self._causes: dict[str, str] = {}
        self._deferred: list[DeferredMail] = []
        self._bad: set[str] = set()

    async def deliver(self, text: str) -> None:
        """Raises TryAgainError if nobody has got it."""
        if self._store:
            # The last known will do: this may be the very mail that says that the store is down.
            with suppress(TimeoutError, *STORE_ERRORS):
                self._deferred = await asyncio.wait_for(self._store.of(self._route), _STORE_PATIENCE)
        # Whoever is owed an earlier mail must not get this one first.
        behind = [a for a in self._addresses if any(a in mail.addresses for mail in self._deferred)]
        self._causes = dict.fromkeys(behind, "put off") | self._causes
        taken, owed, failure = await self._offer(text, [a for a in self._addresses if a not in behind])
        if not taken:
            causes = "; ".join(dict.fromkeys(self._causes.values()))
            raise failure or TryAgainError(f"every address is refused ({causes})")
        self._report()
        if self._store and (behind or owed):
            since = max([int(machine.time() * 1000), *(mail.since + 1 for mail in self._deferred)])
            self._deferred.append(mail := DeferredMail(self._route, since, text, (*behind, *owed)))
            await patiently(partial(self._store.save, mail, mail.addresses))

    async def retry(self) -> None:
        if not self._store:
            return
        behind: set[str] = set()
        for mail in await self._store.of(self._route):
            addresses = [address for address in mail.addresses if address in self._addresses]
            _, owed, failure = await self._offer(
                mail.text, [a for a in addresses if a not in behind], mail.age
            )
            self._causes = dict.fromkeys(owed, str(failure)) | self._causes
            if not isinstance(failure, RejectedError) or mail.age < _REFUSED_FOR:
                behind.update(owed)
            if (left := tuple(a for a in addresses if a in behind)) != mail.addresses:
                await patiently(partial(self._store.save, mail, left))
        self._report()

    async def _offer(
        self, text: str, addresses: list[str], age: float = 0
    ) -> tuple[bool, list[str], TryAgainError | None]:
        """Whether anyone got it, who may yet, and what became of the server."""
        taken = False
        owed: list[str] = []
        while addresses:
            # Those that failed last time go last, and by themselves: a server may hang up over them.
            group = [address for address in addresses if address not in self._causes] or addresses
            try:
                answers = await self._send(group[:_MOST_AT_ONCE], text)
            except TryAgainError as error:
                self._causes |= dict.fromkeys(addresses if taken else (), str(error))
                return taken, owed + addresses, error
            addresses = [address for address in addresses if address not in answers]
            refused = {address: refusal for address, refusal in answers.items() if refusal}
            taken |= len(refused) < len(answers)
            final = {address for address, refusal in refused.items() if not refusal.temporary}
            self._bad -= answers.keys() - final
            if age >= _BAD_AFTER:
                self._bad |= final
            owed += [address for address in refused if address not in self._bad]
            for address in answers:
                self._causes.pop(address, None)
            self._causes |= {address: refusal.cause for address, refusal in refused.items()}
        return taken, owed, None

    def _report(self) -> None:
        listed = ", ".join(f"{address} ({cause})" for address, cause in self._causes.items())
        self._surroundings.report("recipients", self._route, listed and f"mail does not reach {listed}")
