"""The faults that last a while. A spell goes on behind the kills; an act has the stage to itself."""

import asyncio
import json
import signal
from contextlib import suppress
from datetime import timedelta

import redis
from aiohttp import web

from consumer.demo.builder.envelope import Built
from consumer.store.membership import BEAT_SECONDS
from tests.chaos.oracle import changes_of
from tests.chaos.receivers import INTERESTS

_FEEDS = ("regular", "extra", "eqvol", "other")
_DAY = timedelta(days=1)
_SUSPEND = timedelta(minutes=80)
"""Longer than a tornado advisory lasts."""


async def _a_while(run, longest=4):
    await asyncio.sleep(run.rng.uniform(2, longest))


async def wrong_date(run):
    label, error = run.rng.choice((("30 days ahead", 30 * _DAY), ("a day behind", -_DAY)))
    with run.sources.lasting(f"clock: Date is {label}", [f"{feed}.xml" for feed in _FEEDS]):
        run.jma.date_error = error
        await _a_while(run, 6)
        run.jma.date_error = timedelta()


async def wrong_local_clock(run):
    replica = run.rng.choice((run.poller, *run.cluster.replicas))
    label, error = run.rng.choice((("3 days ahead", 3 * _DAY), ("3 days behind", -3 * _DAY)))
    replica.set_clock(run.jma.clock_ahead + error)
    run.dealt[f"clock: the local one is {label}"] += 1
    await _a_while(run, 6)
    replica.set_clock(run.jma.clock_ahead)


async def broken_feed(run):
    feed, fault = run.rng.choice(_FEEDS[:3]), run.rng.choice(("stuck", "stuck", "half", "html", "503"))
    label = f"JMA: for seconds, a feed is {fault}"
    with run.sources.lasting(label, [f"{feed}.xml"], delays_warnings=feed == "extra"):
        run.jma.stick(f"{feed}.xml") if fault == "stuck" else run.jma.spoil(f"{feed}.xml", fault)
        await _a_while(run, 6)
        error = run.jma.date_error
        run.jma.mend()
        run.jma.date_error = error


async def no_telegrams(run):
    run.sources.spoil_all(4)
    await _a_while(run)
    run.sources.spoil_all(0)


async def new_type(run):
    telegram = Built("VXKP50", "300000", run.jma.now(), b"")
    run.jma.list_entry(run.jma.host(telegram), telegram, title="新しい電文")
    run.dealt["JMA: a new type"] += 1


async def receiver_down(run):
    name = run.rng.choice(list(INTERESTS))
    run.receivers.down.add(name)
    await _a_while(run, 15)
    run.receivers.down.remove(name)


async def receiver_slow(run):
    name = run.rng.choice(list(INTERESTS))
    run.receivers.slow.add(name)
    await _a_while(run, 10)
    run.receivers.slow.remove(name)


async def socket_closed(run):
    code = run.rng.choice((None, 4503, 4891, 4640, 4641))
    if await run.soon(lambda: run.relay.connected):
        run.dealt[f"DMDATA: closed with {code or 'no message'}"] += 1
        await run.relay.close(code)


async def socket_silent(run):
    if await run.soon(lambda: run.relay.connected):
        run.dealt["DMDATA: the line falls silent"] += 1
        run.relay.fall_silent()


async def api_failing(run):
    status = run.rng.choice((429, 500, 503))

    async def fail(_):
        run.dealt[f"DMDATA: the API answers {status}"] += 1
        return web.Response(status=status, text="<html>Sorry</html>")

    run.relay.intercept = fail
    await run.relay.close()
    await _a_while(run)
    run.relay.intercept = None


async def sockets_in_use(run):
    other = run.relay.occupy("another program")
    await run.relay.close()
    asked = run.relay.requests["POST /v2/socket"]
    await _a_while(run, 6)
    run.dealt["DMDATA: all connections are in use"] += run.relay.requests["POST /v2/socket"] - asked
    run.require(other.status == "open", "another program's socket was closed")
    other.status = "closed"


async def account_refused(run):
    """keiho then waits for minutes, or until its next start."""
    fault = run.rng.choice((4807, 4808, 401, 402))
    if not await run.soon(lambda: run.relay.connected):
        return
    run.dealt[f"DMDATA: the account ends with {fault}"] += 1
    key, contracts = run.relay.key, run.relay.contracts
    run.relay.key = "another" if fault == 401 else key
    run.relay.contracts = set() if fault in (402, 4807) else contracts
    await run.relay.close(fault if fault > 4000 else None)
    await _a_while(run)
    run.relay.key, run.relay.contracts = key, contracts


async def gap(run):
    """More is listed between two polls than a short feed holds."""
    await run.play(4)
    await run.sources.all_listed()
    run.sources.await_all()
    run.dealt["JMA: a telegram is only in the long feed"] += len(run.sources.unfinished)
    with run.sources.lasting("JMA: a long feed is read after a gap", ["_l.xml"], delays_warnings=True):
        run.sources.crowd_out()
        await run.caught_up()


async def unread_pipes(run):
    for replica in run.cluster.replicas:
        replica.fill_pipe()
    run.dealt["host: nobody reads stdout and stderr"] += 1
    heard = len(run.receivers.heard["all"].accepted)
    flowing = await run.play_until(lambda: len(run.receivers.heard["all"].accepted) > heard + 12)
    run.require(flowing, "deliveries stopped while nobody read the pipes")
    for replica in run.cluster.replicas:
        replica.read_pipe()


async def broken_reload(run):
    await run.all_up()
    for part in (0, run.rng.uniform(0.3, 0.95)):
        replica = run.rng.choice((run.poller, *run.cluster.replicas))
        whole = replica.config.read_bytes()
        replica.config.write_bytes(whole[: int(part * len(whole))])
        replica.process.send_signal(signal.SIGHUP)
        run.dealt[f"reload: the file is {'half written' if part else 'empty'}"] += 1
        await run.play(4, seconds=1.5)
        replica.config.write_bytes(whole)
    await run.play(4, seconds=1)


async def rolling_reload(run):
    """One route gets a new URL and another a new name, on one replica after the other."""
    await run.all_up()
    routes = {route["name"]: route for route in run.cluster.replicas[0].settings["routes"]}
    routes["fukui"] = routes["fukui"] | {"url": routes["fukui"]["url"] + "?new"}
    routes["grave"] = routes["grave"] | {"name": "graver"}
    for replica in run.rng.sample(run.cluster.replicas, len(run.cluster.replicas)):
        replica.configure(routes=list(routes.values()))
        replica.process.send_signal(signal.SIGHUP)
        run.dealt["reload: a route is renamed, and another has a new URL"] += 1
        await run.play(8, seconds=3)


async def differing_replicas(run):
    await run.all_acquainted()
    replica, routes = run.poller, run.poller.settings["routes"]
    for listed, seconds in (([route for route in routes if route["name"] != "fukui"], 7), (routes, 2)):
        replica.configure(routes=listed)
        replica.process.send_signal(signal.SIGHUP)
        await run.play(2 * seconds, seconds=seconds)
    run.dealt["replicas: the polling one lacks a route"] += 1


async def paused_replica(run):
    await run.all_up()
    replica, run.receivers.pausing = run.poller, True
    await run.play(6)
    await run.moment("delivery")
    replica.process.send_signal(signal.SIGSTOP)
    run.dealt["replicas: the polling one is paused until it is taken for dead"] += 1
    run.require(await run.play_until(lambda: run.poller is not replica), "nobody took the lease over")
    await run.play(4, seconds=2)
    replica.process.send_signal(signal.SIGCONT)
    await run.play(4, seconds=2)
    run.receivers.pausing = False


async def poller_cut_off(run):
    await run.all_up()
    replica, heard = run.poller, run.receivers.heard["all"].accepted
    enough = len(heard) + 25

    def relieved():
        """With its socket up, it rightly keeps the lease."""
        return run.poller is not replica or (run.relay and run.relay.connected and len(heard) > enough)

    with run.sources.lasting("", [], delays_warnings=True):
        run.sources.cut_off = replica.name
        run.require(await run.play_until(relieved), "alerts stopped, though a replica could reach JMA")
        run.sources.cut_off = None


async def refused_event(run):
    """It stays refused until the run is next settled."""
    receivers, reports = run.receivers, len(run.receivers.checks())
    await run.all_up()
    receivers.refusing, receivers.refused, receivers.passed_over = True, None, False
    await run.play_until(lambda: receivers.refused)
    run.require(await run.play_until(lambda: receivers.passed_over), "a refused event blocks later ones")

    def reported():
        return any(c["check"] == "route:picky" and not c["ok"] for c in receivers.checks()[reports:])

    def kept():
        payloads = run.cluster.ask(lambda store: store.hvals("keiho:payloads")) or ()
        return any(receivers.refuses(json.loads(payload)) for payload in payloads)

    run.require(await run.play_until(reported), "a refused event was not reported")
    run.require(await run.soon(kept), "a refused event cannot be sent again")


async def suspend(run):
    """Meanwhile one advisory is renewed, as only the long feed says, and another runs out."""
    await run.all_up()
    await run.caught_up()
    run.cluster.signal(signal.SIGSTOP)
    for _ in range(2):
        run.jma.pass_time(_SUSPEND / 2)
        renewal = run.weather.issue(run.weather.tornado, run.jma.now())
        renewal.awaited = True
        run.sources.publish(renewal, short=False)
    run.weather.lapse()
    for replica in run.cluster.replicas:
        replica.set_clock(run.jma.clock_ahead)
    await asyncio.sleep(2)
    run.cluster.signal(signal.SIGCONT)
    run.dealt["host: suspended for 80 minutes"] += 1
    await run.caught_up()


async def lost_store(run):
    """With nothing queued, since what only the store holds is gone with it."""
    await run.settle()
    # Only what was committed since the last heartbeat may be told again.
    await asyncio.sleep(2 * BEAT_SECONDS)
    earlier = run.cluster.store.xlen("keiho:events")
    await run.play(6)
    await run.sources.all_listed()
    await run.moment("download")
    while True:
        with suppress(redis.WatchError), run.cluster.store.pipeline() as transaction:
            transaction.watch("keiho:busy")
            if not transaction.exists("keiho:busy"):
                transaction.multi()
                entries, _ = transaction.xrange("keiho:events").flushall().execute()
                break
        await asyncio.sleep(0.01)
    run.stream += entries
    for _, fields in entries[earlier:]:
        run.may_come_again.update(changes_of(json.loads(fields["event"])))
    run.dealt["store: lost under a running daemon"] += 1
    await run.play(6, seconds=1)
    rebuilt = await run.soon(lambda: run.cluster.store.hget("keiho:meta", "ready"))
    run.require(rebuilt, "the lost store was not rebuilt")
    await run.settle()
    run.be_flaky(True)


SPELLS = [wrong_date, wrong_local_clock, broken_feed, no_telegrams, new_type, receiver_down, receiver_slow]
DMDATA_SPELLS = [socket_closed, socket_silent, api_failing, sockets_in_use, account_refused]
ACTS = [gap, unread_pipes, broken_reload, rolling_reload, refused_event, suspend, lost_store]
REPLICA_ACTS = [differing_replicas, paused_replica, poller_cut_off]
NAMES = [
    *("wrong_answers", "size_limit", "odd_successes"),
    *(fault.__name__ for fault in (*SPELLS, *DMDATA_SPELLS, *ACTS, *REPLICA_ACTS)),
    "long_stop",
]
