"""The baseline for a fan-out: Prometheus Alertmanager with one webhook receiver to a route."""

import asyncio
import itertools
import shutil
import time
from contextlib import asynccontextmanager, suppress

import aiohttp
import yaml

from benchmarks.receiver import Receiver
from tests.support.redis_server import free_port
from tests.support.waiting import until

BINARY = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
REST_SECONDS = 0.3
HOW_TO_INSTALL = (
    "Alertmanager is not installed: run `apt-get install prometheus-alertmanager`, "
    "or put an `alertmanager` binary on the PATH"
)


@asynccontextmanager
async def alertmanager(folder, count):
    """Yields a function that times one new alert, from its POST to the last of `count` webhooks."""
    async with Receiver() as receiver, aiohttp.ClientSession() as session:
        config, address = folder / "alertmanager.yml", f"127.0.0.1:{free_port()}"
        config.write_text(yaml.safe_dump(_config(receiver.url, count)))
        process = await asyncio.create_subprocess_exec(
            BINARY,
            f"--config.file={config}",
            f"--storage.path={folder / 'alertmanager'}",
            f"--web.listen-address={address}",
            "--cluster.listen-address=",
            "--log.level=error",
        )
        numbers = itertools.count()

        async def ready():
            with suppress(aiohttp.ClientError):
                async with session.get(f"http://{address}/-/ready") as response:
                    return response.ok

        async def fire(*, cold=False):
            if cold:
                receiver.hang_up()
            await asyncio.sleep(REST_SECONDS)
            alert = {"labels": {"alertname": f"rain{next(numbers)}", "severity": "emergency"}}
            began = time.monotonic()
            async with session.post(f"http://{address}/api/v2/alerts", json=[alert], raise_for_status=True):
                arrivals = await receiver.take(count)
            assert len({arrival.path for arrival in arrivals}) == count
            return arrivals[-1].at - began

        try:
            await until(ready)
            yield fire
        finally:
            process.kill()
            await process.wait()


def _config(url, count):
    # The long intervals keep it from spending time on earlier alerts.
    timing = {"group_wait": "0s", "group_interval": "1h", "repeat_interval": "4h"}
    routes = [{"receiver": f"r{number}", "continue": True} for number in range(count)]
    return {
        "route": {"receiver": "r0", "group_by": ["alertname"], **timing, "routes": routes},
        "receivers": [
            {"name": f"r{number}", "webhook_configs": [{"url": f"{url}/{number}", "send_resolved": False}]}
            for number in range(count)
        ],
    }
