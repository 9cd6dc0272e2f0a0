"""Plays the weather to real daemons while killing them and their store, and judges what was heard."""

import asyncio
import json
import random
import signal
import traceback
from collections import Counter
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from datetime import timedelta

from consumer.demo.builder.envelope import Built
from consumer.demo.standin import StandIn
from consumer.store.membership import BEAT_SECONDS
from tests.chaos import faults, oracle
from tests.chaos.cluster import Cluster
from tests.chaos.receivers import INTERESTS, TIMEOUT, Receivers
from tests.chaos.sources import Sources
from tests.chaos.weather import Weather
from tests.support.command import KEIHO
from tests.support.dmdata import DmdataStandIn
from tests.support.stores import assert_nothing_leaks

_MOMENTS = ("download", "download", "delivery", "delivery", "delivery", "any time", "start")
_VICTIMS = {1: ("daemon", "store", "all"), 2: ("polling replica", "other replica", "store", "all")}
_MOST_UNFINISHED = 40
_WATCHDOG = {"unreachable_after": 3, "route_after": 5}


@dataclass(frozen=True)
class Plan:
    seed: int
    kills: int
    telegrams_per_kill: int = 6
    faults: tuple[str, ...] = tuple(faults.NAMES)
    program: tuple[str, ...] = tuple(KEIHO)
    patience: float = 90

    @property
    def replicas(self):
        return 1 if self.seed % 2 else 2

    @property
    def dmdata(self):
        return self.seed % 4 in (3, 0)

    def __str__(self):
        store = "embedded store" if self.replicas == 1 else f"{self.replicas} replicas on redis-server"
        return f"Seed {self.seed} ({store}{', DMDATA' * self.dmdata})"


@dataclass
class Result:
    tallies: dict[str, oracle.Tally] = field(default_factory=dict)
    dealt: Counter = field(default_factory=Counter)
    products: Counter = field(default_factory=Counter)
    """Changes in the event stream."""
    checks: Counter = field(default_factory=Counter)
    """How often each kind of check was reported as failing."""
    complaints: list[str] = field(default_factory=list)
    """Anything else that is wrong."""

    def total(self, verdict):
        return sum(tally.counts[verdict] for tally in self.tallies.values())

    @property
    def passed(self):
        return not (self.complaints or any(map(self.total, oracle.WRONG)))


class Run:
    """The seed starts the dice. What they fall on, and what a kill interrupts, is up to the scheduler."""

    def __init__(self, folder, plan):
        self._folder, self._plan, self._result = folder, plan, Result()
        self.rng, self.dealt = random.Random(plan.seed), self._result.dealt
        self.stream = []
        """The entries of event streams that are gone."""
        self.may_come_again = set()
        """The last changes before a store was lost."""
        self._spells = {}

    async def __call__(self):
        plan = self._plan
        async with AsyncExitStack() as stack:
            self.jma = await stack.enter_async_context(StandIn())
            self.relay = plan.dmdata and await stack.enter_async_context(DmdataStandIn(self.jma.now))
            self.weather = Weather(random.Random(f"weather {plan.seed}"), self.jma.now())
            self.sources = Sources(
                self.jma, self.relay, self.weather, random.Random(f"{plan.seed}"), self.dealt
            )
            dice, kinds = random.Random(f"receivers {plan.seed}"), plan.faults
            receivers = Receivers(
                dice, self.dealt, limits="size_limit" in kinds, odd="odd_successes" in kinds
            )
            self.receivers = await stack.enter_async_context(receivers)
            settings = {"delivery": {"timeout": TIMEOUT}, "watchdog": _WATCHDOG}
            if self.relay:
                self.relay.ping_seconds, settings["dmdata"] = 2, self.relay.settings
            cluster = Cluster(
                self._folder, plan.replicas, self.jma, receivers.routes(), plan.program, **settings
            )
            self.cluster = await stack.enter_async_context(cluster)
            for work in (self._follow_progress(), self.sources.list_late()):
                stack.callback(asyncio.create_task(work).cancel)
            stack.callback(lambda: [spell.cancel() for spell in self._spells.values()])
            try:
                await self._perform()
            except Exception:
                self.require(False, traceback.format_exc())
        self._read_logs()
        return self._result

    async def _perform(self):
        plan, weather = self._plan, self.weather
        for series in weather.series:
            self.sources.publish(weather.issue(series, self.jma.now()))
        self.sources.publish(weather.issue_lapsing(self.jma.now()))
        known = len(weather.scenes)
        for replica in self.cluster.replicas:
            replica.spawn()
        await self.settle()
        self.be_flaky(True)
        spells = self._chosen(faults.SPELLS + faults.DMDATA_SPELLS * plan.dmdata)
        acts = self._chosen(faults.ACTS + faults.REPLICA_ACTS * (plan.replicas > 1))
        turns = [number * plan.kills // len(acts) for number in range(len(acts))]
        for number in range(plan.kills):
            for act in (act for act, turn in zip(acts, turns, strict=True) if turn == number):
                await self._end_spells()
                self._note(act.__name__)
                await act(self)
            if spells and (spell := spells[number % len(spells)]) not in self._spells:
                self._note(spell.__name__)
                self._spells[spell] = asyncio.create_task(spell(self))
            await self._round()
            for spell in [spell for spell, task in self._spells.items() if task.done()]:
                self._spells.pop(spell).result()
        await self.settle()
        for series in weather.series:
            await self.sources.issue(series)
        await self.settle()
        await self._judge(known)
        if "long_stop" in plan.faults:
            await self._long_stop()

    def _chosen(self, deck):
        chosen = [fault for fault in deck if fault.__name__ in self._plan.faults]
        return self.rng.sample(chosen, len(chosen))

    async def _round(self):
        victim, moment = self.rng.choice(_VICTIMS[self._plan.replicas]), self.rng.choice(_MOMENTS)
        if moment != "start":
            await self.soon(self.sources.polled.is_set)
            await self.soon(lambda: len(self.sources.unfinished) < _MOST_UNFINISHED, 10)
        await self.play(self._plan.telegrams_per_kill)
        moment = await self.moment(moment)
        others = [replica for replica in self.cluster.replicas if replica is not self.poller]
        victims = {"store": [], "all": self.cluster.replicas, "other replica": others}.get(
            victim, [self.poller]
        )
        self._note(f"kill -9: {victim}, at {moment}")
        await self.cluster.kill(victims, store=victim in ("store", "all"))
        self.sources.polled.clear()
        self.dealt.update(("kills", f"kill: {victim}", f"kill at: {moment}"))

    async def moment(self, kind):
        """Wait for such a moment. Returns what it turned out to be."""
        trigger = {"download": self.sources.downloading, "delivery": self.receivers.delivering}.get(kind)
        if trigger is None:
            await asyncio.sleep(self.rng.uniform(0, 1.5))
            return "any time" if self.sources.polled.is_set() else "start"
        trigger.clear()
        try:
            await asyncio.wait_for(trigger.wait(), 3)
        except TimeoutError:
            return "any time"
        await asyncio.sleep(self.rng.random() ** 2 * 0.05)
        return kind

    @property
    def poller(self):
        return next(replica for replica in self.cluster.replicas if replica.name == self.sources.poller)

    def be_flaky(self, flaky):
        self.sources.flaky = self.receivers.flaky = flaky and "wrong_answers" in self._plan.faults

    def require(self, condition, complaint):
        if not condition:
            self._note(complaint)
            self._result.complaints.append(complaint)

    async def play(self, count, *, seconds=0):
        for _ in range(count):
            if series := self.weather.choose():
                await self.sources.issue(series)
            await asyncio.sleep(seconds / count)

    async def play_until(self, condition):
        with suppress(TimeoutError):
            async with asyncio.timeout(self._plan.patience):
                while not condition():
                    await self.play(1, seconds=0.5)
        return condition()

    async def soon(self, condition, seconds=None):
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds or self._plan.patience):
                while not (found := condition()):
                    await asyncio.sleep(0.05)
                # Asked again, it might have ceased to hold: a route's recovery queues a health event.
                return found
        return condition()

    async def all_up(self):
        """Until then, a signal would end a daemon that has yet to install its handlers."""

        def serving(replica):
            return "Status page" in replica.log.rpartition(replica.STARTING)[2]

        self.sources.polled.clear()
        up = await self.soon(
            lambda: self.sources.polled.is_set() and all(map(serving, self.cluster.replicas))
        )
        assert up, "the daemons did not start"

    async def all_acquainted(self):
        """Each replica knows the routes of the others only from their heartbeats."""
        await self.all_up()
        if len(self.cluster.replicas) > 1:
            await asyncio.sleep(3 * BEAT_SECONDS)

    async def caught_up(self):
        if not await self.soon(lambda: not self.sources.unfinished):
            self.require(False, f"never dealt with: {', '.join(self.sources.unfinished)[:500]}")
            self.sources.unfinished.clear()

    async def settle(self):
        """End every fault, and wait until all is delivered."""
        self._note("settling")
        await self._end_spells()
        self.be_flaky(False)
        await self.all_up()
        await self.caught_up()
        store, receivers = self.cluster.store, self.receivers
        receivers.refusing = False

        def delivered():
            return store.hget("keiho:meta", "ready") and not store.exists("keiho:busy", "keiho:snapshots")

        self.require(await self.soon(delivered), "the queues did not empty")
        for _, letter in store.xrange("keiho:dead"):
            event = json.loads(store.hget("keiho:payloads", letter["payload"]))
            refused = letter["route"] == "picky" and receivers.refuses(event)
            self.require(refused, f"a dead letter: {letter}")
        if store.xlen("keiho:dead"):
            await self.poller.command("deliveries", "resend", "--all")
            self.dealt["receiver: a dead letter is sent again"] += 1
            self.require(await self.soon(delivered) and not store.xlen("keiho:dead"), "the resend failed")

    async def _end_spells(self):
        await asyncio.gather(*self._spells.values())
        self._spells.clear()

    async def _follow_progress(self):
        def read(store):
            with store.pipeline() as transaction:
                return transaction.zmscore("keiho:seen", urls).hkeys("keiho:pending").execute()

        while True:
            await asyncio.sleep(0.2)
            if (urls := list(self.sources.unfinished)) and (answer := self.cluster.ask(read)):
                self.sources.note_progress(
                    {url for url, at in zip(urls, answer[0], strict=True) if at}, answer[1]
                )

    async def _judge(self, known):
        result, store = self._result, self.cluster.store

        def failing():
            # The socket may rightly wait for minutes, and a new type never recovers.
            return [
                name for name in store.hkeys("keiho:health") if not name.startswith(("new_type", "dmdata"))
            ]

        self.require(await self.soon(lambda: not failing(), 40), f"checks still fail: {failing()}")
        await self.settle()
        with self.poller.store() as raw:
            assert_nothing_leaks(raw)
        stream = [json.loads(fields["event"]) for _, fields in self.stream + store.xrange("keiho:events")]
        stream = oracle.without_repeats(stream, self.may_come_again)
        result.products.update(change.cell.product for event in stream for change in oracle.changes_of(event))
        result.checks.update(c["check"].partition(":")[0] for c in self.receivers.checks() if not c["ok"])
        self.require(
            result.checks["new_type"] or not self.dealt["JMA: a new type"], "no new type was reported"
        )
        result.tallies["stream"] = oracle.judge_stream(self.weather.scenes, known, stream)
        for name, interest in INTERESTS.items():
            result.tallies[name] = oracle.judge_route(
                stream, interest, self.receivers.heard[name], self.may_come_again
            )
        truth = oracle.final_picture(self.weather.scenes)
        for name in ("all", "small"):
            picture = oracle.picture_of(INTERESTS[name], self.receivers.heard[name].accepted)
            wrong = oracle.differences(picture, truth).values()
            self.require(not wrong, f"in the end, at route {name}: {'; '.join(wrong)[:500]}")
        if not result.passed:
            heard = {name: heard.accepted for name, heard in self.receivers.heard.items()}
            (self._folder / "events.json").write_text(json.dumps({"stream": stream, **heard}))

    async def _long_stop(self):
        """Eight days later, with a tsunami warning of which the feeds say nothing any more."""
        heard, scenes = self.receivers.heard["all"].accepted, self.weather.tsunami.scenes
        while not any(scenes[-1].says.values()):
            await self.sources.issue(self.weather.tsunami)
        await self.settle()
        self.cluster.signal(signal.SIGSTOP)
        self.jma.pass_time(timedelta(days=8))
        self.jma.publish(Built("VXSE62", "010000", self.jma.now(), b""))
        self.jma.shorten(1)
        for replica in self.cluster.replicas:
            replica.set_clock(self.jma.clock_ahead)
        self._note("long_stop")
        before = len(heard)
        await self.cluster.kill(self.cluster.replicas, store=True)
        self.dealt["host: stopped for eight days"] += 1
        found = await self.soon(lambda: [e["data"] for e in heard[before:] if e["type"] == "keiho.snapshot"])
        coasts = [entry for data in found[:1] for entry in data["in_force"] if entry["product"] == "tsunami"]
        doubted = coasts and all(entry.get("unconfirmed") for entry in coasts) and not found[0]["complete"]
        self.require(doubted, "after eight days, the tsunami warning was not named as unconfirmed")

    def _note(self, line):
        for replica in self.cluster.replicas:
            replica.note(f"== {self.jma.now():%T} {line}")

    def _read_logs(self):
        for replica in self.cluster.replicas:
            log = replica.log
            self.require(
                "\n    Traceback" not in log and "\nTraceback" not in log,
                f"{replica.name} logged a traceback",
            )
            secrets = (
                [self.relay.key, *(socket.ticket for socket in self.relay.sockets)] if self.relay else ()
            )
            self.require(not any(secret in log for secret in secrets if secret), "a secret was logged")
