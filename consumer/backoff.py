"""How long to wait before trying again: the one formula that every retry uses."""

from dataclasses import dataclass

from consumer import machine

_MOST_DOUBLINGS = 30


@dataclass(frozen=True)
class Backoff:
    """Doubles from `first` up to `longest` seconds."""

    first: float
    longest: float
    jitter: float = 0.3
    """Each wait is shortened by up to this share, so that those who failed together come back apart."""

    def after(self, failures: int) -> float:
        """`failures` counts those in a row, from 1."""
        full = min(self.first * 2.0 ** min(failures - 1, _MOST_DOUBLINGS), self.longest)
        return full * machine.uniform(1 - self.jitter, 1) if self.jitter else full
