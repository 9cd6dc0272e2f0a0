"""Runs telegrams through the diff from an empty state, on the telegrams' own clock."""

from datetime import datetime

from consumer.events import ChangeEvent, InForce
from consumer.state.diff import diff, sweep
from consumer.state.draft import News, Outcome
from consumer.state.state import State
from handlers.model import EPOCH
from handlers.registry import Parsed, read


class Replay:
    def __init__(self) -> None:
        self.now = EPOCH
        self.states = {False: State(), True: State()}
        """By whether it is the state of drills."""
        self._seen: set[str] = set()

    def feed(self, data: bytes, name: str = "") -> list[ChangeEvent]:
        """Read one telegram and return its events, after those of any sweep that fell due before it."""
        return _events(self.take(read(data, name)))

    def wait_until(self, time: datetime) -> list[ChangeEvent]:
        return _events(self.advance(time))

    def in_force(self, *, drill: bool = False) -> list[InForce]:
        return self.states[drill].in_force()

    def take(self, parsed: Parsed) -> list[News]:
        if parsed.digest in self._seen:
            return []
        self._seen.add(parsed.digest)
        state = self.states[parsed.origin.drill]
        news = self.advance(parsed.origin.issued_at)
        news += _apply(state, diff(state, parsed, self.now))
        return news + self.advance(self.now)

    def advance(self, time: datetime) -> list[News]:
        news: list[News] = []
        for state in self.states.values():
            while (due := state.next_due()) and due <= max(time, self.now):
                news += _apply(state, sweep(state, due, max(due, self.now)))
        self.now = max(time, self.now)
        return news


def _apply(state: State, outcome: Outcome) -> tuple[News, ...]:
    state.apply(outcome.delta)
    return outcome.news


def _events(news: list[News]) -> list[ChangeEvent]:
    return [item.event for item in news if item.event.data.changes]
