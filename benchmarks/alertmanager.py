"""The baseline for many routes: Prometheus Alertmanager, with one receiver to a route."""

import asyncio
import itertools
import json
import os
import shutil
import time
from contextlib import asynccontextmanager, suppress

import aiohttp
import psutil
import yaml

from benchmarks.figures import NotMeasuredError, Sample
from tests.support.redis_server import free_port
from tests.support.waiting import until


def find():
    if binary := shutil.which("prometheus-alertmanager") or shutil.which("alertmanager"):
        return binary
    raise NotMeasuredError(
        "Alertmanager is not installed: run `apt-get install prometheus-alertmanager`, "
        "or put `alertmanager` from https://prometheus.io/download/ on the PATH"
    )


def webhooks(hosts, count):
    """One alert, which goes to every receiver. Returns the routes, the receivers and the alerts' labels."""
    routes = [{"continue": True}] * count
    return routes, [_receiver("webhook", url=hosts.url_for(n)) for n in range(count)], [{}]


def slack_by_town(hosts, towns):
    """An alert for each town, which goes to that town's receiver."""
    routes = [{"matchers": [f'town="{town.code}"']} for town in towns]
    receivers = [_receiver("slack", api_url=hosts.url_for(n)) for n in range(len(towns))]
    return routes, receivers, [{"town": town.code, "name": town.name} for town in towns]


@asynccontextmanager
async def running(folder, hosts, routes, receivers, labels):
    """Yields a function that times new alerts, from their POST to the last receiver's request."""
    config, address = folder / "alertmanager.yml", f"127.0.0.1:{free_port()}"
    config.write_text(yaml.safe_dump(_config(routes, receivers)))
    process = await asyncio.create_subprocess_exec(
        find(),
        f"--config.file={config}",
        f"--storage.path={folder / 'alertmanager'}",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
        "--log.level=error",
        env=os.environ | hosts.authority.env,
    )
    numbers, usage = itertools.count(), psutil.Process(process.pid)

    async def ready():
        with suppress(aiohttp.ClientError):
            async with session.get("/-/ready") as response:
                return response.ok

    async def fire():
        common = {"alertname": f"rain{next(numbers)}", "severity": "emergency"}
        body = json.dumps([{"labels": common | own} for own in labels])
        used, began = sum(usage.cpu_times()[:2]), time.monotonic()
        async with session.post("/api/v2/alerts", data=body, headers={"Content-Type": "application/json"}):
            arrivals = await hosts.take(len(routes))
        assert len({arrival.path for arrival in arrivals}) == len(routes)
        return Sample(arrivals[-1].at - began, sum(usage.cpu_times()[:2]) - used)

    try:
        async with aiohttp.ClientSession(f"http://{address}", raise_for_status=True) as session:
            await until(ready, 120)
            yield fire
    finally:
        process.kill()
        await process.wait()


def _receiver(kind, **keys):
    return {f"{kind}_configs": [{**keys, "send_resolved": False}]}


def _config(routes, receivers):
    # The long intervals keep it from spending time on earlier alerts.
    timing = {"group_wait": "0s", "group_interval": "1h", "repeat_interval": "4h"}
    named = [{"receiver": f"r{number}", **route} for number, route in enumerate(routes)]
    return {
        "route": {"receiver": "r0", "group_by": ["alertname"], **timing, "routes": named},
        "receivers": [{"name": f"r{number}", **receiver} for number, receiver in enumerate(receivers)],
    }
