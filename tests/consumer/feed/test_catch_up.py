import asyncio
from datetime import timedelta

import pytest

from handlers.model import Area
from tests.simulation.world import simulated
from tests.support.builder.bulletin import tornado_advisory

HOUR = timedelta(hours=1)
FUKUI = Area("1820100", "福井市")


@pytest.mark.parametrize("seconds", [5, 5.5, 6, 6.5])
@simulated
async def test_nothing_expires_after_a_suspend_that_only_jmas_time_shows_in_full(world, seconds):
    daemon = await world.start(routes=[])
    world.issue(tornado_advisory(world.now(), [FUKUI]))
    await asyncio.sleep(5)
    asleep = asyncio.create_task(daemon.pause(seconds, suspend=True))
    await asyncio.sleep(1)
    renewal = world.jma.publish(tornado_advisory(world.now() + HOUR, [FUKUI]), short=False)
    world.jma.spoil(renewal, "503", 30)
    world.jma.pass_time(2 * HOUR)
    await asleep
    await asyncio.sleep(60)
    changes = [change for _, event in world.stream for change in event["data"].get("changes", ())]
    assert [change["action"] for change in changes] == ["issued"]
