import asyncio

from pytest import approx

from consumer.priorities import ORDINARY, QUAKE, URGENT, RightOfWay, priority_of
from consumer.semaphore import PrioritySemaphore
from handlers.registry import registry
from tests.simulation.world import simulated

FORECAST = priority_of(registry()["VPWP50"])


@simulated
async def test_all_else_waits_a_moment_for_a_tsunami_and_only_a_large_forecast_for_a_warning(world):
    way, priorities = RightOfWay(), (URGENT, QUAKE, ORDINARY, FORECAST)
    way.take(FORECAST)
    assert [way.delay(each) for each in priorities] == [0, 0, 0, 0]
    way.take(ORDINARY)
    assert [way.delay(each) for each in priorities] == approx([0, 0, 0, 0.05])
    way.take(URGENT)
    assert [way.delay(each) for each in priorities] == approx([0, 0.05, 0.05, 0.05])
    await asyncio.sleep(0.05)
    assert [way.delay(each) for each in priorities] == [0, 0, 0, 0]


@simulated
async def test_a_free_place_is_kept_for_what_has_the_right_of_way(world):
    way, began, admitted = RightOfWay(), world.time, {}
    places = PrioritySemaphore(1, way.delay)

    async def enter(priority):
        async with places.turn(priority):
            admitted[priority] = world.time - began

    way.take(URGENT)
    await asyncio.gather(enter(ORDINARY), enter(URGENT))
    assert admitted == approx({URGENT: 0, ORDINARY: 0.05}, abs=0.001)
