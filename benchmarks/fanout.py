"""News for many routes at once."""

import asyncio
import itertools
import time
from statistics import median

from benchmarks import alertmanager, country
from benchmarks.tls import Authority, Hosts

ROUTES = 1000
_REST_SECONDS = 0.3
_SLACK_REST_SECONDS = 1.2
_DISTANT_SECONDS = 0.2
_POLL_SECONDS = 0.5
"""Any more often, and polls that no user makes would be a part of the work."""
_MOMENTS = (0.3, 0.6, 0.1, 0.8, 0.13, 0.16, 0.19, 0.22)
"""When the tsunami warning is listed, as a part of the time that the other news usually takes.

The close ones are to meet the summary's commit, the one step that a tsunami cannot interrupt.
"""


def _webhook_routes(count):
    """Each follows the town of the emergency and another, so that few have the same filter."""
    stricken = country.offices()[country.CHIBA][0]
    others = [town for town in country.towns()[:ROUTES] if not town.code.startswith(stricken.code[:2])]
    return [{"areas": [stricken.code, others[number % len(others)].code]} for number in range(count)]


def _site_routes(count):
    towns = zip(range(count), itertools.cycle(country.towns()[:ROUTES]), strict=False)
    return [{"sink": "slack", "areas": [{"area": town.code, "label": f"{n}号店"}]} for n, town in towns]


def _emergency_before(at):
    return [country.emergency(at, 1)]


def _summary_before(at):
    return [country.summary(at, 1, moving=ROUTES)]


class _Race:
    """keiho and Alertmanager take turns, each with no connection open. `news` builds keiho's telegram."""

    def __init__(self, bench, rig, fire, news, rest):
        self._bench, self._rig, self._fire, self._news, self._rest = bench, rig, fire, news, rest
        self._hosts, self._turns, self._waves = rig.receiver, itertools.count(), itertools.count()

    async def _cool(self, answer_after=0):
        await self._hosts.hang_up(answer_after=answer_after)
        await asyncio.sleep(_REST_SECONDS)

    def _next(self):
        return self._news(self._rig.tick(), next(self._turns))

    async def run(self, rounds, *, answer_after=0):
        """Returns both medians, keiho's first, in milliseconds."""
        results = {"keiho": [], "Alertmanager": []}
        for name in [*results] * rounds:
            telegram = name == "keiho" and self._next()
            await self._cool(answer_after)
            await asyncio.sleep(self._rest if telegram else 0)
            used = self._hosts.cpu_seconds()
            sample = await (self._rig.time(telegram, ROUTES) if telegram else self._fire())
            results[name].append((sample, self._hosts.handshakes, self._hosts.cpu_seconds() - used))
            await asyncio.sleep(answer_after)
        medians = []
        for name, rows in results.items():
            samples, connections, used = zip(*rows, strict=True)
            label = f"{name}, if an answer takes {1000 * answer_after:g} ms" if answer_after else name
            medians.append(self._bench.sheet.times(label, samples))
            load = f"{median(connections):.0f} new connections, CPU {1000 * median(used):.0f} ms"
            self._bench.sheet.note("  at the receivers", load)
        return medians

    async def tsunami(self, receiver, usual):
        """From the answer to the poll that lists the warning, so that a busy daemon's slow start counts."""
        moments, sheet = _MOMENTS[: self._bench.rounds], self._bench.sheet
        idle = [await self._tsunami(receiver, None) for _ in moments[:3]]
        busy = [await self._tsunami(receiver, moment * usual / 1000) for moment in moments]
        baseline = sheet.times("a tsunami warning for one route, when idle", idle)
        delay = sheet.times("the same, issued meanwhile", busy)
        sheet.judge("tsunami, median delay added", delay - baseline, " ms", must=100, aim=20)
        sheet.judge("tsunami, worst delay added", 1000 * max(busy) - baseline, " ms", must=100)

    async def _tsunami(self, receiver, after):
        rig, others = self._rig, 0 if after is None else ROUTES
        telegram = others and self._next()
        await receiver.hang_up()
        await self._cool()
        await asyncio.sleep(self._rest)
        answer_poll = await rig.hold("eqvol")
        if others:
            name = rig.jma.publish(telegram)
            while name not in rig.served:
                await asyncio.sleep(0.005)
            await asyncio.sleep(after)
        rig.jma.publish(country.tsunami(rig.tick(), next(self._waves)))
        began = time.monotonic()
        await answer_poll()
        if receiver is self._hosts:
            arrivals = await receiver.take(others + 1)
        else:
            arrivals = await receiver.take() + await self._hosts.take(others)
        await rig.done()
        [arrival] = (arrival for arrival in arrivals if "津波".encode() in arrival.body)
        return arrival.at - began


async def sites(bench):
    """1,000 towns change in one summary; each has a Slack route, on one TLS host that answers in 200 ms"""
    alertmanager.find()
    routes = [*_site_routes(ROUTES), {"sink": "slack", "products": ["tsunami"]}]
    async with (
        Hosts(Authority(bench.folder)) as host,
        bench.rig(routes, history=_summary_before, hosts=host, poll_interval=_POLL_SECONDS) as rig,
        alertmanager.running(
            bench.folder, host, *alertmanager.slack_by_town(host, country.towns()[:ROUTES])
        ) as fire,
    ):
        news = lambda at, turn: country.summary(at, turn, moving=ROUTES)  # noqa: E731
        race = _Race(bench, rig, fire, news, _SLACK_REST_SECONDS - _REST_SECONDS)
        ours, theirs = await race.run(bench.rounds or 9, answer_after=_DISTANT_SECONDS)
        bench.sheet.judge("sites, against Alertmanager", ours / theirs, "×", must=1, aim=0.5)
        ours, _ = await race.run(min(3, bench.rounds or 3))
        await race.tsunami(host, ours)


async def fanout(bench):
    """one emergency to 1,000 webhooks on 1,000 TLS hosts, none connected"""
    alertmanager.find()
    authority = Authority(bench.folder)
    bench.sheet.note("key exchange, for both", "X25519")
    async with Hosts(authority, ROUTES) as hosts, Hosts(authority) as coast:
        routes = [*_webhook_routes(ROUTES), {"url": coast.url_for(ROUTES), "products": ["tsunami"]}]
        async with (
            bench.rig(routes, history=_emergency_before, hosts=hosts) as rig,
            alertmanager.running(bench.folder, hosts, *alertmanager.webhooks(hosts, ROUTES)) as fire,
        ):
            await coast.take()
            race = _Race(bench, rig, fire, country.emergency, 0)
            ours, theirs = await race.run(bench.rounds or 5)
            # No must: the handshakes alone take Python's TLS longer than that (docs/performance.md).
            bench.sheet.judge("fan-out, against Alertmanager", ours / theirs, "×", aim=0.7)
            await race.run(1, answer_after=_DISTANT_SECONDS)
            await race.tsunami(coast, ours)


async def tenfold(bench):
    """`sites` with ten sites in each town, against one"""
    times, memory, authority = {}, {}, Authority(bench.folder)
    for count in (ROUTES, 10 * ROUTES):
        async with (
            Hosts(authority) as host,
            bench.rig(
                _site_routes(count), history=_summary_before, hosts=host, poll_interval=_POLL_SECONDS
            ) as rig,
        ):
            samples = []
            for turn in range(bench.rounds or (5 if count == ROUTES else 1)):
                await host.hang_up()
                await asyncio.sleep(_SLACK_REST_SECONDS)
                samples.append(await rig.time(country.summary(rig.tick(), turn, moving=ROUTES), count))
                memory[count] = max(rig.megabytes(), memory.get(count, 0))
            times[count] = bench.sheet.times(f"sites: {count:,}", samples)
            bench.sheet.note("  memory", f"{memory[count]:.0f} MB")
    bench.sheet.judge("time at ten times the sites", times[10 * ROUTES] / times[ROUTES], "×", must=11)
    bench.sheet.judge("memory at ten times the sites", memory[10 * ROUTES] / memory[ROUTES], "×", must=3)


async def routes(bench):
    """one emergency to 10,000 webhooks, against 1,000; plain HTTP on open connections"""
    times, memory = {}, {}
    for count in (ROUTES, 10 * ROUTES):
        async with bench.rig(_webhook_routes(count), history=_emergency_before) as rig:
            before, samples = rig.cpu_seconds(), []
            for turn in range(bench.rounds or (7 if count == ROUTES else 3)):
                await asyncio.sleep(_REST_SECONDS)
                samples.append(await rig.time(country.emergency(rig.tick(), turn), count))
            times[count] = bench.sheet.times(f"routes: {count:,}", samples)
            memory[count] = rig.megabytes()
            bench.sheet.note("  memory", f"{memory[count]:.0f} MB")
            used = [after - start for start, after in zip(before, rig.cpu_seconds(), strict=True)]
    daemon, store = (1e6 * seconds / count / len(samples) for seconds in used)
    bench.sheet.note("  processor time for each delivery", f"daemon {daemon:.0f} µs, store {store:.0f} µs")
    bench.sheet.linear("time at ten times the routes", times[10 * ROUTES] / times[ROUTES])
    bench.sheet.linear("memory at ten times the routes", memory[10 * ROUTES] / memory[ROUTES])
