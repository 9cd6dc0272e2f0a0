"""Beat against simulated CDNs, on a simulated clock."""

import random
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import mean

import pytest

from consumer.feed.beat import FALLBACK_SECONDS, Beat

SEEDS = range(30)
PERIODS = (5, 60, 120)


@dataclass
class Cdn:
    """Renews its copy on a fixed beat."""

    period: int
    chance: random.Random
    renewed: float = 0
    due: list[float] = field(default_factory=list)
    """When each newer copy could first be had."""

    def ask(self, now):
        while now >= self.renewed + self.period:
            self.renew(self.renewed + self.period)
        return self.headers(now)

    def renew(self, at):
        self.renewed = at
        self.due.append(at)

    def headers(self, now):
        return {"Cache-Control": f"max-age={self.period}", "Age": str(int(now - self.renewed))}


class LonelyCdn(Cdn):
    """Renews at the first request after expiry, and only we ask."""

    def ask(self, now):
        if now < self.renewed + self.period:
            return self.headers(now)
        self.due.append(self.renewed + self.period)
        self.renewed = now
        return {"Cache-Control": f"max-age={self.period}"}


class BusyCdn(LonelyCdn):
    """The same, but others ask too, within a third of a second."""

    lag = 0.1

    def ask(self, now):
        while now >= self.renewed + self.period + self.lag:
            self.renew(self.renewed + self.period + self.lag)
            self.lag = self.chance.uniform(0, 0.3)
        return super().ask(now)


class LateCdn(Cdn):
    """Keeps its copy until Age has passed max-age."""

    def ask(self, now):
        while now >= self.renewed + self.period + 1:
            self.renew(self.renewed + self.period + 1)
        return self.headers(now)


class HoppingCdn(Cdn):
    """Each request reaches another server, on a beat of its own."""

    def ask(self, now):
        return self.headers(self.renewed + self.chance.uniform(0, self.period + 2))


def follow(kind, period, seed, periods=40):
    """When each request was sent, and how long each new copy waited to be fetched."""
    chance = random.Random(seed)
    cdn, beat = kind(period, chance), Beat()
    now, sent, delays = chance.uniform(0, period), [], []
    while now < periods * period:
        sent.append(now)
        arrives = now + chance.uniform(0.005, 0.04)
        headers = cdn.ask(arrives)
        received = arrives + chance.uniform(0.005, 0.04)
        delays += (received - due for due in cdn.due)
        cdn.due.clear()
        now = max(received, beat.next_poll(headers, now, received)) + chance.uniform(0, 0.005)
    return sent, delays


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("kind", [Cdn, LonelyCdn, BusyCdn, LateCdn])
def test_every_new_copy_is_fetched_within_a_second_and_a_half(kind, period):
    for seed in SEEDS:
        _, delays = follow(kind, period, seed)
        assert len(delays) > 30
        # That a CDN renews late has first to be found out.
        assert max(delays[3:] if kind is LateCdn else delays) < 1.5, seed


@pytest.mark.parametrize("kind", [Cdn, LonelyCdn])
def test_a_steady_beat_is_learned_and_then_seldom_costs_a_second_request(kind):
    for seed in SEEDS:
        sent, delays = follow(kind, 60, seed)
        assert max(delays[5:]) < 0.5, seed
        assert len(sent) <= 48, seed


def test_a_beat_that_drifts_is_followed_within_half_a_second_on_average():
    assert mean(delay for seed in SEEDS for delay in follow(BusyCdn, 60, seed)[1]) < 0.5


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("kind", [Cdn, LonelyCdn, BusyCdn, LateCdn, HoppingCdn])
def test_no_span_of_one_period_holds_three_requests_and_no_gap_is_much_longer(kind, period):
    for seed in SEEDS:
        sent, _ = follow(kind, period, seed)
        assert min(third - first for first, third in zip(sent, sent[2:], strict=False)) >= period - 1e-6
        assert max(later - earlier for earlier, later in pairwise(sent)) < period + 1.5


def test_a_beat_that_jumps_is_found_again_at_once():
    beat, now = Beat(), 0
    for phase in (0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 31.7):
        headers = {"Cache-Control": "max-age=60", "Age": str(int((now - phase) % 60))}
        now = beat.next_poll(headers, now, now + 0.01)
    assert abs(now % 60 - 31.7) < 1.1


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Age": "10"},
        {"Cache-Control": "no-store"},
        {"Cache-Control": "max-age=0"},
        {"Cache-Control": "max-age=-60"},
        {"Cache-Control": "max-age=soon"},
        {"Cache-Control": "max-age=86400", "Age": "10"},
        {"Cache-Control": "max-age=" + "9" * 5000},
        {"Cache-Control": "x-max-age=60"},
        {"Cache-Control": "max-age=5", "Age": "1"},
        *({"Cache-Control": "max-age=60", "Age": age} for age in ("", "-1", "1.5", "old", "²", "9" * 5000)),
        {"Cache-Control": "max-age=60", "Age": "4000"},
    ],
)
def test_missing_or_odd_headers_give_a_polite_fixed_interval(headers):
    beat = Beat(shortest_period=20)
    assert beat.next_poll(headers, 100, 101) == 101 + FALLBACK_SECONDS
    assert not beat.fresh_at(102)


def test_the_shared_caches_own_period_counts():
    headers = {"Cache-Control": "public, Max-Age=10, s-maxage=60", "Age": "20"}
    assert 139 < Beat().next_poll(headers, 100, 100) < 140.1


@pytest.mark.parametrize("kind", [Cdn, LonelyCdn, BusyCdn, LateCdn])
def test_a_copy_is_called_fresh_only_while_it_is(kind):
    for seed in SEEDS:
        chance = random.Random(seed)
        cdn, beat, now = kind(60, chance), Beat(), chance.uniform(0, 60)
        for _ in range(20):
            then = beat.next_poll(cdn.ask(now + 0.01), now, now + 0.02)
            assert not beat.fresh_at(cdn.renewed + 61 if kind is LateCdn else cdn.renewed + 60)
            assert beat.fresh_at(now + 0.02) or now > cdn.renewed + 58
            now = then
