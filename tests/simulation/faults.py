"""The faults. Those of one lane follow each other, and the lanes run side by side."""

import asyncio
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

from aiohttp import web

from consumer.demo.builder.envelope import Built
from tests.chaos.oracle import changes_of
from tests.simulation.checker.record import Fault, Version
from tests.simulation.receivers import ODD_SUCCESSES, Heard
from tests.simulation.routes import ADDRESSES, FALLBACKS, FUKUI, THRESHOLDS

_FEEDS = ("regular", "extra", "eqvol", "other")
_DAY = 86400
_TAKEOVER = 12
"""Seconds until the others have the lease and the routes of a replica that has gone."""
_RELOAD = 8
_RECEIVER_FAULTS = {
    "webhook": (503, 503, 500, 403, 429, "hang", "reset", "slow", "accepted, but 504"),
    "slack": (503, 503, 429, "hang", "accepted, but 504"),
    "ntfy": (503, 503, "hang"),
    "email": ("451 Later",),
    "mqtt": (),
}


@contextmanager
def noted(run, kind, target="", how=None):
    fault = Fault(kind, target, how, run.world.time)
    run.record.faults.append(fault)
    run.world.note(f"== {kind} {target} {how or ''}")
    yield fault
    fault.end = run.world.time
    run.world.note(f"== end of {kind} {target}")


@contextmanager
def _absent(run, daemon, how):
    """With another replica, work stops only until that one has taken over."""
    with noted(run, "replica", daemon.name, how), noted(run, "down", daemon.name) as down:
        yield
    if len(run.world.daemons) > 1:
        down.end = min(down.end, down.start + _TAKEOVER)


def _victim(run):
    leaders = [daemon for daemon in run.world.daemons if daemon.leads]
    return run.rng.choice(leaders + run.world.daemons)


async def _restart(run, daemon):
    daemon.start()
    await run.world.until(lambda: daemon.running)
    await asyncio.sleep(3)


async def kill(run):
    for _ in range(run.rng.choice((1, 1, 4))):
        await run.busy_moment()
        daemon = _victim(run)
        with _absent(run, daemon, "killed"):
            daemon.kill()
            await asyncio.sleep(run.rng.choice((0, 1, run.a_while())))
            await _restart(run, daemon)


async def stop(run):
    await run.busy_moment()
    daemon = _victim(run)
    with _absent(run, daemon, "stopped"):
        await daemon.stop()
        await asyncio.sleep(run.a_while())
        await _restart(run, daemon)


async def kill_all(run):
    await run.busy_moment()
    with noted(run, "down", "all"):
        for daemon in run.world.daemons:
            daemon.kill()
        await asyncio.sleep(run.a_while())
        for daemon in run.rng.sample(run.world.daemons, len(run.world.daemons)):
            await _restart(run, daemon)
        await asyncio.sleep(_TAKEOVER)


async def pause(run):
    await run.busy_moment()
    daemon = _victim(run)
    with _absent(run, daemon, "paused"):
        await daemon.pause(run.a_while(), suspend=run.rng.random() < 0.5)


async def store_down(run):
    await run.busy_moment()
    how = run.rng.choice(("refused", "silent", "full"))
    with noted(run, "store", how=how):
        run.world.store.fail(how)
        await asyncio.sleep(run.a_while())
        run.world.store.mend()


async def store_replies_lost(run):
    """A write is made, and the connection breaks before its reply."""
    with noted(run, "replica", "all", "loses replies"):
        run.world.store.loses_reply = lambda command: command[0] == b"EVALSHA" and run.rng.random() < 0.15
        await asyncio.sleep(run.a_while())
        run.world.store.loses_reply = lambda command: False


async def store_lost(run):
    """It is emptied, or goes back to a copy."""
    await asyncio.sleep(_TAKEOVER)
    with noted(run, "store lost", how=run.rng.choice(("emptied", "rolled back"))) as fault:
        copy = run.world.store.copy() if fault.how == "rolled back" else ()
        await asyncio.sleep(run.rng.uniform(5, 60) * bool(copy))
        await run.busy_moment()
        run.world.note("the store loses its writes")
        run.world.store.roll_back(copy)
        if copy:
            run.record.rollbacks.append((fault.start, run.world.time))
        await asyncio.sleep(30)


async def cut_off_from_store(run):
    await run.busy_moment()
    daemon = _victim(run)
    with _absent(run, daemon, "cut off from the store"):
        run.world.store.fail(run.rng.choice(("refused", "silent")), daemon)
        await asyncio.sleep(run.a_while())
        run.world.store.mend(daemon)
        await asyncio.sleep(5)


async def cut_off_from_jma(run):
    daemon, port = _victim(run), int(run.world.jma.origin.rpartition(":")[2])
    with noted(run, "replica", daemon.name, "cut off from JMA"), noted(run, "cut off", daemon.name) as fault:
        run.world.network.cut(port, "refused", daemon.name)
        await asyncio.sleep(run.a_while())
        run.world.network.cut(port, None, daemon.name)
    # A leader with a socket keeps the lease.
    if not run.relay:
        fault.end = min(fault.end, fault.start + 120)


async def reload(run):
    """Most often of a route whose receiver is broken, so that it has a queue."""
    rng, lines = run.rng, [line for line in run.routed if line.name not in ("monitor", *FALLBACKS)]
    broken = [line for line in lines if run.receivers[line.name].fault or line.name in run.greylisting]
    line = rng.choice(broken * 4 + lines)
    await _reload(run, line, _edited(rng, line))


async def reload_during_a_fallback(run):
    """By chance alone, the two would hardly ever meet."""
    lines = [
        line for line in run.routed if line.route and line.route.fallback and line.name not in run.broken
    ]
    if lines:
        line = run.rng.choice(lines)
        others = (replace(line.route, fallback=name) for name in ("", *FALLBACKS))
        renamed = replace(line.route, name=f"{line.name}-{len(line.versions)}")
        with _broken(run, line, run.rng.choice((503, "refused", "hang"))):
            await asyncio.sleep(run.rng.uniform(90, 240))
            await _reload(run, line, run.rng.choice([None, renamed, *others]))
            await asyncio.sleep(run.a_while())


async def _reload(run, line, route):
    rng = run.rng
    with noted(run, "reload", line.name, route or "removed") as fault:
        line.versions.append(Version(route, fault.start, fault.start))
        for daemon in rng.sample(run.world.daemons, len(run.world.daemons)):
            daemon.reload(routes=run.routes())
            await asyncio.sleep(rng.uniform(0, 20) * (len(run.world.daemons) > 1))
        await asyncio.sleep(_RELOAD)
    line.versions[-1] = Version(route, fault.start, fault.end)


def _edited(rng, line):
    route = line.route
    if not route:
        return line.versions[0].route
    edits = [None, *[replace(route, name=f"{line.name}-{len(line.versions)}")] * 3]
    if route.towns:
        edits.append(replace(route, towns=tuple(rng.sample(FUKUI[:5], rng.randint(1, 2)))))
        edits.append(replace(route, least=rng.choice(THRESHOLDS)))
    if line.sink == "webhook":
        edits.append(replace(route, url_suffix=f"?v={len(line.versions)}"))
        edits.append(replace(route, fallback=rng.choice(("", *FALLBACKS))))
    return rng.choice(edits)


async def half_written_reload(run):
    """It is cut within a line, or empty, and changes nothing."""
    daemon = _victim(run)
    whole = daemon.config.read_bytes()
    with noted(run, "bad reload", daemon.name):
        daemon.config.write_bytes(
            whole[: int(run.rng.choice((0, run.rng.random())) * len(whole))].rstrip()[:-1]
        )
        daemon.hang_up()
        await asyncio.sleep(run.rng.uniform(1, 20))
        daemon.config.write_bytes(whole)
        daemon.hang_up()
        await asyncio.sleep(_RELOAD)


async def feeds_broken(run):
    feed = run.rng.choice(("all", "all", "extra", *_FEEDS))
    how = run.rng.choice(("503", "404", "html", "empty", "reset", "hang", "stuck"))
    names = [f"{name}.xml" for name in (_FEEDS if feed == "all" else [feed])]
    with noted(run, "feeds", feed, how):
        if how == "stuck":
            for name in names:
                run.world.jma.stick(name)
        else:
            run.sources.broken |= dict.fromkeys(names, how)
        await asyncio.sleep(run.a_while())
        run.sources.broken.clear()
        error = run.world.jma.date_error
        run.world.jma.mend()
        run.world.jma.date_error = error


async def long_feeds_broken(run):
    with noted(run, "long feeds", how=run.rng.choice(("503", "404", "html", "empty listing"))) as fault:
        run.sources.broken |= {f"{name}_l.xml": fault.how for name in _FEEDS}
        await asyncio.sleep(run.a_while())
        run.sources.broken.clear()


async def telegrams_spoiled(run):
    run.sources.spoiling = run.rng.choice((0.2, 0.6))
    await asyncio.sleep(run.a_while())
    run.sources.spoiling = 0


async def wrong_date(run):
    with noted(run, "clock", "Date", run.rng.choice((30 * _DAY, 7200, 600, -600, -_DAY))) as fault:
        run.world.jma.date_error = timedelta(seconds=fault.how)
        await asyncio.sleep(run.a_while())
        run.world.jma.date_error = timedelta()
    await asyncio.sleep(70)


async def wrong_local_clock(run):
    daemon = _victim(run)
    with noted(run, "clock", daemon.name, run.rng.choice((3 * _DAY, 3600, -3600, -3 * _DAY))) as fault:
        daemon.clock_error = fault.how
        await asyncio.sleep(run.a_while())
        daemon.clock_error = 0
    await asyncio.sleep(70)


async def wrong_store_clock(run):
    with noted(run, "clock", "store", run.rng.choice((3600, 30, -30, -3600))) as fault:
        await _step_store_clock(run, fault.how)
        await asyncio.sleep(run.a_while())
        await _step_store_clock(run, 0)


async def _step_store_clock(run, error):
    """A step may end the lease."""
    with noted(run, "replica", "all", "may lose the lease"):
        run.world.store.clock_error = error
        await asyncio.sleep(3)


def _free_line(run, *sinks):
    lines = [line for line in run.routed if line.name != "monitor" and line.name not in run.broken]
    return run.rng.choice([line for line in lines if not sinks or line.sink in sinks])


@contextmanager
def _broken(run, line, how, kind="receiver"):
    run.broken.add(line.name)
    with noted(run, kind, line.name, how):
        run.receivers[line.name].fail(how)
        yield
        run.receivers[line.name].mend()
    run.broken.remove(line.name)


async def receiver_broken(run):
    line = _free_line(run)
    with _broken(run, line, run.rng.choice(("refused", "silent", *_RECEIVER_FAULTS[line.sink]))):
        await asyncio.sleep(run.a_while())


async def odd_success(run):
    """It is a success, so it excuses nothing."""
    with _broken(run, _free_line(run, "webhook"), run.rng.choice(list(ODD_SUCCESSES)), "odd success"):
        await asyncio.sleep(run.a_while())


async def event_refused(run):
    """The next change event, and whatever is left of it later."""
    line, refused = _free_line(run, "webhook"), set()
    receiver = run.receivers[line.name]

    def refuses(body):
        changes = changes_of(Heard(0, body).event)
        refused.update(() if refused else changes)
        return 400 if refused.intersection(changes) else usual(body)

    run.broken.add(line.name)
    with noted(run, "refusal", line.name):
        usual, receiver.refuses = receiver.refuses, refuses
        await asyncio.sleep(run.a_while())
        receiver.refuses = usual
    run.broken.remove(line.name)


async def address_put_off(run):
    """Or, for less than a minute, wrongly refused."""
    replies, reply = run.receivers["mail"].replies, run.rng.choice(("450 Greylisted", "550 No such user"))
    with noted(run, "address", ADDRESSES[1], reply):
        run.greylisting.add("mail")
        replies[ADDRESSES[1]] = reply
        await asyncio.sleep(run.a_while() if reply < "5" else 45)
        del replies[ADDRESSES[1]]
        run.greylisting.clear()
    await asyncio.sleep(0 if reply < "5" else 120)


async def queue_deleted(run):
    """By hand, while it holds events."""
    for line in run.routed:
        is_fit = line.route and line.name != "monitor" and line.sink == "webhook"
        if is_fit and run.world.store.client.delete(f"keiho:outbox:{line.route.name}"):
            with noted(run, "queue lost", line.name):
                return


async def new_type(run):
    telegram, jma = Built("VXKP50", "300000", run.world.now(), b""), run.world.jma
    run.record.settings["lasting_checks"].add("new_type:VXKP50")
    with noted(run, "new type"):
        jma.list_entry(jma.host(telegram), telegram, title="新しい電文")


async def socket_broken(run):
    async def refuse(_):
        return web.Response(status=503, text="<html>Sorry</html>")

    how = run.rng.choice(("closed", "silent", "refused"))
    with noted(run, "socket", how=how):
        if how == "silent":
            run.relay.fall_silent()
        else:
            run.relay.intercept = refuse if how == "refused" else None
            await run.relay.close(run.rng.choice((None, 4503, 4891)))
        await asyncio.sleep(run.a_while())
        run.relay.intercept = None


def lanes(run):
    """Each seed leaves some faults out, so that the others come often and meet."""
    replicas = len(run.world.daemons) > 1
    host = [kill, stop, kill_all, pause, store_down, store_replies_lost]
    host += [reload, reload, half_written_reload, reload_during_a_fallback]
    host += [cut_off_from_store, cut_off_from_jma] * replicas
    host += [store_lost, queue_deleted] * (run.rng.random() < 0.3)
    receivers = [receiver_broken, receiver_broken, receiver_broken, event_refused, odd_success]
    every = [
        host,
        [feeds_broken, feeds_broken, long_feeds_broken],
        [telegrams_spoiled, telegrams_spoiled, new_type],
        [wrong_date, wrong_local_clock, wrong_store_clock],
        receivers,
        receivers,
        [address_put_off] * ("mail" in run.receivers),
        [socket_broken] * bool(run.relay),
    ]
    chosen = ([fault for fault in lane if run.rng.random() < 0.6] for lane in every)
    return [lane for lane in chosen if lane and run.rng.random() < 0.8]
