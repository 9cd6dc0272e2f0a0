"""Takes each step of the state through diff, routing and the atomic commit, one at a time."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import chain
from typing import TypeAlias, TypeVar

from msgspec import structs

from consumer import machine, metrics
from consumer.acknowledgements.escalator import Escalator
from consumer.clock import Clock
from consumer.delivery import fallback
from consumer.delivery.dispatcher import Dispatcher
from consumer.events import ChangeEvent, Doubt, SnapshotData, SnapshotEvent, snapshot_event
from consumer.priorities import ORDINARY, URGENT, priority_of
from consumer.reports.reports import Reports
from consumer.routing.router import Router
from consumer.scheduler import paced
from consumer.semaphore import GivingWayError, PrioritySemaphore
from consumer.situation import Situation, by_filter
from consumer.state import diff
from consumer.state.draft import Outcome
from consumer.state.state import State
from consumer.store import history, journal, upkeep
from consumer.store.connection import Store, patiently
from consumer.store.copies import OwedSnapshot
from consumer.store.doubts import NOT_READY, lasting
from consumer.store.journal import Commit, Encoded, Fence, Mark
from consumer.store.mirror import Mirror
from handlers.registry import Parsed

log = logging.getLogger(__name__)

_TRIM_AFTER_BYTES = 500_000
_SNAPSHOTS_PER_COMMIT = 500
_MANY_READINGS = 1000
_MOST_INTERRUPTIONS = 3

_T = TypeVar("_T")
_Preparing: TypeAlias = AbstractAsyncContextManager[None]
"""Goes around the part of a turn that writes nothing, and may be interrupted."""


class Committer:
    def __init__(
        self,
        *,
        store: Store,
        mirror: Mirror,
        replica: str,
        clock: Clock,
        router: Callable[[], Router],
        dispatcher: Dispatcher,
        doubts: Callable[[], Sequence[Doubt]],
        rehearsal: bool,
    ) -> None:
        self._store = store
        self._mirror = mirror
        self._replica = replica
        self._clock = clock
        self._router = router
        self._dispatcher = dispatcher
        self._doubts = doubts
        self._left_in_doubt: set[str] = set()
        """The routes whose last snapshot could not be sure. They get another once it can."""
        self._rehearsal = rehearsal
        self._reports = Reports(
            state=lambda: mirror.states[False], router=router, clock=clock, rehearsal=rehearsal
        )
        self.escalator = Escalator(store, clock, router, self._present)
        self._caught_up = False
        self._turns = PrioritySemaphore(1, dispatcher.way.delay)
        self._untrimmed = 0
        self.overtaken = asyncio.Event()
        """The stored state is not the one in memory. Nothing more is written; the caller starts again."""

    async def telegram(self, parsed: Parsed, url: str, quiet: bool = False) -> bool:
        """Returns whether it changed what is in force."""
        work = partial(self._commit, parsed, url, quiet)
        outcome, fresh = await self._in_turn(priority_of(parsed.handler), work)
        if self._untrimmed > _TRIM_AFTER_BYTES:
            # A storm can fill the event stream faster than the regular upkeep empties it.
            self._untrimmed = 0
            await patiently(lambda: upkeep.trim(self._store, self._clock.at_least()))
        metrics.TELEGRAMS.labels(parsed.origin.code, "committed" if fresh else "duplicate").inc()
        metrics.SOURCE_TELEGRAMS.labels(parsed.origin.source).inc(fresh)
        changes = sum(len(event.data.changes) for event in outcome.events) if fresh else 0
        if changes and not quiet:
            log.info("%s %s: %d changed", parsed.origin.code, parsed.origin.title, changes)
            if not parsed.stamp.direct:
                metrics.REPAIRS.inc(changes)
        return changes > 0

    async def _in_turn(self, priority: float, work: Callable[[_Preparing], Awaitable[_T]]) -> _T:
        """Until it writes, the work gives way to a tsunami. It then begins again, ahead of its equals."""
        for _ in range(0 if priority == URGENT else _MOST_INTERRUPTIONS):
            with suppress(GivingWayError):
                async with self._turns.turn(priority):
                    return await work(self._turns.giving_way_to(URGENT))
            priority = URGENT + 0.5
        async with self._turns.turn(priority):
            return await work(nullcontext())

    async def _commit(
        self, parsed: Parsed, url: str, quiet: bool, preparing: _Preparing
    ) -> tuple[Outcome, bool]:
        drill, now = parsed.origin.drill, self._clock.at_least()
        self._dispatcher.way.take(priority_of(parsed.handler))
        # First, or what ran out before the telegram would be reported as lifted by it.
        await self._sweep_ledgers(parsed, parsed.stamp.at, quiet)
        step = partial(diff.diff, self._mirror.states[drill], parsed, now)
        async with preparing:
            # Nothing else writes to the state during this turn. After it, a thread's result is dropped.
            bulky = len(parsed.report.readings) > _MANY_READINGS
            outcome = await asyncio.to_thread(step) if bulky else step()
            commit = await self._routed(outcome, drill, quiet, parsed)
            prepared = await self._prepare(
                replace(commit, mark=Mark(url, parsed.digest, int(now.timestamp())))
            )
        fresh = await self._write_prepared(prepared)
        if quiet:
            # What was never announced must not be announced as over.
            await self._sweep_ledgers(parsed, now, quiet)
        return outcome, fresh

    async def sweep(self, until: datetime, *, quiet: bool = False) -> None:
        """End what had run out by then."""
        for drill in self._mirror.states:
            while await self._in_turn(ORDINARY, partial(self._sweep_next, drill, until, quiet)):
                pass

    async def _sweep_next(self, drill: bool, until: datetime, quiet: bool, preparing: _Preparing) -> bool:
        state = self._mirror.states[drill]
        if (due := state.next_due()) is None or due > until:
            return False
        await self._step(partial(diff.sweep, state, due, until), drill, quiet, preparing)
        return True

    async def tidy(self) -> None:
        await self._step_each(diff.tidy)

    async def unconfirm(self) -> None:
        await self._step_each(diff.unconfirm)

    async def _step_each(self, step: Callable[[State, datetime], Outcome]) -> None:
        for drill, state in self._mirror.states.items():
            at_present = partial(step, state, self._clock.at_least())
            await self._in_turn(ORDINARY, partial(self._step, at_present, drill, False))

    async def _step(
        self, step: Callable[[], Outcome], drill: bool, quiet: bool, preparing: _Preparing
    ) -> None:
        async def make() -> Commit | None:
            # It may go through all Japan: every outlook moves on at the same hour.
            outcome = await asyncio.to_thread(step)
            return await self._routed(outcome, drill, quiet) if outcome.delta else None

        await self._make_and_write(make, preparing)

    async def report(self, *, caught_up: bool) -> None:
        """Queue the reports and corrections that are due."""
        async with self._turns.turn(ORDINARY):
            if delta := self._reports.upkeep():
                await self._write(Commit(delta=delta))
        if not self._reports.has_work:
            return
        async with self._turns.turn(ORDINARY):
            lacking = () if caught_up else (NOT_READY,)
            due = self._reports.take_due((*lacking, *self._doubts()), caught_up=caught_up)

        async def decide() -> Commit | None:
            present = self._situation((*lacking, *self._doubts()))
            return await self._reports.decide(due, present, self._mirror.versions[False])

        await self._in_turn(ORDINARY, partial(self._make_and_write, decide))
        for question in due:
            if commit := await self._reports.answer(question):
                async with self._turns.turn(ORDINARY):
                    await self._write(commit)

    async def escalate(self, *, caught_up: bool) -> None:
        """Enter answers in their requests, and take the steps that are due."""
        self._caught_up = caught_up
        if self.escalator.is_in_use:
            due = await self.escalator.due()

            async def advance() -> Commit | None:
                return await self.escalator.advance(due, self._mirror.versions[False])

            await self._in_turn(ORDINARY, partial(self._make_and_write, advance))

    async def _make_and_write(
        self, make: Callable[[], Awaitable[Commit | None]], preparing: _Preparing
    ) -> None:
        async with preparing:
            if not (commit := await make()):
                return
            prepared = await self._prepare(commit)
        await self._write_prepared(prepared)

    async def finish_commit(self) -> None:
        """Wait until no commit that has chosen its routes already is under way."""
        async with self._turns.turn(ORDINARY):
            pass

    async def check_store(self) -> None:
        """Notice a store that was emptied, restored or failed over to an older copy."""
        async with self._turns.turn(ORDINARY):
            if not await patiently(lambda: self._mirror.is_current(False)):
                self.overtaken.set()

    async def snapshot_everyone(self, *, complete: bool, meta: dict[str, str]) -> None:
        """Unless it is `complete`, the caller sees to another once the history has been read."""
        await self.sweep(self._clock.at_least(), quiet=True)
        async with self._turns.turn(ORDINARY):
            doubts = lasting(self._doubts())
            situation = self._situation(doubts if complete or doubts else (NOT_READY,))
            whole = self._snapshot(situation.everywhere().snapshot(), self._clock.now())
            commit = await self._snapshots(list(self._router().scopes), situation)
            await self._write(replace(commit, delta=self._reports.upkeep(), published=[whole], meta=meta))
            if not complete:
                self._left_in_doubt.clear()
        log.info("The state is built: %d in force in Japan", len(whole.data.in_force))

    async def snapshot_those_owed(self, *, ready: bool) -> None:
        owed = await patiently(lambda: self._store.members(self._store.keys.snapshots))
        if not (owed or self._left_in_doubt):
            return
        async with self._turns.turn(ORDINARY):
            scopes = self._router().scopes
            situation = self._situation((*(() if ready else (NOT_READY,)), *lasting(self._doubts())))
            self._left_in_doubt.intersection_update(scopes)
            now_sure = [name for name in self._left_in_doubt if not situation.passing_doubts(scopes[name])]
            names = sorted({*now_sure, *(name for name in owed if name in scopes or OwedSnapshot.of(name))})
            if names:
                await self._write(await self._snapshots(names[:_SNAPSHOTS_PER_COMMIT], situation))

    def _situation(self, doubts: Sequence[Doubt]) -> Situation:
        return Situation(self._mirror.states[False], doubts, self._router().table)

    def _present(self) -> Situation:
        return self._situation((*(() if self._caught_up else (NOT_READY,)), *self._doubts()))

    async def _snapshots(self, names: Sequence[str], situation: Situation) -> Commit:
        scopes = self._router().scopes
        owed = [scopes[name] for name in names if name in scopes and scopes[name].route.changes]

        def draw() -> list[tuple[SnapshotEvent, tuple[str, ...]]]:
            self._left_in_doubt.difference_update(names)
            self._left_in_doubt.update(s.route.name for s in owed if situation.passing_doubts(s))
            own = (
                (situation.of(alike[0]).snapshot(alike[0]), tuple(scope.route.name for scope in alike))
                for alike in by_filter(owed)
            )
            for_fallbacks = fallback.owed_snapshots(names, scopes, situation)
            return [(self._snapshot(data, now), routes) for data, routes in (*own, *for_fallbacks)]

        # In a storm, thousands of sites take longer than deliveries should wait.
        now = self._clock.now()
        return await self.escalator.accompany(
            Commit(queued=await asyncio.to_thread(draw), snapshots_sent=names)
        )

    def _snapshot(self, data: SnapshotData, now: datetime) -> SnapshotEvent:
        data = structs.replace(data, drill=self._rehearsal)
        return snapshot_event(self._mirror.versions[False], now.replace(microsecond=0), data)

    async def _sweep_ledgers(self, parsed: Parsed, until: datetime, quiet: bool) -> None:
        drill, now = parsed.origin.drill, self._clock.at_least()
        while step := diff.sweep_ledgers_of(self._mirror.states[drill], parsed, until, now):
            await self._write(await self._routed(step, drill, quiet))

    async def _routed(
        self, outcome: Outcome, drill: bool, quiet: bool, parsed: Parsed | None = None
    ) -> Commit:
        events, news = ([], ()) if quiet else (outcome.events, outcome.news)
        router = self._router()
        queued = [pair async for pair in paced(chain.from_iterable(map(router.select, news)))]
        queued = self._reports.after_decisions(queued, router, drill=drill)
        delta = outcome.delta | ({} if drill else self._reports.accompany(outcome, parsed, quiet=quiet))
        time = outcome.news[0].event.time if outcome.news else self._clock.at_least()
        steps = history.moves_of(self._mirror.states[drill], outcome.delta, time)
        moves = [move async for move in paced(steps)] if drill == self._rehearsal else []
        return await self.escalator.accompany(
            Commit(drill=drill, delta=delta, published=events, queued=queued, moves=moves)
        )

    async def _write(self, commit: Commit) -> None:
        await self._write_prepared(await self._prepare(commit))

    async def _prepare(self, commit: Commit) -> Encoded:
        fence = Fence(self._replica, self._mirror.versions[commit.drill], machine.token())
        return await journal.encoded(self._store, replace(commit, fence=fence), self._replica)

    async def _write_prepared(self, entry: Encoded) -> bool:
        """False if it was a duplicate. Waits for a store that is down."""
        commit = entry.commit
        result = await patiently(lambda: journal.write(self._store, entry))
        if result == "conflict":
            self.overtaken.set()
            # Keep the lock until cancelled, so that nothing behind is committed out of order.
            await asyncio.Future()
        if result == "duplicate":
            return False
        assert commit.fence
        self._mirror.states[commit.drill].apply(commit.delta)
        self._mirror.versions[commit.drill] = commit.fence.next
        self.escalator.committed(commit)
        self._dispatcher.committed(entry)
        self._untrimmed += sum(len(entry.bodies[event.id]) for event in commit.published)
        if not commit.drill:
            news = (event for event in commit.published if isinstance(event, ChangeEvent))
            metrics.count_changes((c.product, c.action) for event in news for c in event.data.changes)
        return True
