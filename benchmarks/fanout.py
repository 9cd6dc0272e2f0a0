"""One emergency to many routes."""

import asyncio

from benchmarks import country
from benchmarks.alertmanager import BINARY, HOW_TO_INSTALL, REST_SECONDS, alertmanager

ROUTES = 1000


def _routes(count):
    """Each follows the town of the emergency and another, so that few have the same filter."""
    towns, stricken = country.towns(), country.offices()[country.CHIBA][0]
    others = [town for town in towns if not town.code.startswith(stricken.code[:2])]
    return [{"areas": [stricken.code, others[number % len(others)].code]} for number in range(count)]


async def _emergency(rig, turn, count):
    await asyncio.sleep(REST_SECONDS)
    return await rig.time(country.emergency(rig.tick(), turn), count)


def _history(at):
    return [country.emergency(at, 1)]


async def beside_alertmanager(bench):
    """one emergency to 1,000 webhook routes, last arrival"""
    if BINARY is None:
        bench.sheet.note("not measured", HOW_TO_INSTALL)
        bench.sheet.missed.append("fanout was not measured")
        return
    ours, theirs, ours_cold, theirs_cold = [], [], [], []
    async with (
        bench.rig(_routes(ROUTES), history=_history) as rig,
        alertmanager(bench.folder, ROUTES) as fire,
    ):
        for turn in range((bench.rounds or 15) + 1):
            ours.append(await _emergency(rig, turn, ROUTES))
            theirs.append(await fire())
        for more in range(1, min(turn, 5) + 1):
            rig.receiver.hang_up()
            ours_cold.append(await _emergency(rig, turn + more, ROUTES))
            theirs_cold.append(await fire(cold=True))
    # In its first round Alertmanager opens its connections.
    baseline = bench.sheet.times("Alertmanager", theirs[1:])
    ratio = bench.sheet.times("keiho", ours[1:]) / baseline
    bench.sheet.times("Alertmanager, opening its connections anew", theirs_cold)
    bench.sheet.times("keiho, opening its connections anew", ours_cold)
    bench.sheet.judge("fan-out, against Alertmanager", ratio, "×", aim=1)


async def tenfold(bench):
    """the same at 10,000 routes"""
    times, memory = {}, {}
    for count in (1, ROUTES, 10 * ROUTES):
        async with bench.rig(_routes(count), history=_history) as rig:
            before = rig.cpu_seconds()
            samples = [await _emergency(rig, turn, count) for turn in range(bench.rounds or 7)]
            times[count] = bench.sheet.times(f"routes: {count:,}", samples)
            memory[count] = rig.megabytes()
            bench.sheet.note("  memory", f"{memory[count]:.0f} MB")
            used = [after - start for start, after in zip(before, rig.cpu_seconds(), strict=True)]
    daemon, store = (1e6 * seconds / count / len(samples) for seconds in used)
    bench.sheet.note("  processor time for each delivery", f"daemon {daemon:.0f} µs, store {store:.0f} µs")
    bench.sheet.linear("time at ten times the routes", times[10 * ROUTES] / times[ROUTES])
    bench.sheet.linear("memory at ten times the routes", memory[10 * ROUTES] / memory[ROUTES])
