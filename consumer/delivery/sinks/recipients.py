"""Gets each mail to a route's addresses, so that trouble with one delays and repeats nothing for others."""

from collections.abc import Awaitable, Callable, Mapping, Sequence

from consumer import machine
from consumer.codes import Cause, text_of
from consumer.delivery.sink import Addressing, Surroundings, TryAgainError
from consumer.delivery.sinks.smtp import Refusal

_PUT_OFF: str = Cause.PUT_OFF()
_MOST_AT_ONCE = 100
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
        self._causes: dict[str, str] = {}
        self._called_bad_at: dict[str, float] = {}

    async def deliver(self, text: str, addressing: Addressing) -> tuple[str, ...]:
        """Returns the addresses that are still to get it. Raises TryAgainError if nobody has got it."""
        if addressing.only:
            return await self._deliver_again(text, addressing)
        behind = [address for address in self._addresses if address in addressing.behind]
        self._causes = dict.fromkeys(behind, _PUT_OFF) | self._causes
        taken, owed, failure = await self._offer(text, [a for a in self._addresses if a not in behind])
        if not taken:
            causes = list(dict.fromkeys(self._causes.values()))
            raise failure or TryAgainError(Cause.ALL_ADDRESSES_REFUSED(causes=causes))
        self._report()
        return (*behind, *owed)

    async def _deliver_again(self, text: str, addressing: Addressing) -> tuple[str, ...]:
        """An address that has left the route is owed nothing."""
        addresses = [address for address in addressing.only if address in self._addresses]
        taken, owed, failure = await self._offer(text, addresses)
        behind = {address: _PUT_OFF for address in self._addresses if address in addressing.behind}
        self._causes = behind | dict.fromkeys(owed, text_of(failure) if failure else _PUT_OFF) | self._causes
        self._report()
        if failure and not taken:
            raise failure
        return tuple(owed)

    async def _offer(self, text: str, addresses: list[str]) -> tuple[bool, list[str], TryAgainError | None]:
        """Whether anyone got it, who may yet, and what became of the server."""
        taken = False
        owed: list[str] = []
        while addresses:
            # Those that failed last time go last, and by themselves: a server may hang up over them.
            group = [address for address in addresses if address not in self._causes] or addresses
            try:
                answers = await self._send(group[:_MOST_AT_ONCE], text)
            except TryAgainError as error:
                self._causes |= dict.fromkeys(addresses if taken else (), text_of(error))
                return taken, owed + addresses, error
            addresses = [address for address in addresses if address not in answers]
            refused = {address: refusal for address, refusal in answers.items() if refusal}
            taken |= len(refused) < len(answers)
            owed += [address for address, refusal in answers.items() if self._is_owed(address, refusal)]
            for address in answers:
                self._causes.pop(address, None)
            self._causes |= {address: refusal.cause for address, refusal in refused.items()}
        return taken, owed, None

    def _is_owed(self, address: str, refusal: Refusal | None) -> bool:
        if refusal is None or refusal.temporary:
            self._called_bad_at.pop(address, None)
            return refusal is not None
        now = machine.monotonic()
        return now - self._called_bad_at.setdefault(address, now) < _BAD_AFTER

    def _report(self) -> None:
        alike: dict[str, list[str]] = {}
        for address, cause in self._causes.items():
            alike.setdefault(cause, []).append(address)
        listed = [Cause.NAMED(name=", ".join(addresses), cause=cause) for cause, addresses in alike.items()]
        self._surroundings.report("recipients", self._route, Cause.NO_MAIL(to=listed) if listed else "")
